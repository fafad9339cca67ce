"""The books for whoever does not write them: commands and pages. All raise `InputError`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wattward.books.file import BooksFile
from wattward.books.month import MonthBook
from wattward.errors import InputError
from wattward.store.database import Corrupt


def months(state_dir: Path) -> list[str]:
    """Oldest first."""
    with _opened(state_dir) as file:
        return file.months()


def month_book(state_dir: Path, month: str | None) -> MonthBook:
    """Of the latest month, if none is named."""
    with _opened(state_dir) as file:
        known = file.months()
        if not known:
            raise InputError(f"{file.path}: holds nothing yet. Let the daemon run first.")
        if book := file.month(month or known[-1]):
            return book
    fix = f"They run from {known[0]} to {known[-1]}; write the month in that form."
    raise InputError(f"{file.path}: the books have no month {month!r:.20}. {fix}")


def forget_driver(state_dir: Path, driver: str) -> int:
    """Returns how many lines bore the name. The caller holds the state directory."""
    if not BooksFile(state_dir).path.exists():
        return 0
    with _opened(state_dir) as file:
        return file.forget(driver)


@contextmanager
def _opened(state_dir: Path) -> Iterator[BooksFile]:
    file = BooksFile(state_dir)
    if not file.path.exists():
        raise InputError(f"{state_dir}: holds no books. Name the daemon's state directory.")
    try:
        yield file
    except Corrupt as cause:
        fix = "Restore a backup, or start the daemon to begin new books."
        raise InputError(f"{file.path}: is damaged: {cause}. {fix}") from None
