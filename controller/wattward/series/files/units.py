"""Units of power, energy and price, and where a file states them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wattward.errors import InputError
from wattward.series.files import words
from wattward.series.files.numbers import unit_beside
from wattward.series.files.source import listed, quoted
from wattward.series.files.table import Column, Table
from wattward.series.slots import Floats

Quantity = Literal["power", "energy", "price"]


@dataclass(frozen=True)
class Unit:
    """`per_base` of these make one kW, one kWh, or one unit of currency per kWh."""

    name: str
    quantity: Quantity
    per_base: float


UNITS = {
    unit.name.lower(): unit
    for unit in (
        Unit("W", "power", 1000),
        Unit("kW", "power", 1),
        Unit("MW", "power", 0.001),
        Unit("Wh", "energy", 1000),
        Unit("kWh", "energy", 1),
        Unit("MWh", "energy", 0.001),
        Unit("per-kWh", "price", 1),
        Unit("per-MWh", "price", 1000),
        Unit("cents-per-kWh", "price", 100),
    )
}
_CENTS = words.Words("c ct cts cent* eurocent* p pence ore øre rp snt")
_MONEY = words.Words("eur* usd gbp chf nok sek dkk pln czk aud kr price* *preis* *prijs* prix")


def unit_named(name: str) -> Unit:
    """The unit that `--unit` names."""
    unit = UNITS.get(name.lower()) or unit_in(name)
    if unit is None:
        choices = ", ".join(unit.name for unit in UNITS.values())
        raise InputError(f"--unit: {quoted(name)} is not a unit. Choose from: {choices}.")
    return unit


def unit_in(text: str) -> Unit | None:
    """The unit in a heading such as 'Preis [€/MWh]' or 'energy(kWh/hh)'. Brackets count first."""
    text = re.sub(r"(?<=Wh)(?=[A-Z])|(?<=[a-z])(?=[kKM]W)", " ", text)  # kWhDelivered
    text = re.sub(r"(?i)\b([km]) (?=wh?\b)", r"\1", text)  # k Wh
    text = re.sub(r"(?i)wh ?/ ?h\b", "W", text)  # kWh/h
    for part in (*re.findall(r"[\[(]([^\[\]()]*)[\])]", text), text):
        found = re.findall(r"(?i)(?<![^\W\d_])([km]?wh?|watts?)(?![^\W\d_])", part)
        if not found:
            continue
        name = "w" if "watt" in found[-1].lower() else found[-1].lower()
        is_rate = re.search(rf"(?i)(/|per)[ _-]?{name}|[€$£¢]", part) or _MONEY.occur_in(text)
        if not is_rate:
            return UNITS[name]
        in_cents = "¢" in part or _CENTS.occur_in(part)
        return UNITS.get(f"{'cents-' if in_cents else ''}per-{name}")
    return None


def units_stated(table: Table, column: Column, series_name: str = "") -> Sequence[Unit]:
    """One unit for the column, one for each row, or none if the file does not say."""
    if any(map(unit_beside, column.sample)) and (
        units := _row_units([unit_beside(cell) for cell in column.cells])
    ):
        return units
    if unit := unit_in(column.heading):
        return [unit]
    for other in table.columns:
        if words.UNIT.are_all_of(other.name) and (units := _row_units(other.cells)):
            return units
    if unit := unit_in(series_name):
        return [unit]
    constant = [c.sample[0] for c in table.columns if len(set(c.sample)) == 1 and c is not column]
    about = {unit for text in (*table.preamble, *constant) if (unit := _unit_alone(text))}
    return list(about) if len(about) == 1 else []


def in_base_unit(table: Table, values: Floats, units: Sequence[Unit]) -> Floats:
    if len({unit.quantity for unit in set(units)}) > 1:
        names = listed(sorted({unit.name for unit in units}))
        raise table.source.error(f"mixes {names} in one column. Export one quantity at a time.")
    return values / np.array([unit.per_base for unit in units], dtype=np.float64)


def require_unit(table: Table, column: Column, name: str) -> None:
    """A case's columns have fixed units; another one in the file would be read wrongly."""
    wanted = UNITS.get("per-kwh" if name.endswith("_price") else name.rpartition("_")[2])
    if wanted is None:
        return
    lettered = (cell for cell in set(column.cells) if cell[-1:].isalpha())
    texts = {column.heading, *map(unit_beside, lettered)}
    for unit in filter(None, map(unit_in, texts)):
        if unit != wanted:
            message = f"{name} is marked {unit.name} but must be {wanted.name}."
            raise table.source.error(f"{message} Convert it with 'wattward import'.")


def _unit_alone(text: str) -> Unit | None:
    """Not one after a number: 'Inverter 8 kW' says nothing about the values."""
    return None if re.search(r"(?i)\d ?[km]?w", text) else unit_in(text)


def _row_units(texts: Sequence[str]) -> list[Unit]:
    known = {text: unit for text in dict.fromkeys(texts) if (unit := unit_in(text))}
    if not known:
        return []
    first = next(iter(known.values()))
    return [known.get(text, first) for text in texts]
