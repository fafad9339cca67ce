"""Copies of the state and of the databases beside it: one file each, checked before use."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile

from wattward.errors import InputError
from wattward.store import companions, database
from wattward.store.directory import STATE_FILE, locked, set_aside
from wattward.store.parts import join


def back_up(directory: Path, file: Path) -> None:
    """Copy the last save, also while the daemon runs. Replaces only an earlier backup."""
    source = directory / STATE_FILE
    parts = _checked(source, "Name the state directory of a daemon that has run.")
    if file.resolve() == source.resolve():
        raise InputError(f"{file}: is the state itself. Choose another file.")
    if file.exists():
        _checked(file, "It is left as it is; choose another name for the backup.")
    packed = companions.pack(directory)
    with _draft(beside=file) as draft:
        _write(draft, parts, packed)
        draft.replace(file)


def restore(file: Path, directory: Path) -> Path | None:
    """Make a backup the state. Returns where the state it replaces was moved to.

    A database that the backup does not carry stays as it is.
    """
    parts = _checked(file, "Name a file made by `wattward backup`.")
    target = directory / STATE_FILE
    with locked(directory), ExitStack() as stack:
        drafts = {target: stack.enter_context(_draft(beside=target))}
        _write(drafts[target], parts, {})
        try:
            for name, packed in companions.carried_by(file).items():
                drafts[directory / name] = stack.enter_context(_draft(beside=directory / name))
                companions.unpack(packed, drafts[directory / name])
        except database.Corrupt as cause:
            raise InputError(f"{file}: is damaged: {cause}. Use another backup.") from None
        aside, *_ = [set_aside(path, "replaced") for path in drafts]
        for path, draft in drafts.items():
            draft.replace(path)
    return aside if aside.exists() else None


def _checked(path: Path, fix: str) -> dict[str, bytes]:
    try:
        parts = database.read_parts(path) if path.is_file() else {}
        join(parts)
    except database.Corrupt as cause:
        raise InputError(f"{path}: not a usable state: {cause}. {fix}") from None
    if not parts:
        raise InputError(f"{path}: holds no saved state. {fix}")
    return parts


def _write(draft: Path, parts: Mapping[str, bytes], packed: Mapping[str, bytes]) -> None:
    with closing(database.connect(draft)) as copy:
        database.write_parts(copy, parts)
        if packed:
            companions.add_to(copy, packed)
        copy.execute("PRAGMA journal_mode = DELETE")  # one file, with no log beside it


@contextmanager
def _draft(beside: Path) -> Iterator[Path]:
    """An empty file under a temporary name, readable by its owner alone."""
    try:
        with NamedTemporaryFile(dir=beside.parent, suffix=".partial", delete=False) as file:
            draft = Path(file.name)
        try:
            yield draft
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as cause:
        problem = cause.strerror if isinstance(cause, OSError) else cause
        raise InputError(f"{beside}: cannot be written: {problem}. Check the folder.") from None
