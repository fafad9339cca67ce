"""Each car's stay, with its charger's power drawn as a strip."""

from dataclasses import dataclass

import numpy as np

from wattward.series.case import Stay
from wattward.series.clock import DAY_S, local_text
from wattward.series.slots import Slots
from wattward_sim.outcome import NOISE, Outcome
from wattward_sim.trace import Trace

_WIDTH, _HEIGHT = 1000, 100  # of a strip's viewBox in page.html


@dataclass(frozen=True, slots=True)
class Strip:
    """In SVG coordinates. `left` and `right` bound the stay, and the top is the rating."""

    left: int
    right: int
    outline: str


@dataclass(frozen=True, slots=True)
class StayRow:
    charger: str
    driver: str
    arrival: str
    departure: str
    wanted: str
    missed: str
    is_short: bool
    strip: Strip


def has_one_axis(trace: Trace) -> bool:
    """Over a short window all strips span the window; otherwise each spans its own stay."""
    return trace.window.end_s - trace.window.start_s <= 2 * DAY_S


def stay_rows(outcome: Outcome) -> list[StayRow]:
    trace, zone = outcome.trace, outcome.trace.site.zone
    cars = [(car.stay, car.missed_kwh) for car in outcome.served]
    cars += [(stay, 0.0) for stay in trace.window.stays if stay.is_cut_short]
    return [
        StayRow(
            charger=stay.charger,
            driver=stay.driver or "",
            arrival=local_text(stay.arrival_s, zone),
            departure="beyond the end" if stay.is_cut_short else local_text(stay.departure_s, zone),
            wanted="" if stay.is_cut_short else f"{stay.energy_kwh:z,.1f}",
            missed=f"{missed_kwh:,.2f}" if missed_kwh > NOISE else "",
            is_short=missed_kwh > NOISE,
            strip=_strip(trace, stay),
        )
        for stay, missed_kwh in sorted(cars, key=lambda car: (car[0].arrival_s, car[0].charger))
    ]


def _strip(trace: Trace, stay: Stay) -> Strip:
    window, charger = trace.window, trace.site.charger.get(stay.charger)
    stay_s = (stay.arrival_s, stay.departure_s)
    axis_s = (window.start_s, window.end_s) if has_one_axis(trace) else stay_s
    power = Slots(window.edges_s, trace.of(stay.charger)).between(*stay_s)
    rated_kw = trace.site.rating(charger).max_kw if charger else 0.0  # a replay may have lost it
    most_kw = np.abs(power.values).max(initial=max(rated_kw, NOISE))
    zero = _HEIGHT // 2 if charger and charger.max_discharge_kw else _HEIGHT
    left, right, *xs = (
        np.interp([*stay_s, *power.edges_s[:-1].clip(*stay_s)], axis_s, (0, _WIDTH))
        .round()
        .astype(int)
        .tolist()
    )
    ys = (zero * (1 - power.values / most_kw)).round().astype(int)
    changes = np.flatnonzero(np.diff(ys, prepend=zero))
    steps = "".join(f"H{xs[step]}V{ys[step]}" for step in changes.tolist())
    return Strip(left, right, f"M{left} {zero}{steps}H{right}V{zero}Z")
