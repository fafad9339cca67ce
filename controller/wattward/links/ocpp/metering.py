"""Meter values of either version, in our units. A value that cannot be read is left out."""

from collections import defaultdict
from dataclasses import dataclass

from wattward.control.events import Currents
from wattward.links.ocpp import fields
from wattward.links.payloads import Body
from wattward.site.base import PHASES

POWER, ENERGY, CURRENT = "Power.Active.Import", "Energy.Active.Import.Register", "Current.Import"
_TOTAL = ""
_FACTORS = {  # by unit, where "" is the default one
    POWER: {"": 1e-3, "w": 1e-3, "kw": 1.0},
    ENERGY: {"": 1e-3, "wh": 1e-3, "kwh": 1.0},
    CURRENT: {"": 1.0, "a": 1.0},
    "SoC": {"": 1.0, "percent": 1.0},
}


@dataclass(frozen=True, slots=True)
class Sample:
    time_s: float | None = None
    power_kw: float | None = None
    register_kwh: float | None = None
    current_a: Currents | None = None
    soc_pct: float | None = None


def read_samples(meter_values: object, voltage_v: float) -> list[Sample]:
    """Oldest first. Some stations spread one moment over several entries."""
    moments: dict[float | None, list[Body]] = defaultdict(list)
    for entry in fields.parts(meter_values):
        moments[fields.time_s(entry.get("timestamp"))] += fields.parts(entry.get("sampledValue"))
    return [_sample(at_s, moments[at_s], voltage_v) for at_s in sorted(moments, key=_or_zero)]


def _or_zero(time_s: float | None) -> float:
    return time_s or 0.0


def _sample(time_s: float | None, values: list[Body], voltage_v: float) -> Sample:
    found: dict[str, dict[str, float]] = defaultdict(dict)
    for value in values:
        measurand = fields.text(value.get("measurand")) or ENERGY
        if (amount := _amount(measurand, value)) is not None:
            found[measurand][fields.text(value.get("phase")).removesuffix("-N")] = amount
    power_kw, current_a = _total(found[POWER]), None
    if found[CURRENT].keys() & PHASES:
        l1, l2, l3 = (found[CURRENT].get(phase, 0.0) for phase in PHASES)
        current_a = (l1, l2, l3)
        power_kw = sum(current_a) * voltage_v / 1000 if power_kw is None else power_kw
    soc_pct = found["SoC"].get(_TOTAL)
    soc_pct = soc_pct if soc_pct is not None and 0 <= soc_pct <= 100 else None
    return Sample(time_s, power_kw, _total(found[ENERGY]), current_a, soc_pct)


def _amount(measurand: str, value: Body) -> float | None:
    measure = fields.part(value.get("unitOfMeasure"))
    unit = fields.text(value.get("unit") or measure.get("unit")).lower()
    factor = _FACTORS.get(measurand, {}).get(unit)
    amount, exponent = fields.number(value.get("value")), fields.whole(measure.get("multiplier"))
    if factor is None or amount is None or abs(exponent or 0) > 9 or abs(amount) > 1e15:
        return None
    if value.get("location") == "Inlet" or value.get("format") == "SignedData":
        return None  # the inlet may feed other connectors too
    return round(amount * factor * 10.0 ** (exponent or 0), 6)


def _total(by_phase: dict[str, float]) -> float | None:
    amounts = [by_phase[phase] for phase in PHASES if phase in by_phase]
    return by_phase.get(_TOTAL, sum(amounts) if amounts else None)
