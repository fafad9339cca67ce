"""Reads one series from a user's export, in kW or per kWh, on equal steps."""

from collections.abc import Sequence

import numpy as np

from wattward.series.clock import HOUR_S, iso
from wattward.series.files import words
from wattward.series.files.choice import choose
from wattward.series.files.counter import energy_used, is_counter
from wattward.series.files.gaps import describe_gaps
from wattward.series.files.numbers import read_numbers
from wattward.series.files.source import Source, counted, duration_text, listed, quoted
from wattward.series.files.steps import equal_edges, intervals_of, resampled
from wattward.series.files.table import Column, Table, read_table
from wattward.series.files.time_columns import time_column
from wattward.series.files.timeline import Timeline, read_timeline
from wattward.series.files.units import UNITS, Unit, in_base_unit, unit_named, units_stated
from wattward.series.slots import Floats, Slots

_LONGEST_HOLD_S = 3 * HOUR_S  # for which a power logged only on change is believed


def read_series(source: Source, kind: str) -> Slots:
    """`kind` is a column of series.csv. Gaps are NaN. Raises `InputError`."""
    table = read_table(source)
    time = time_column(table)
    choice = choose(table, time, kind)
    if len(choice.rows) > 1 and kind.endswith("_price"):
        names = listed([*map(quoted, choice.rows)], 20)
        raise source.error(f"prices cannot be added up. Give --column with one of {names}.")
    parts = []
    for name, rows in choice.rows.items():
        part = table if len(rows) == len(table.lines) else table.only(rows)
        parts.append(_read_part(part, part.columns[table.columns.index(choice.column)], name, kind))
    series = _added(source, parts)
    if np.isnan(series.values).all():
        raise source.error(f"{quoted(choice.column.name)} has no values. Choose another --column.")
    _summarise(source, series, kind)
    return series


def _read_part(table: Table, column: Column, name: str, kind: str) -> Slots:
    source, hints = table.source, table.source.hints
    units = _units(table, column, name, kind)
    where = f" where the row says {quoted(name)}" if name else ""
    names = listed(sorted({unit.name for unit in set(units)}))
    source.note(f"{kind} is from {quoted(column.name)}{where}, in {names}.")
    values = in_base_unit(table, _values(table, column), units)
    time, quantity = time_column(table), units[0].quantity
    if hints.counter and quantity != "energy":
        raise source.error(f"--counter needs energy, not {names}. Give --unit Wh or --unit kWh.")
    timeline = read_timeline(table, time, values, hints.label)
    values, counter = values[timeline.rows], hints.counter
    if counter is None and quantity == "energy":
        counter = is_counter(source, values)
    if counter:
        return _from_counter(source, timeline, values)
    if timeline.remark:
        source.note(timeline.remark)
    return _from_intervals(source, timeline, values, quantity)


def _units(table: Table, column: Column, name: str, kind: str) -> Sequence[Unit]:
    source, is_price = table.source, kind.endswith("_price")
    units = units_stated(table, column, name)
    if source.hints.unit:
        asked = unit_named(source.hints.unit)
        if units and units[0] != asked:
            source.note(f"read in {asked.name} as asked, though the file says {units[0].name}.")
        units = [asked]
    elif not units and words.key(column.name) in ("buyprice", "sellprice", "spotprice"):
        units = [UNITS["per-kwh"]]
    if not units or (units[0].quantity == "price") != is_price:
        fitting = [unit.name for unit in UNITS.values() if (unit.quantity == "price") == is_price]
        problem = f"is in {units[0].name}, which {kind} cannot be" if units else "has no unit"
        raise source.error(f"{quoted(column.name)} {problem}. Give --unit: {', '.join(fitting)}.")
    return units


def _values(table: Table, column: Column) -> Floats:
    """Some meters leave the cell blank and say in another that nothing was used."""
    values = read_numbers(table, column, skip_text=True)
    blank = np.flatnonzero(np.isnan(values)).tolist()
    for other in table.columns:
        texts = {other.cells[row] for row in blank}
        remarks = set(filter(words.NO_USE.are_all_of, texts)) if len(texts) < 20 else set()
        if remarks:
            values[[row for row in blank if other.cells[row] in remarks]] = 0
            table.source.note(f"blank cells marked {quoted(min(remarks))} count as zero.")
    return values


def _from_counter(source: Source, timeline: Timeline, readings_kwh: Floats) -> Slots:
    times_s, used_kwh = energy_used(source, timeline.times_s, readings_kwh)
    step_s = intervals_of(source, times_s, "start").step_s
    edges_s = equal_edges(source, times_s[0], times_s[-1], step_s)
    energy_kwh = np.diff(np.interp(edges_s, times_s, used_kwh))
    return Slots(edges_s, energy_kwh * HOUR_S / np.diff(edges_s))


def _from_intervals(source: Source, timeline: Timeline, values: Floats, quantity: str) -> Slots:
    intervals = intervals_of(source, timeline.times_s, timeline.label)
    lengths_s = intervals.ends_s - intervals.starts_s
    if intervals.step_s is None:
        source.note("rows come at no regular step; each value holds until the next.")
        if quantity == "power":
            is_stale = lengths_s > max(_LONGEST_HOLD_S, 3 * float(np.median(lengths_s)))
            values = np.where(is_stale & (values != 0), np.nan, values)
    elif lengths_s.max() > intervals.step_s:
        source.note("the step changes within the file; longer intervals are divided.")
    if quantity == "energy":
        values = values * (HOUR_S / lengths_s)
    edges_s = equal_edges(source, intervals.starts_s[0], intervals.ends_s[-1], intervals.step_s)
    return Slots(edges_s, resampled(intervals.slots(values), edges_s))


def _added(source: Source, parts: list[Slots]) -> Slots:
    if len(parts) == 1:
        return parts[0]
    source.note(f"the {len(parts)} series are added up.")
    all_s = np.concatenate([part.edges_s for part in parts])
    step_s = min(part.edges_s[1] - part.edges_s[0] for part in parts)
    edges_s = equal_edges(source, all_s.min(), all_s.max(), step_s)
    stacked = np.array([resampled(part, edges_s) for part in parts])
    return Slots(edges_s, np.where(np.isnan(stacked).all(0), np.nan, np.nansum(stacked, 0)))


def _summarise(source: Source, series: Slots, kind: str) -> None:
    edges_s, values = series.edges_s, series.values
    step_s = edges_s[1] - edges_s[0]
    if np.isnan(values).any():
        source.note(f"{describe_gaps(edges_s, np.isnan(values))}, left empty.")
    if kind.endswith("_price"):
        total = f"mean {np.nanmean(values):.6g} per kWh"
    else:
        total = f"{np.nansum(values) * step_s / HOUR_S:,.3f} kWh"
        if negative := int((values < 0).sum()):
            source.note(f"{counted(negative, 'negative value')}, kept as recorded.")
    steps = f"{counted(len(values), 'step')} of {duration_text(step_s)}"
    source.note(f"{steps} from {iso(edges_s[0])} to {iso(edges_s[-1])}, {total}.")
