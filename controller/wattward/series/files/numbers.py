"""Numbers with either decimal mark, grouped thousands, or a unit typed beside them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cache

import numpy as np

from wattward.series.files.source import DecimalMark, counted, on_lines, quoted
from wattward.series.files.table import Column, Table
from wattward.series.slots import Floats

_LARGEST = 1e15
_MISSING = re.compile(
    r"[-\u2013\u2014?.]*|n[/.]?[ae]\.?|nan|null|none|unavailable|unknown|missing|#[\w/ ]+[!?]?",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?:[€$£¥]|[A-Z]{3} )? ?"
    r"(?P<digits>[-+]?(?:\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d+)?|[\d.,]*\d\.?)"
    r"(?:[eE][-+]?\d+)?)"
    r" ?(?P<unit>(?i:(?:\S{1,5} ?/ ?)?[km]?wh?)|[€$£¥%]|°C|[A-Z]{3}|kr)?"
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: one and a bit, or over a thousand
_POINT = re.compile(r"[-+]?(\d*|\d{1,3}(,\d{3})+)\.\d*([eE][-+]?\d+)?|[-+]?\d{1,3}(,\d{3}){2,}")
_COMMA = re.compile(r"[-+]?(\d*|\d{1,3}(\.\d{3})+),\d+([eE][-+]?\d+)?|[-+]?\d{1,3}(\.\d{3}){2,}")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_numeric(column: Column) -> bool:
    present = [cell for cell in column.sample if not is_missing(cell)] or [
        cell for cell in set(column.cells) if not is_missing(cell)
    ]
    return 2 * sum(bool(_parts(cell)[0]) for cell in present) >= len(present) > 0


def unit_beside(cell: str) -> str:
    return _parts(cell)[1]


def read_numbers(table: Table, column: Column, skip_text: bool = False) -> Floats:
    """NaN where a value is missing. Text is an error, or with `skip_text` a reported gap."""
    values = _plain_numbers(table, column)
    if values is None:
        mark = table.source.hints.decimal or _decimal_mark(table, column)
        values = np.fromiter(map(cache(lambda cell: _number(cell, mark)), column.cells), float)
    bad = np.flatnonzero(np.abs(values) > _LARGEST).tolist()
    if bad:
        example = f"{quoted(column.cells[bad[0]])} in {quoted(column.name)} is not a usable number"
        if not skip_text:
            message = f"{example}. Write the number alone, or leave the cell empty."
            raise table.source.error(message, table.lines[bad[0]])
        lines = on_lines([table.lines[row] for row in bad])
        table.source.note(f"{example}; left out {counted(len(bad), 'such cell')} ({lines}).")
        values[bad] = np.nan
    return values


def _plain_numbers(table: Table, column: Column) -> Floats | None:
    """The quick way, for a column in which a point can only be the decimal mark."""
    may_group = table.separator in (";", "\t", "|") and _mark_shown(column.sample) != "point"
    if may_group or table.source.hints.decimal == "comma" or "_" in "".join(column.cells):
        return None
    try:
        return np.array([float(cell or "nan") for cell in column.cells])
    except ValueError:
        return None


def _parts(cell: str) -> tuple[str, str]:
    """The number in a cell, without spaces, and its unit."""
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    if accounting := re.fullmatch(r"\((.+)\)|(.+)-", text):
        text = f"-{accounting[1] or accounting[2]}"
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    if not match:
        return "", ""
    return match["sign"] + re.sub("[ '\u2019]", "", match["digits"]), match["unit"] or ""


def _own_mark(digits: str) -> DecimalMark | None:
    if _EITHER.fullmatch(digits):
        return None
    return "point" if _POINT.fullmatch(digits) else "comma" if _COMMA.fullmatch(digits) else None


def _number(cell: str, mark: DecimalMark) -> float:
    """Infinity stands for a cell that is no number."""
    if is_missing(cell):
        return math.nan
    digits = _parts(cell)[0]
    own = mark if _EITHER.fullmatch(digits) else _own_mark(digits)
    if own is not None:
        digits = digits.replace("," if own == "point" else ".", "").replace(",", ".")
    try:
        return float(digits)
    except ValueError:
        return math.inf


def _mark_shown(cells: Iterable[str]) -> DecimalMark | None:
    """The mark of most of the cells that can be read in only one way."""
    marks = [_own_mark(_parts(cell)[0]) for cell in cells]
    lead = marks.count("point") - marks.count("comma")
    return "point" if lead > 0 else "comma" if lead < 0 else None


def _decimal_mark(table: Table, column: Column) -> DecimalMark:
    mark = (
        _mark_shown(column.sample)
        or _mark_shown(set(column.cells))
        or _mark_shown(cell for other in table.columns for cell in other.sample)
        or _mark_by_custom(table, column)
    )
    if mark == "comma":
        table.source.note("numbers have a decimal comma.")
    return mark


def _mark_by_custom(table: Table, column: Column) -> DecimalMark:
    """For a file whose numbers all look like 1,234 or 1.234."""
    numbers = [_parts(cell)[0] for cell in column.cells]
    row = next((i for i, digits in enumerate(numbers) if _EITHER.fullmatch(digits)), None)
    if row is None:
        return "point"
    # Fixed decimals are on every number; a thousands mark is absent from the small ones.
    is_on_all = not any(digits.isdigit() and digits != "0" for digits in numbers)
    if "," in numbers[row] and table.separator == ";":
        return "comma"
    if "." in numbers[row] and (is_on_all or table.separator in (",", "")):
        return "point"
    message = (
        f"{quoted(column.cells[row])} can have a decimal mark or a thousands mark. Save numbers "
        "without thousands marks, or import the file with --decimal point or --decimal comma."
    )
    raise table.source.error(message, table.lines[row])
