"""Reads a case's series.csv as it stands, gaps included."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wattward.errors import did_you_mean
from wattward.series.files import words
from wattward.series.files.numbers import read_numbers
from wattward.series.files.source import Source, quoted
from wattward.series.files.steps import equal_edges, intervals_of
from wattward.series.files.table import Column, Table
from wattward.series.files.time_columns import time_column
from wattward.series.files.timeline import read_timeline
from wattward.series.files.units import require_unit
from wattward.series.slots import Floats, Ints
from wattward.site.model import Site

# The columns of series.csv and the range of each. A site adds `<device id>_kw`.
SERIES_COLUMNS = {
    "load_kw": (-1e7, 1e7),
    "pv_kw": (-1e7, 1e7),
    "buy_price": (-1e6, 1e6),
    "sell_price": (-1e6, 1e6),
    "spot_price": (-1e6, 1e6),
    "wind_kw": (-1e7, 1e7),
    "outdoor_c": (-90, 70),
}


@dataclass(frozen=True)
class SeriesFile:
    """`rows` has the table's row for each step, or -1 where the file has none."""

    edges_s: Floats
    rows: Ints
    values: dict[str, Floats]
    unknown: list[Column]


def column_names(site: Site | None) -> list[str]:
    return [*SERIES_COLUMNS, *(f"{device}_kw" for device in (site.device if site else ()))]


def named_columns(table: Table, names: Iterable[str]) -> dict[str, Column]:
    """The columns that bear one of `names`, in any case and with any punctuation."""
    exact = set(names)
    by_key = {words.key(name): name for name in exact}
    found: dict[str, Column] = {}
    for column in table.columns:
        bare = column.name.removeprefix("'")
        spellings = (bare, bare.partition("(")[0], bare.partition("[")[0])
        near = (by_key.get(words.key(spelling)) for spelling in spellings)
        name = bare if bare in exact else next(filter(None, near), None)
        if name in found:
            raise table.source.error(f"has two columns for {name}. Remove one.")
        if name is not None:
            require_unit(table, column, name)
            found[name] = column
    return found


def report_unknown(source: Source, columns: Iterable[Column], unused: list[str]) -> None:
    for column in columns:
        hint = did_you_mean(column.name, unused)
        hint = f" {hint}" if hint.startswith("Did") else ""
        source.note(f"the column {quoted(column.name)} is not used.{hint}")


def read_series_file(table: Table, site: Site | None) -> SeriesFile:
    time = time_column(table)
    columns = named_columns(table, column_names(site))
    values = {name: _in_range(table, name, column) for name, column in columns.items()}
    stacked = np.array(list(values.values())).reshape(-1, len(table.lines)).T
    timeline = read_timeline(table, time, stacked, "start")
    intervals = intervals_of(table.source, timeline.times_s, "start")
    edges_s = intervals.edges_s
    if len(edges_s) > len(timeline.rows) + 1:
        grid_s = equal_edges(table.source, edges_s[0], edges_s[-1], intervals.step_s)
        absent = np.isnan(intervals.slots(timeline.times_s).at(grid_s))
        edges_s = np.union1d(edges_s, grid_s[absent])
    rows = np.full(len(edges_s) - 1, -1)
    rows[edges_s.searchsorted(timeline.times_s)] = timeline.rows
    used = {time.name, *time.name.split(" + "), *(column.name for column in columns.values())}
    return SeriesFile(
        edges_s,
        rows,
        {name: np.append(column, np.nan)[rows] for name, column in values.items()},
        [column for column in table.columns if column.name not in used],
    )


def _in_range(table: Table, name: str, column: Column) -> Floats:
    values = read_numbers(table, column)
    least, most = SERIES_COLUMNS.get(name, SERIES_COLUMNS["load_kw"])
    for row in np.flatnonzero((values < least) | (values > most))[:1]:
        message = f"{name} is {values[row]:g}, not between {least:g} and {most:g}. Check its unit."
        raise table.source.error(message, table.lines[row])
    return values
