"""Writes clean CSV, in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import fields

from wattward.series.case import Stay
from wattward.series.clock import iso
from wattward.series.slots import Floats, Slots

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escaped(text: str) -> str:
    """With an apostrophe in front of what would run as a formula."""
    is_formula = _FORMULA.match(text) and not re.fullmatch(r"-\d+([.,]\d+)?", text)
    return f"'{text}" if is_formula else text


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def rounded(values: Floats) -> list[float]:
    """Without the noise that converting a unit leaves in the last digits."""
    return [float(f"{value:.12g}") for value in values.tolist()]


def number_cells(values: Iterable[float | None]) -> list[str]:
    return ["" if value is None or math.isnan(value) else repr(float(value)) for value in values]


def time_cells(times_s: Iterable[float | None]) -> list[str]:
    return ["" if time_s is None else iso(time_s) for time_s in times_s]


def csv_text(columns: Iterable[tuple[str, Sequence[str]]]) -> str:
    names, cells = zip(*columns, strict=True)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(escaped, names))
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()


def series_csv(kind: str, series: Slots) -> str:
    times = time_cells(series.edges_s[:-1].tolist())
    return csv_text([("time", times), (kind, number_cells(rounded(series.values)))])


def stay_cells(stays: Sequence[Stay]) -> dict[str, list[str]]:
    """The columns of sessions.csv, without the optional ones that are empty."""
    columns = {}
    for field in fields(Stay):
        values = [getattr(stay, field.name) for stay in stays]
        if field.name.endswith("_s"):
            cells = time_cells(values)
        elif field.name.endswith(("_kwh", "_pct", "_per_hour")):
            cells = number_cells(values)
        else:
            cells = [escaped(value or "") for value in values]
        if any(cells):
            columns[field.name.removesuffix("_s")] = cells
    return columns


def stays_csv(stays: Sequence[Stay]) -> str:
    return csv_text(stay_cells(stays).items())
