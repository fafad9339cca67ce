"""When each row of a series begins: the row order, clock changes, and what a label marks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from wattward.series.clock import DAY_S
from wattward.series.files import words
from wattward.series.files.source import Label, counted, on_lines, quoted
from wattward.series.files.stamps import (
    Stamps,
    read_stamps,
)
from wattward.series.files.steps import usual_step_s
from wattward.series.files.table import Column, Table
from wattward.series.files.time_columns import marks_end, period_numbers
from wattward.series.files.zones import in_row_order, instants, zone_of
from wattward.series.slots import Floats, Ints


@dataclass(frozen=True)
class Timeline:
    """Rows of the table, oldest first, with their distinct times. `remark` explains `label`."""

    rows: Ints
    times_s: Floats
    label: Label
    remark: str


def read_timeline(table: Table, time: Column, values: Floats, label: Label | None) -> Timeline:
    """`values` has a row for each of the table's, and tells harmless rows from conflicts."""
    stamps = read_stamps(table.source, time.cells, table.lines, time.heading)
    zone = zone_of(table, time.heading, stamps)
    if numbers := period_numbers(table, time):
        stamps, label = _in_periods(table, stamps, numbers, zone), label or "start"
    rows = _oldest_first(table, stamps.wall_s)
    stamps = Stamps(stamps.wall_s[rows], stamps.offset_s[rows])
    label, remark = (label, "") if label else _label(time, stamps, zone)
    times_s = _placed(stamps, zone, label)
    skipped = np.isnan(times_s)
    if skipped.any():
        _drop_skipped_hour(table, time, rows[skipped], values, zone)
    order = np.argsort(times_s[~skipped], kind="stable")
    rows, times_s = rows[~skipped][order], times_s[~skipped][order]
    repeats = np.flatnonzero(np.diff(times_s) == 0) + 1
    if len(repeats):
        _drop_repeats(table, time, rows[repeats - 1], rows[repeats], values)
    return Timeline(np.delete(rows, repeats), np.delete(times_s, repeats), label, remark)


def _in_periods(table: Table, days: Stamps, column: Column, zone: tzinfo) -> Stamps:
    """Periods from 0 are the clock's. Those from 1 count on through a clock change, up to 25."""
    numbers = np.array(column.cells, dtype=float)
    per_day = next((count for count in (24, 48, 96) if numbers.max() <= count * 25 / 24), 288)
    step_s, first = DAY_S / per_day, min(numbers.min(), 1)
    table.source.note(f"{quoted(column.name)} counts a day's {per_day} periods from {first:g}.")
    offset_s = days.wall_s - instants(days, zone)[0] if first else days.offset_s
    return Stamps(days.wall_s + (numbers - first) * step_s, offset_s)


def _lines(table: Table, rows: Sequence[int] | Ints) -> str:
    return on_lines(sorted({table.lines[row] for row in rows}))


def _oldest_first(table: Table, wall_s: Floats) -> Ints:
    rows, untimed = np.flatnonzero(~np.isnan(wall_s)), np.flatnonzero(np.isnan(wall_s))
    if not len(rows):
        raise table.source.error("has no row with a time. Write times as 2024-01-31 13:00.")
    if len(untimed):
        count = counted(len(untimed), "row")
        table.source.note(f"left out {count} without a time ({_lines(table, untimed)}).")
    if np.sign(np.diff(wall_s[rows])).sum() >= 0:
        return rows
    table.source.note("the newest row comes first.")
    return rows[::-1]


def _placed(stamps: Stamps, zone: tzinfo, label: Label) -> Floats:
    """An interval's end may be written by the clock that ran during it, or the one after."""
    by_own_clock = in_row_order(stamps, zone)
    if label == "start":
        return by_own_clock
    by_earlier_clock = in_row_order(Stamps(stamps.wall_s - 1, stamps.offset_s), zone) + 1
    return min(by_own_clock, by_earlier_clock, key=_faults)


def _faults(times_s: Floats) -> int:
    """How many rows are out of step."""
    return int((np.diff(times_s) != usual_step_s(times_s)).sum())


def _label(time: Column, stamps: Stamps, zone: tzinfo) -> tuple[Label, str]:
    step_s = usual_step_s(stamps.wall_s)
    first_s, last_s = stamps.wall_s.min() % DAY_S, stamps.wall_s.max() % DAY_S
    if words.START.occur_in(time.name) or " - " in time.sample[0]:
        return "start", ""
    if marks_end(time):
        reason = f"{quoted(time.name)} says"
    elif _faults(_placed(stamps, zone, "end")) < _faults(_placed(stamps, zone, "start")):
        reason = "the clock changes show"
    elif first_s == step_s and last_s == 0:
        reason = "the first is one step past midnight and the last at midnight"
    else:
        return "start", "times are taken as each interval's start; if not, give --label end."
    return "end", f"times mark each interval's end, as {reason}; if not, give --label start."


def _drop_skipped_hour(
    table: Table, time: Column, rows: Ints, values: Floats, zone: tzinfo
) -> None:
    """Some exports pad the hour that the clock skips. Real values there mean a wrong zone."""
    for row in rows:
        if np.nan_to_num(values[row]).any():
            message = (
                f"{quoted(time.cells[row])} does not exist in {zone}, where the clock skips that "
                "hour. If the file ignores summer time, import it with --timezone UTC or a fixed "
                "offset such as --timezone UTC+1."
            )
            raise table.source.error(message, table.lines[row])
    count = counted(len(rows), "empty row")
    table.source.note(f"left out {count} in the hour the clock skips ({_lines(table, rows)}).")


def _drop_repeats(table: Table, time: Column, firsts: Ints, rows: Ints, values: Floats) -> None:
    for first, row in zip(firsts, rows, strict=True):
        if not np.array_equal(values[first], values[row], equal_nan=True):
            message = (
                f"{quoted(time.cells[row])} is also on line {table.lines[first]}, with another "
                "value. Remove one; if the clock went back then, name its zone with --timezone."
            )
            raise table.source.error(message, table.lines[row])
    table.source.note(f"left out {counted(len(rows), 'repeated row')} ({_lines(table, rows)}).")
