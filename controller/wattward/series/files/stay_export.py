"""Reads charging sessions from a user's export. Every row is used or reported."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, count

import numpy as np

from wattward.series.case import Stay
from wattward.series.clock import DAY_S
from wattward.series.files import words
from wattward.series.files.case_series import named_columns
from wattward.series.files.case_stays import (
    STAY_COLUMNS,
    build_stays,
    charger_ids,
    faults,
    own_problem,
    read_times,
)
from wattward.series.files.choice import columns_named
from wattward.series.files.numbers import is_numeric, read_numbers
from wattward.series.files.source import Source, counted, listed, on_lines, quoted
from wattward.series.files.table import Column, Table, read_table
from wattward.series.files.timeline import holds_clocks, holds_dates, is_date_only, joined
from wattward.series.files.units import in_base_unit, unit_named, units_stated
from wattward.series.slots import Floats
from wattward.site.model import Site

_UNASSIGNED = "?"


def read_stays(source: Source, site: Site | None = None) -> list[Stay]:
    """The usable stays, by arrival. Raises `InputError`."""
    table = read_table(source)
    columns = _roles(table)
    source.note(", ".join(f"{role} is {quoted(c.name)}" for role, c in columns.items()) + ".")
    values = read_times(table, columns)
    if columns["departure"].name.startswith(columns["arrival"].name.partition(" + ")[0] + " + "):
        # Both times have the same date, so an earlier one is on the next day.
        values["departure"] += DAY_S * (values["departure"] < values["arrival"])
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


def _roles(table: Table) -> dict[str, Column]:
    """The column for each of sessions.csv's: as asked, by the same name, or by its words."""
    own = {words.key(name): name for name in STAY_COLUMNS}
    same = Table(table.source, [c for c in table.columns if words.key(c.name) in own], table.lines)
    roles = named_columns(same, STAY_COLUMNS) | _asked(table)
    free = [column for column in table.columns if column not in roles.values()]
    for role, found in _candidates(table, free).items():
        if role not in roles and len(found) > 1 and role not in ("charger", "driver"):
            names = listed([quoted(column.name) for column in found], 10)
            message = f"{role} could be {names}. Choose with --column {role}=NAME."
            raise table.source.error(message)
        if role not in roles and found:
            roles[role] = _with_connector(table, found[0]) if role == "charger" else found[0]
    for role in ("arrival", "departure", "energy_kwh"):
        if role not in roles:
            names = listed([quoted(column.name) for column in table.columns], 40)
            message = f"found no column for {role}. Give --column {role}=NAME, one of {names}."
            raise table.source.error(message)
    return {role: roles[role] for role in STAY_COLUMNS if role in roles}


def _asked(table: Table) -> dict[str, Column]:
    """From `--column ROLE=NAME`. A bare name is the energy if it holds numbers, or the charger."""
    roles = {}
    for wanted in table.source.hints.columns:
        role, _, name = wanted.partition("=")
        found = columns_named(table.columns, name if role in STAY_COLUMNS else wanted)
        if len(found) != 1:
            names = listed([quoted(column.name) for column in found or table.columns], 40)
            raise table.source.error(f"--column {quoted(wanted)} must name one of {names}.")
        if role not in STAY_COLUMNS or not name:
            is_amount = is_numeric(found[0]) and not words.IDENTIFIER.occur_in(found[0].name)
            role = "energy_kwh" if is_amount else "charger"
        roles[role] = found[0]
    return roles


def _candidates(table: Table, columns: list[Column]) -> dict[str, list[Column]]:
    stated = _having(columns, words.STATED)
    actual = [column for column in columns if column not in stated]
    names = [c for c in columns if not words.CATEGORY.occur_in(c.name) and not holds_dates(c)]
    names.sort(key=lambda column: not words.IDENTIFIER.occur_in(column.name))
    days = [column for column in table.columns if holds_dates(column) and is_date_only(column)]
    energies = _energies(actual)
    return {
        "charger": _having(names, words.CHARGER) or _having(names, words.CONNECTOR),
        "arrival": _moments(_having(actual, words.ARRIVAL), days),
        "departure": _moments(_having(actual, words.DEPARTURE), days),
        "energy_kwh": _having(energies, words.DELIVERED) or energies,
        "stated_departure": _moments(_having(stated, words.DEPARTURE), days),
        "stated_kwh": _energies(stated),
        "driver": _having(names, words.DRIVER),
    }


def _having(columns: Iterable[Column], terms: words.Words) -> list[Column]:
    return [column for column in columns if terms.occur_in(column.name)]


def _energies(columns: list[Column]) -> list[Column]:
    found = _having(columns, words.ENERGY)
    return [c for c in found if is_numeric(c) and not words.NOT_ENERGY.occur_in(c.name)]


def _moments(columns: list[Column], any_days: list[Column]) -> list[Column]:
    """Columns with date and time, or else a time of day with its own or the row's only date."""
    dated = [column for column in columns if holds_dates(column)]
    if whole := [column for column in dated if not is_date_only(column)]:
        return whole
    days = dated or any_days[:1]
    return [joined(day, clocks) for day in days for clocks in filter(holds_clocks, columns)]


def _with_connector(table: Table, station: Column) -> Column:
    """Each outlet of a station is a charger of its own."""
    for outlet in table.columns:
        is_outlet = outlet is not station and words.CONNECTOR.are_all_of(outlet.name)
        if is_outlet and len(set(outlet.cells)) > 1:
            cells = [f"{a}-{b}" for a, b in zip(station.cells, outlet.cells, strict=True)]
            return Column(f"{station.name} + {outlet.name}", "", cells)
    return station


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
    for flag in _having(table.columns, words.HAS_STATED) if roles else ():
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
