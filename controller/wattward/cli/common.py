"""Arguments and output that several commands share. Results go to stdout, all else to stderr."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress

from wattward.errors import InputError

if TYPE_CHECKING:
    from wattward.series.case import Case
    from wattward_sim.window import Window

# Names come from users' files, so nothing printed is read as markup.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)

CaseFolder = Annotated[
    Path, typer.Argument(metavar="CASE", help="A folder with site.yaml and series.csv.")
]
Start = Annotated[str | None, typer.Option(help="Site-local date or time.")]
End = Annotated[str | None, typer.Option(help="Site-local date or time, exclusive.")]
TraceFile = Annotated[Path | None, typer.Option(help="Write each step's powers to this CSV file.")]
ReportFile = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Write a page with charts to this file.")
]
Sessions = Annotated[Path | None, typer.Option(help="Use these stays, not the case's own.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def open_case(
    folder: Path, sessions: Path | None, start: str | None, end: str | None
) -> "tuple[Case, Window]":
    from wattward.series.case_folder import load_case
    from wattward_sim.window import Window

    case = load_case(folder, sessions)
    for note in case.notes:
        err.print(note, soft_wrap=True)
    window = Window.of(case, start, end)
    if count := int(((window.sell > window.buy) & (window.buy >= 0)).sum()):
        err.print(
            f"Selling pays more than buying costs in {count:,} of {window.steps:,} steps, which "
            "makes planning much slower. Check the tariff.",
            soft_wrap=True,
        )
    return case, window


def require_writable(*paths: Path | None) -> None:
    """Fail before the long work, not after it."""
    for path in filter(None, paths):
        try:
            if path.is_dir() or not path.absolute().parent.is_dir():
                raise InputError(f"{path}: cannot be written. Name a file in a folder that exists.")
            if not path.exists():
                tempfile.TemporaryFile(dir=path.resolve().parent).close()
            elif not os.access(path, os.W_OK):
                raise InputError(f"{path}: cannot be written: it is read-only. Name another file.")
        except OSError as cause:
            fix = "Name another file."
            raise InputError(f"{path}: cannot be written: {cause.strerror}. {fix}") from None


def require_report_file(path: Path | None) -> None:
    """The suffix also keeps a slip of the hand from replacing a case's own files."""
    if path and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report: {path} would hold HTML. Give it a name that ends in .html.")
    require_writable(path)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. Until it is called, the bar pulses."""
    with Progress(console=err, transient=True, disable=not err.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))
