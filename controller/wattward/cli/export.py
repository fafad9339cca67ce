"""`wattward export`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wattward.cli import common
from wattward.errors import InputError


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"


def export(
    folder: Annotated[Path, Argument(metavar="RECORDING", help="A state directory.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write to this file, not to standard output.")
    ] = None,
    form: Annotated[
        Format | None, Option("--format", help="By default csv for a .csv file, else jsonl.")
    ] = None,
    start: common.Start = None,
    end: common.End = None,
) -> None:
    """Write a recording's messages, setpoints and plans as JSON Lines or CSV."""
    from wattward.replay.export import rows, write_csv, write_json_lines
    from wattward.replay.source import Span
    from wattward.store.recording import Recording

    common.require_writable(output)
    recording = Recording(folder)
    table = rows(recording, Span.of(start, end, recording.sites[-1].zone))
    is_csv = form is Format.CSV if form else bool(output and output.suffix.lower() == ".csv")
    write = write_csv if is_csv else write_json_lines
    if output is None:
        write(table, sys.stdout)
    else:
        try:
            with output.open("w", encoding="utf-8", newline="") as file:
                write(table, file)
        except OSError as cause:
            raise InputError(f"{output}: cannot be written: {cause.strerror}.") from None
    for note in recording.notes:
        common.err.print(note, soft_wrap=True)
