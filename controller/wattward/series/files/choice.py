"""Which values of an export are meant: one column of a wide table, some rows of a long one."""

from collections.abc import Sequence
from dataclasses import dataclass

from wattward.errors import InputError
from wattward.series.files import words
from wattward.series.files.numbers import is_numeric
from wattward.series.files.source import Source, listed, quoted
from wattward.series.files.table import Column, Table
from wattward.series.files.time_columns import holds_clocks, holds_dates, period_numbers
from wattward.series.files.units import unit_in

_MOST_SERIES = 500


@dataclass(frozen=True)
class Choice:
    """The column, and the rows of each series in it that are to be added up."""

    column: Column
    rows: dict[str, list[int]]


def choose(table: Table, time: Column, kind: str) -> Choice:
    source = table.source
    periods = period_numbers(table, time)
    others = [c for c in table.columns if not (holds_dates(c) or holds_clocks(c) or c is periods)]
    numeric = [column for column in others if is_numeric(column)]
    groups = _series_in_rows(time, [column for column in others if column not in numeric])
    columns: list[Column] = []
    names: list[str] = []
    for wanted in source.hints.columns:
        is_series = any(words.key(name) == words.key(wanted) for name in groups)
        if not is_series and (found := columns_named(numeric, wanted)):
            columns += found
        elif matching := [list(groups)[i] for i in _matches(list(groups), wanted)]:
            names += matching
        else:
            choices = [column.name for column in numeric] + [name for name in groups if name]
            raise _ask(source, f"has no numbers named {quoted(wanted)}", choices)
    columns = columns or _likely_columns(numeric, kind)
    if len(columns) != 1:
        problem = f"several columns could be {kind}" if columns else "has no column of numbers"
        raise _ask(source, problem, [_label(table, column) for column in columns])
    return Choice(columns[0], _rows_of(source, time, groups, list(dict.fromkeys(names)), kind))


def columns_named(columns: Sequence[Column], wanted: str) -> list[Column]:
    """By name, by part of the heading, or as 'name #2' among columns that share a name."""
    name, _, place = wanted.rpartition(" #")
    found = _matches([column.name for column in columns], wanted)
    found = found or _matches([column.heading for column in columns], wanted)
    if not found and name and place.isdecimal():
        return [c for c in columns if c.name == name][int(place) - 1 : int(place)]
    return [columns[index] for index in found]


def _label(table: Table, column: Column) -> str:
    namesakes = [c for c in table.columns if c.name == column.name and is_numeric(c)]
    return f"{column.name} #{namesakes.index(column) + 1}" if len(namesakes) > 1 else column.name


def _matches(names: Sequence[str], wanted: str) -> list[int]:
    """The names that are equal; failing that, those that contain it."""
    part = f" {words.plain(wanted)} "
    plain = [f" {words.plain(name)} " for name in names]
    for hits in (
        [name == wanted for name in names],
        [name == part for name in plain],
        [part in name for name in plain],
        [part.strip() in name for name in plain],
    ):
        if any(hits) and wanted.strip():
            return [index for index, hit in enumerate(hits) if hit]
    return []


def _ask(source: Source, problem: str, choices: Sequence[str]) -> InputError:
    if not choices:
        return source.error(f"{problem}. Check that the export holds values.")
    return source.error(f"{problem}. Choose with --column: {listed([*map(quoted, choices)], 40)}.")


def _likely_columns(columns: list[Column], kind: str) -> list[Column]:
    """Each test narrows the choice, unless it would leave nothing."""

    def has_fitting_unit(column: Column) -> bool:
        unit = unit_in(column.heading)
        return unit is not None and (unit.quantity == "price") == kind.endswith("_price")

    for test in (
        lambda column: words.key(column.name) == words.key(kind),
        lambda column: has_fitting_unit(column) or words.VALUE.are_all_of(column.name),
        lambda column: not words.IDENTIFIER.occur_in(column.name),
    ):
        columns = list(filter(test, columns)) or columns
    suggested = _suggested([column.name for column in columns], kind)
    return [column for column in columns if column.name in suggested] or columns


def _suggested(names: Sequence[str], kind: str) -> list[str]:
    for terms in words.KIND_WORDS.get(kind, ()):
        if found := [name for name in names if terms.occur_in(name)]:
            return found
    return []


def _series_in_rows(time: Column, texts: list[Column]) -> dict[str, list[int]]:
    """The rows of each series, told apart by the text columns that explain repeated times."""
    varied = [column for column in texts if 1 < len(set(column.cells)) <= _MOST_SERIES]
    keys = [column for column in varied if words.SERIES_NAME.are_all_of(column.name)]

    def distinct(columns: list[Column]) -> int:
        return len(set(zip(time.cells, *(column.cells for column in columns), strict=True)))

    while varied:
        best = max(varied, key=lambda column: distinct([*keys, column]))
        if distinct([*keys, best]) < 1.1 * distinct(keys):
            break
        keys.append(best)
    groups: dict[str, list[int]] = {}
    for row in range(len(time.cells)):
        groups.setdefault(" ".join(key.cells[row] for key in keys), []).append(row)
    return groups


def _rows_of(
    source: Source, time: Column, groups: dict[str, list[int]], asked: list[str], kind: str
) -> dict[str, list[int]]:
    """Series that take turns, as day and night registers do, are one. Others only add if asked."""
    names = asked or (_suggested(list(groups), kind) if len(groups) > 1 else list(groups))
    if 1 < len(names) < len(groups):
        times = [{time.cells[row] for row in groups[name]} for name in names]
        if sum(map(len, times)) == len(set().union(*times)) == len(set(time.cells)):
            return {" or ".join(names): sorted(row for name in names for row in groups[name])}
    if len(names) != 1 and not asked:
        raise _ask(source, f"holds several series that could be {kind}", list(groups))
    return {name: groups[name] for name in names}
