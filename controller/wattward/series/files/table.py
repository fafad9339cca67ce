"""Finds the table among titles, export details, rows of units and totals.

The data is the longest run of rows with a time in the same column. The header is the block of
rows just above it, and whatever stands above that is the preamble.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, zip_longest

from wattward.series.files import words
from wattward.series.files.rows import MAX_CELLS, Rows, read_rows
from wattward.series.files.source import Source, counted, on_lines, quoted
from wattward.series.files.stamps import clock_in, is_serial, is_stamp

MAX_COLUMNS = 2000
_ROWS_SEARCHED = 200
_LOOKS_NUMERIC = re.compile(r"[-+]?[\d.,]+")
_LOOKS_LIKE_UNIT = re.compile(r"[\[(].*[\])]|(\S*/)?[kM]?Wh?|\W+")


@dataclass(frozen=True, eq=False)
class Column:
    """`heading` is all the text above the column, of which `name` is the line that names it."""

    name: str
    heading: str
    cells: Sequence[str]

    @cached_property
    def sample(self) -> list[str]:
        """Some filled cells, from all over the column."""
        filled = [cell for cell in self.cells if cell]
        return filled[:: len(filled) // 41 + 1]


@dataclass(frozen=True, eq=False)
class Table:
    source: Source
    columns: list[Column]
    lines: Sequence[int]
    preamble: Sequence[str] = ()
    separator: str = ","

    def only(self, rows: Sequence[int]) -> "Table":
        columns = [replace(c, cells=[c.cells[row] for row in rows]) for c in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])


def read_table(source: Source, may_be_empty: bool = False) -> Table:
    rows = read_rows(source)
    top = [[cell.strip() for cell in row[:MAX_COLUMNS]] for row in rows.cells[:_ROWS_SEARCHED]]
    found = _find_data(top)
    if found is None and may_be_empty and not any(re.search(r"\d", "".join(r)) for r in top):
        return Table(source, [], [])
    if found is None:
        problem = "has no rows with a date" if top else "is empty"
        raise source.error(f"{problem}. Expected a table with times such as 2024-01-31 13:00.")
    first, time_index = found
    header = _header_block(top[:first])
    if first > 1:
        source.note(f"the data begins on line {rows.lines[first]}.")
    body = _body(source, rows, first, time_index)
    preamble = [cell for row in top[: first - len(header)] for cell in row if cell]
    table = Table(source, _columns(source, header, body), body.lines, preamble, rows.separator)
    return _unfolded(table)


def _find_data(top: list[list[str]]) -> tuple[int, int] | None:
    """The first row of data, and a column that holds its time."""
    marks = [[is_stamp(cell) for cell in row] for row in top]
    best = max(_runs(marks), default=None)
    if best is None or best[0] < len(top) / 2:
        best = max([*_runs(marks), *_runs(_serial_marks(top))], default=None)
    if best is None:
        return None
    first, index = best[1], -best[2]
    while first and _is_data(top[first - 1], index):
        first -= 1
    # Tables that follow one another repeat their header.
    return (top.index(top[first - 1]) + 1 if first else 0), index


def _runs(marks: list[list[bool]]) -> list[tuple[int, int, int]]:
    """(length, first row, -column) of each vertical run of marks, so that the best is the most."""
    runs = []
    for index, column in enumerate(zip_longest(*marks, fillvalue=False)):
        row = 0
        for is_marked, group in groupby(column):
            length = len(list(group))
            if is_marked:
                runs.append((length, row, -index))
            row += length
    return runs


def _serial_marks(top: list[list[str]]) -> list[list[bool]]:
    """A bare number is a time only below a name that says so."""
    named = {i for row in top for i, cell in enumerate(row) if words.TIME.occur_in(cell)}
    return [[i in named and is_serial(cell) for i, cell in enumerate(row)] for row in top]


def _is_data(row: list[str], time_index: int) -> bool:
    """Also true of a row whose time is damaged or missing."""
    time = row[time_index] if time_index < len(row) else None
    if time is None or words.TIME.occur_in(time) or row[0].startswith("#"):
        return False
    return any(is_stamp(cell) or _LOOKS_NUMERIC.fullmatch(cell) for cell in row)


def _header_block(above: list[list[str]]) -> list[list[str]]:
    block = above[-1:]
    for row in reversed(above[:-1]):
        is_remark = row[0].startswith("#") or row[0].endswith(":") or any(map(is_stamp, row))
        is_title = bool(row[0]) and not any(row[1:])
        if is_remark or is_title or len(row) < len(block[-1]):
            break
        block.insert(0, row)
    return block


def _body(source: Source, rows: Rows, first: int, time_index: int) -> Rows:
    """The data, without comments, repeated headers and what stands below the last time."""
    header = rows.cells[first - 1] if first else None
    kept = [
        i
        for i, row in enumerate(rows.cells[first:], first)
        if row != header and not (row[0].startswith("#") and _is_remark(row, time_index))
    ]
    footer = []
    while _is_remark(rows.cells[kept[-1]], time_index):
        footer.append(rows.lines[kept.pop()])
    if footer:
        source.note(f"left out {counted(len(footer), 'row')} below the data ({on_lines(footer)}).")
    return Rows([rows.cells[i] for i in kept], [rows.lines[i] for i in kept])


def _is_remark(row: list[str], time_index: int) -> bool:
    time = row[time_index].strip() if time_index < len(row) else ""
    return not time[:1].isdigit() and not any(is_stamp(cell.strip()) for cell in row)


def _columns(source: Source, header: list[list[str]], body: Rows) -> list[Column]:
    width = max(map(len, header + body.cells))
    if width > MAX_COLUMNS or width * len(body.cells) > MAX_CELLS:
        message = f"is past the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells."
        raise source.error(f"{message} Export fewer.")
    names = max(reversed(header), key=_distinct_names, default=[])
    if header and width > (named := max(map(len, header))):
        _refuse_surplus_cells(source, body, named)
    columns = []
    for index, cells in enumerate(zip_longest(*body.cells, fillvalue="")):
        name = names[index].lstrip("# ") if index < len(names) else ""
        heading = " ".join(row[index] for row in header if index < len(row)).strip()
        if name or "".join(cells).strip():
            columns.append(Column(name or f"column {index + 1}", heading, [*map(str.strip, cells)]))
    return columns


def _distinct_names(row: list[str]) -> int:
    return len({cell for cell in row if cell and not _LOOKS_LIKE_UNIT.fullmatch(cell)})


def _refuse_surplus_cells(source: Source, body: Rows, width: int) -> None:
    for row, line in zip(body.cells, body.lines, strict=True):
        if surplus := "".join(row[width:]).strip():
            message = (
                f"has more cells than the header's {width} ({quoted(surplus)} is left over). Put "
                "quotes around cells that hold the separator, such as numbers with a decimal comma."
            )
            raise source.error(message, line)


def _unfolded(table: Table) -> Table:
    """Turns a row per day with a column per time of day into a row per time."""
    slots = [column for column in table.columns if clock_in(column.name)]
    if len(slots) < 23:
        return table
    table.source.note(f"each row is a day of {len(slots)} values.")
    clocks = [clock_in(column.name) or "" for column in slots]
    if re.fullmatch(r"0?0:00(:00)?", clocks[-1]):
        clocks[-1] = "24:00"
    columns = [
        replace(column, cells=[cell for cell in column.cells for _ in slots])
        for column in table.columns
        if column not in slots and not any(map(_LOOKS_NUMERIC.fullmatch, column.sample[:1]))
    ]
    values = [cell for day in zip(*(slot.cells for slot in slots), strict=True) for cell in day]
    columns += [Column("time", "", clocks * len(table.lines)), Column("value", "", values)]
    return replace(table, columns=columns, lines=[line for line in table.lines for _ in slots])
