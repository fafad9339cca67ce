"""Reads a case's sessions.csv, and holds the rules that every stay must keep."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from wattward.errors import did_you_mean
from wattward.series.case import Stay
from wattward.series.files.case_series import named_columns, report_unknown
from wattward.series.files.numbers import is_missing, read_numbers
from wattward.series.files.source import quoted
from wattward.series.files.stamps import read_stamps
from wattward.series.files.table import Column, Table
from wattward.series.files.writing import unescaped
from wattward.series.files.zones import instants, zone_of
from wattward.series.slots import Floats
from wattward.site.model import Site

REQUIRED = ("charger", "arrival", "departure", "energy_kwh")
TIMES = ("arrival", "departure", "stated_departure")
PERCENTAGES = ("arrival_soc_pct", "min_soc_pct", "max_soc_pct")
# In the order of the fields of `Stay`.
_OPTIONAL = ("stated_departure", "stated_kwh", "capacity_kwh", *PERCENTAGES)
STAY_COLUMNS = (*REQUIRED, *_OPTIONAL, "driver", "lateness_per_hour")
MAX_KWH = 100_000


@dataclass(frozen=True, slots=True)
class Fault:
    """Why the stay at `index` cannot be used."""

    index: int
    problem: str
    fix: str


def read_case_stays(table: Table, site: Site | None) -> list[Stay]:
    """In the order of the file. Raises `InputError` at the first fault."""
    if not table.lines:
        return []
    source = table.source
    columns = named_columns(table, STAY_COLUMNS)
    unknown = [column for column in table.columns if column not in columns.values()]
    for name in REQUIRED:
        if name not in columns:
            found = ", ".join(quoted(column.name) for column in table.columns[:20])
            message = f"has no column {name}, only {found}. Add or rename it, or convert the file"
            raise source.error(f"{message} with 'wattward import --as sessions'.")
    report_unknown(source, unknown, [name for name in STAY_COLUMNS if name not in columns])
    numbers = {
        name: read_numbers(table, column)
        for name, column in columns.items()
        if name.endswith(("_kwh", "_pct", "_per_hour"))
    }
    chargers = charger_ids(columns["charger"], site)
    stays = build_stays(chargers, read_times(table, columns) | numbers, columns.get("driver"))
    for index, charger in enumerate(chargers):
        if site and charger and charger not in site.charger and charger not in site.queue:
            message = f"site.yaml has no charger {quoted(charger)}."
            hint = did_you_mean(charger, [*site.charger, *site.queue])
            raise source.error(f"{message} {hint}", table.lines[index])
        if site and charger in site.shared_chargers:
            message = f"{quoted(charger)} is in a queue. Name the queue in its place."
            raise source.error(message, table.lines[index])
        if site and charger in site.charger and site.charger[charger].vehicle:
            message = f"{quoted(charger)} has a vehicle in site.yaml, whose trips give its stays."
            raise source.error(f"{message} Remove the row or the vehicle.", table.lines[index])
    for fault in faults(stays, table.lines, site.queue if site else ()):
        raise source.error(f"{fault.problem}. {fault.fix}", table.lines[fault.index])
    return stays


def charger_ids(column: Column, site: Site | None) -> list[str]:
    """Spreadsheets change an id's case and strip its leading zeros; that is undone if clear."""
    known = site.charger if site else {}
    alike: dict[str, list[str]] = {}
    for charger in known:
        alike.setdefault(charger.casefold().lstrip("0"), []).append(charger)

    def id_in(cell: str) -> str:
        text = unescaped(cell)
        near = alike.get(text.casefold().lstrip("0"), [])
        return near[0] if text and len(near) == 1 else text

    ids = {cell: id_in(cell) for cell in set(column.cells)}
    return [ids[cell] for cell in column.cells]


def read_times(table: Table, columns: dict[str, Column]) -> dict[str, Floats]:
    """All time columns are read at once, since any of them may show the order of the dates."""
    names = [name for name in TIMES if name in columns]
    cells = [cell for name in names for cell in columns[name].cells]
    lines = [*table.lines] * len(names)
    stamps = read_stamps(table.source, cells, lines, columns["arrival"].heading)
    pooled = Table(table.source, [], lines, table.preamble)
    zone = zone_of(pooled, columns["arrival"].heading, stamps)
    before_s, after_s = (both.reshape(len(names), -1) for both in instants(stamps, zone))
    if unclear := int((np.abs(before_s - after_s) > 0).sum()):
        table.source.note(f"times in the hour of a clock change ({unclear}) may be an hour off.")
    # In the hour that repeats, a car that seems to leave before it came left in the second pass.
    times_s = np.where(before_s < before_s[0], np.fmax(before_s, after_s), before_s)
    return dict(zip(names, times_s, strict=True))


def build_stays(
    chargers: Sequence[str], values: dict[str, Floats], drivers: Column | None
) -> list[Stay]:
    """Required values that are missing stay NaN, for `faults` to find."""

    def optional(name: str) -> Iterator[float | None]:
        if name not in values:
            return repeat(None)
        return (None if math.isnan(value) else value for value in values[name].tolist())

    required = (values[name].tolist() for name in REQUIRED[1:])
    names = (None if is_missing(c) else unescaped(c) for c in drivers.cells) if drivers else None
    fields = (chargers, *required, *map(optional, _OPTIONAL), names or repeat(None))
    return [Stay(*row) for row in zip(*fields, optional("lateness_per_hour"), strict=False)]


def faults(
    stays: Sequence[Stay], lines: Sequence[int], queues: Container[str] = ()
) -> Iterator[Fault]:
    """Each stay that is wrong in itself, then each that begins before its charger is free."""
    sound = []
    for index, stay in enumerate(stays):
        if problem := own_problem(stay):
            yield Fault(index, problem, "Correct the row, or remove it.")
        elif stay.charger not in queues:
            sound.append(index)
    occupant: dict[str, int] = {}
    for index in sorted(sound, key=lambda index: stays[index].arrival_s):
        stay, other = stays[index], occupant.get(stays[index].charger)
        if other is not None and stay.arrival_s < stays[other].departure_s:
            fix = f"It overlaps line {lines[other]}; correct a time, or remove one of the two."
            yield Fault(index, "the charger is still in use", fix)
        else:
            occupant[stay.charger] = index


def own_problem(stay: Stay) -> str | None:
    if not stay.charger:
        return "charger is missing"
    for name, value in zip(
        REQUIRED[1:], (stay.arrival_s, stay.departure_s, stay.energy_kwh), strict=True
    ):
        if math.isnan(value):
            return f"{name} is missing"
    if stay.departure_s <= stay.arrival_s:
        return "departure is not after arrival"
    for name in ("energy_kwh", "stated_kwh", "capacity_kwh", "lateness_per_hour", *PERCENTAGES):
        most = 100 if name in PERCENTAGES else MAX_KWH
        if not 0 <= (amount := getattr(stay, name) or 0) <= most:
            return f"{name} is {'negative' if amount < 0 else f'above {most:,}'}"
    if stay.capacity_kwh == 0:
        return "capacity_kwh is 0"
    if stay.max_soc_pct is not None and (stay.min_soc_pct or 0) > stay.max_soc_pct:
        return "min_soc_pct is above max_soc_pct"
    return None
