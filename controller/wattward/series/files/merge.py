"""Adds an import to a case.

What is there is read first, and a file that cannot be read is left alone. The new file takes the
old one's place in one step, and the old one stays beside it as a numbered backup.
"""

import math
import os
import shutil
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import numpy as np

from wattward.series.case import Stay
from wattward.series.clock import DAY_S, QUARTER_S, iso
from wattward.series.files.case_series import named_columns, read_series_file
from wattward.series.files.case_stays import STAY_COLUMNS, read_case_stays
from wattward.series.files.source import (
    Hints,
    Source,
    counted,
    duration_text,
    file_in,
    listed,
    quoted,
)
from wattward.series.files.steps import equal_edges, resampled, usual_step_s
from wattward.series.files.table import Column, Table, read_table
from wattward.series.files.writing import (
    csv_text,
    escaped,
    number_cells,
    rounded,
    series_csv,
    stay_cells,
    time_cells,
    unescaped,
)
from wattward.series.slots import Floats, Slots
from wattward.site.model import Site

_FARTHEST_S = 7 * DAY_S  # a wider hole in a case would be mostly made up


def merge_series(folder: Path, site: Site | None, kind: str, series: Slots) -> list[str]:
    """Set a column of series.csv wherever `series` is known. Returns notes."""
    table = _existing(file_in(folder, "series.csv"), site)
    target = Source(table.source.path)
    if not table.lines:
        _replace(target, series_csv(kind, series))
        return target.notes
    old = read_series_file(table, site)
    edges_s = _edges_for_both(target, old.edges_s, series, site)
    values = {name: Slots(old.edges_s, v).at(edges_s[:-1]) for name, v in old.values.items()}
    before = values.get(kind, np.full(len(edges_s) - 1, np.nan))
    new = np.array(rounded(resampled(series, edges_s)))
    values[kind] = np.where(np.isnan(new), before, new)
    replaced = int((~np.isnan(before) & (values[kind] != before)).sum())
    steps = counted(int((~np.isnan(new)).sum()), "step")
    target.note(f"{kind} is set for {steps}; {replaced:,} of them had another value.")
    rows = np.pad(old.rows, 1, constant_values=-1)[old.edges_s.searchsorted(edges_s[:-1], "right")]
    columns = [("time", time_cells(edges_s[:-1].tolist()))]
    columns += [(name, number_cells(column.tolist())) for name, column in values.items()]
    _replace(target, csv_text(columns + [_carried(c, rows.tolist()) for c in old.unknown]))
    return target.notes


def merge_stays(folder: Path, site: Site | None, stays: Sequence[Stay]) -> list[str]:
    """Add the stays whose chargers are free in sessions.csv. Returns notes."""
    table = _existing(file_in(folder, "sessions.csv"), site)
    target = Source(table.source.path)
    if site and (unknown := sorted({stay.charger for stay in stays} - set(site.charger))):
        names = listed([*map(quoted, unknown)], 100)
        raise target.error(f"not changed, as site.yaml lacks the chargers {names}. Add them.")
    old = read_case_stays(table, site)
    new = _where_free(old, stays)
    target.note(f"added {counted(len(new), 'stay')} to the {len(old):,} that were there.")
    if len(new) < len(stays):
        target.note(f"left out {len(stays) - len(new):,} that repeat or overlap one of those.")
    both = sorted(enumerate(old + new), key=lambda pair: pair[1].arrival_s)
    rows = [row if row < len(old) else -1 for row, _ in both]
    known = named_columns(table, STAY_COLUMNS).values()
    others = [_carried(column, rows) for column in table.columns if column not in known]
    if new:
        _replace(target, csv_text([*stay_cells([stay for _, stay in both]).items(), *others]))
    return target.notes


def _existing(path: Path, site: Site | None) -> Table:
    source = Source(path, Hints(site_zone=site.zone if site else None))
    return read_table(source, may_be_empty=True) if path.exists() else Table(source, [], [])


def _edges_for_both(target: Source, edges_s: Floats, series: Slots, site: Site | None) -> Floats:
    """The case's edges, divided as far as the planner can use, and continued to cover `series`."""
    distance_s = max(series.edges_s[0] - edges_s[-1], edges_s[0] - series.edges_s[-1])
    if distance_s > _FARTHEST_S:
        raise target.error(
            f"not changed, as the new values lie {duration_text(distance_s)} from its period, "
            f"{iso(edges_s[0])} to {iso(edges_s[-1])}. Export that period, or use another case."
        )
    step_s, own_step_s = usual_step_s(edges_s), usual_step_s(series.edges_s)
    useful_s = max(own_step_s, site.planner.step_s if site else QUARTER_S)
    if useful_s < step_s and step_s % useful_s == 0:
        step_s = useful_s
        edges_s = np.union1d(edges_s, equal_edges(target, edges_s[0], edges_s[-1], step_s)[:-1])
        target.note(f"the rows that were there are divided into steps of {duration_text(step_s)}.")
    if own_step_s < step_s:
        target.note(f"the values are averaged over the case's step of {duration_text(step_s)}.")
    added = max(0, math.ceil((edges_s[0] - series.edges_s[0]) / step_s))
    earlier_s = equal_edges(target, edges_s[0] - added * step_s, edges_s[0], step_s)
    later_s = equal_edges(target, edges_s[-1], series.edges_s[-1], step_s)
    return np.concatenate([earlier_s[:added], edges_s, later_s[1:]])


def _carried(column: Column, rows: Sequence[int]) -> tuple[str, list[str]]:
    """A column of the user's own, on new rows; -1 is a row that was not there."""
    cells = [escaped(unescaped(cell)) for cell in column.cells] + [""]
    return unescaped(column.name), [cells[row] for row in rows]


def _where_free(old: Sequence[Stay], new: Sequence[Stay]) -> list[Stay]:
    taken: dict[str, list[Stay]] = defaultdict(list)
    for stay in sorted(old, key=lambda stay: stay.arrival_s):
        taken[stay.charger].append(stay)

    def is_free(stay: Stay) -> bool:
        there = taken[stay.charger]
        earlier = bisect_left(there, stay.departure_s, key=lambda other: other.arrival_s)
        return not earlier or there[earlier - 1].departure_s <= stay.arrival_s

    return list(filter(is_free, new))


def _replace(target: Source, text: str) -> None:
    path, raw = target.path, text.encode()
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.read_bytes() == raw:
            return
        try:
            with draft.open("wb") as file:
                file.write(raw)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
                target.note(f"the earlier file is kept as {_backed_up(path).name}.")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as cause:
        message = f"cannot be written: {cause.strerror}. Check the folder; nothing was changed."
        raise target.error(message) from None


def _backed_up(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    backup = next(name for name in names if not name.exists())
    shutil.copy2(path, backup)
    return backup
