"""Which column of an export of charging sessions is which."""

from collections.abc import Iterable

from wattward.series.files import words
from wattward.series.files.case_series import named_columns
from wattward.series.files.case_stays import (
    STAY_COLUMNS,
)
from wattward.series.files.choice import columns_named
from wattward.series.files.numbers import is_numeric
from wattward.series.files.source import listed, quoted
from wattward.series.files.table import Column, Table
from wattward.series.files.time_columns import holds_clocks, holds_dates, is_date_only, joined

_ROLES = (*STAY_COLUMNS, "duration")


def stay_roles(table: Table) -> dict[str, Column]:
    """The column for each of sessions.csv's: as asked, by the same name, or by its words."""
    own = {words.key(name): name for name in STAY_COLUMNS}
    same = Table(table.source, [c for c in table.columns if words.key(c.name) in own], table.lines)
    roles = named_columns(same, STAY_COLUMNS) | _asked(table)
    free = [column for column in table.columns if column not in roles.values()]
    for role, found in _candidates(table, free).items():
        if role in roles or not found or (role == "duration" and "departure" in roles):
            continue
        if len(found) > 1 and role not in ("charger", "driver"):
            names = listed([quoted(column.name) for column in found], 10)
            message = f"{role} could be {names}. Choose with --column {role}=NAME."
            raise table.source.error(message)
        roles[role] = _with_connector(table, found[0]) if role == "charger" else found[0]
    for role in ("arrival", "duration" if "duration" in roles else "departure", "energy_kwh"):
        if role not in roles:
            names = listed([quoted(column.name) for column in table.columns], 40)
            message = f"found no column for {role}. Give --column {role}=NAME, one of {names}."
            raise table.source.error(message)
    return {role: roles[role] for role in _ROLES if role in roles}


def _asked(table: Table) -> dict[str, Column]:
    """From `--column ROLE=NAME`. A bare name is the energy if it holds numbers, or the charger."""
    roles = {}
    for wanted in table.source.hints.columns:
        role, _, name = wanted.partition("=")
        found = columns_named(table.columns, name if role in _ROLES else wanted)
        if len(found) != 1:
            names = listed([quoted(column.name) for column in found or table.columns], 40)
            raise table.source.error(f"--column {quoted(wanted)} must name one of {names}.")
        if role not in _ROLES or not name:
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
        "duration": _having(actual, words.DURATION),
        "energy_kwh": _having(energies, words.DELIVERED) or energies,
        "stated_departure": _moments(_having(stated, words.DEPARTURE), days),
        "stated_kwh": _energies(stated),
        "driver": _having(names, words.DRIVER),
    }


def _having(columns: Iterable[Column], terms: words.Words) -> list[Column]:
    return [column for column in columns if terms.occur_in(column.name)]


def _energies(columns: list[Column]) -> list[Column]:
    found = _having(columns, words.ENERGY)
    return [
        column
        for column in found
        if is_numeric(column) and not words.NOT_ENERGY.occur_in(column.name)
    ]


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
