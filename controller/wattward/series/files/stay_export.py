"""Reads charging sessions from a user's export. Every row is used or reported."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from itertools import chain, count

import numpy as np

from wattward.series.case import Stay
from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.files import words
from wattward.series.files.case_stays import (
    build_stays,
    charger_ids,
    faults,
    own_problem,
    read_times,
)
from wattward.series.files.numbers import is_numeric, read_numbers
from wattward.series.files.source import Source, counted, listed, on_lines, quoted
from wattward.series.files.stay_roles import stay_roles
from wattward.series.files.table import Column, Table, read_table
from wattward.series.files.units import in_base_unit, unit_named, units_stated
from wattward.series.slots import Floats
from wattward.site.model import Site

_UNASSIGNED = "?"


def read_stays(source: Source, site: Site | None = None) -> list[Stay]:
    """The usable stays, by arrival. Raises `InputError`."""
    table = read_table(source)
    columns = stay_roles(table)
    source.note(", ".join(f"{role} is {quoted(c.name)}" for role, c in columns.items()) + ".")
    values = _times(table, columns)
    for role, column in columns.items():
        if role.endswith(("_kwh", "_pct")):
            values[role] = _amounts(table, column, role)
    _forget_unstated(table, values)
    if "charger" in columns:
        stays = build_stays(charger_ids(columns["charger"], site), values, columns.get("driver"))
    else:
        stays = build_stays([_UNASSIGNED] * len(table.lines), values, columns.get("driver"))
        stays = _with_chargers(source, stays, site)
    return _usable(table, stays)


def _times(table: Table, columns: dict[str, Column]) -> dict[str, Floats]:
    times_s = read_times(table, columns)
    if "departure" not in columns:
        return times_s | {"departure": times_s["arrival"] + _lengths_s(table, columns["duration"])}
    day, is_joined, _ = columns["departure"].name.partition(" + ")
    if is_joined and columns["arrival"].name.startswith(f"{day} + "):
        # Both times have the same date, so an earlier one is on the next day.
        times_s["departure"] += DAY_S * (times_s["departure"] < times_s["arrival"])
    return times_s


def _lengths_s(table: Table, column: Column) -> Floats:
    """From cells such as 26:30:00, or from numbers whose unit is in the heading."""
    if not is_numeric(column):
        spans = [re.fullmatch(r"(\d{1,4}):(\d\d)(?::(\d\d))?", cell) for cell in column.cells]
        parts = [span.groups("0") if span else ["nan"] * 3 for span in spans]
        return np.array([float(h) * HOUR_S + float(m) * 60 + float(s) for h, m, s in parts])
    for terms, unit_s in words.DURATION_UNITS_S:
        if terms.occur_in(column.heading):
            lengths_s = np.round(read_numbers(table, column, skip_text=True) * unit_s)
            return np.where(lengths_s < 1000 * DAY_S, lengths_s, np.nan)
    raise table.source.error(f"{quoted(column.name)} has no unit. Add (h) or (min) to its name.")


def _amounts(table: Table, column: Column, role: str) -> Floats:
    values = read_numbers(table, column, skip_text=True)
    if role.endswith("_pct"):
        return values
    asked = table.source.hints.unit
    units = [unit_named(asked)] if asked and role != "capacity_kwh" else units_stated(table, column)
    if not units or units[0].quantity != "energy":
        message = f"{quoted(column.name)} has no unit of energy. Give --unit Wh or --unit kWh."
        raise table.source.error(message)
    return in_base_unit(table, values, units)


def _forget_unstated(table: Table, values: dict[str, Floats]) -> None:
    """Where the driver said nothing, some exports copy the outcome, which no one knew before."""
    roles = [role for role in ("stated_departure", "stated_kwh") if role in values]
    for flag in table.columns:
        if not roles or not words.HAS_STATED.occur_in(flag.name):
            continue
        silent = np.array([cell.lower() in ("false", "no", "0") for cell in flag.cells])
        for role in roles:
            values[role][silent] = np.nan
        rows = counted(int(silent.sum()), "row")
        table.source.note(
            f"dropped the stated values of {rows} where {quoted(flag.name)} is false."
        )


def _with_chargers(source: Source, stays: list[Stay], site: Site | None) -> list[Stay]:
    """Each car takes its driver's own charger, or else the first that is free."""
    source.note(
        "no column names the charger, so each driver gets their own or the first free one; "
        "--column charger=NAME chooses a column."
    )
    free_s: dict[str, float] = defaultdict(lambda: -math.inf)
    stays = list(stays)
    sound = [index for index, stay in enumerate(stays) if not own_problem(stay)]
    for index in sorted(sound, key=lambda index: stays[index].arrival_s):
        stay = stays[index]
        own = [stay.driver] if stay.driver and (not site or stay.driver in site.charger) else []
        others = site.charger if site else (f"{stay.driver or 'bay'}-{n}" for n in count(1))
        charger = next((c for c in chain(own, others) if free_s[c] <= stay.arrival_s), "")
        free_s[charger] = stay.departure_s
        stays[index] = replace(stay, charger=charger)
    if homeless := sum(not stays[index].charger for index in sound):
        source.note(f"no charger was free for {counted(homeless, 'row')}; add more to site.yaml.")
    return stays


def _usable(table: Table, stays: list[Stay]) -> list[Stay]:
    dropped: dict[str, list[int]] = defaultdict(list)
    for fault in faults(stays, table.lines):
        dropped[fault.problem].append(fault.index)
    for problem, rows in dropped.items():
        lines = on_lines(sorted(table.lines[row] for row in rows), 50)
        amount = _amount([stays[row] for row in rows])
        table.source.note(f"left out {amount} where {problem} ({lines}).")
    unusable = set(chain(*dropped.values()))
    kept = [stay for row, stay in enumerate(stays) if row not in unusable]
    if not kept:
        raise table.source.error(f"has no usable row: {listed(list(dropped))}. Check --column.")
    table.source.note(f"used {_amount(kept)}, of {_amount(stays)} in the file.")
    return sorted(kept, key=lambda stay: stay.arrival_s)


def _amount(stays: list[Stay]) -> str:
    energy_kwh = np.nansum([stay.energy_kwh for stay in stays])
    return f"{counted(len(stays), 'row')} with {energy_kwh:,.1f} kWh"
