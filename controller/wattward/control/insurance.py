"""What a kWh stored now is worth as insurance against a new peak.

Scenarios are means of many days, so they miss the rare and the brief, which is what sets a
month's peak. Here each past day counts alone. In each, some span from now sets the least possible
peak: its demand, less what batteries hold, over its length. One more kWh in a battery, or in a
car that is due within that span, lowers that peak by one over the length. The mean saving, over
the days whose peak would be a new one, is a reward on the first step.
"""

from dataclasses import replace

import numpy as np

from wattward.planning.problem import Car, PeakMonth, Problem
from wattward.series.clock import HOUR_S
from wattward.series.slots import Floats

_LIKELY_GONE = 0.25
# Five equally likely factors. They lean high: no live controller reaches the least possible peak.
_BLUR = np.array([0.9, 1.0, 1.05, 1.12, 1.22])


def insured(problem: Problem, demand_kwh: Floats, weights: Floats) -> Problem:
    """`demand_kwh` has a row per day: the energy needed by each step's end, present cars aside."""
    ends_s = problem.edges_s[1 : demand_kwh.shape[1] + 1]
    if not problem.peaks or len(ends_s) < 2:
        return problem
    hours = (ends_s - problem.edges_s[0]) / HOUR_S
    cars_kwh = np.array([_due_kwh(problem, car, ends_s) for car in problem.cars])
    due_kwh = demand_kwh + cars_kwh.sum(axis=0) - _stored_kwh(problem, hours)
    needed_kw = (due_kwh / hours)[:, 1:]  # the first step is known, so it holds no surprise
    end = needed_kw.argmax(axis=1) + 1
    # A few dozen days are a small sample, so each stands for a range around it.
    peaks_kw = needed_kw.max(axis=1)[:, None] * _BLUR
    saving = _price_at(problem.peaks[0], peaks_kw).mean(axis=1) / hours[end].clip(min=1)
    worth = np.bincount(end, weights * saving, len(hours))
    cars = (
        replace(car, insurance_per_kwh=float(worth[own_kwh > 0].sum()))
        for car, own_kwh in zip(problem.cars, cars_kwh, strict=True)
    )
    return replace(problem, cars=tuple(cars), insurance_per_kwh=float(worth.sum()))


def _due_kwh(problem: Problem, car: Car, ends_s: Floats) -> Floats:
    """What a car must have by each time, if it charges flat out from then on."""
    due_s = car.departure_s
    if car.worth_per_kwh is not None and car.risk_per_kwh is not None:
        gone = car.risk_per_kwh.searchsorted(_LIKELY_GONE * car.risk_per_kwh.max())
        due_s = min(due_s, float(problem.edges_s[gone]))
    reachable_kwh = min(car.need_kwh, car.max_kw * (due_s - problem.edges_s[0]) / HOUR_S)
    later_kwh = car.max_kw * (due_s - ends_s).clip(min=0) / HOUR_S
    return np.asarray((reachable_kwh - later_kwh).clip(min=0))


def _stored_kwh(problem: Problem, hours: Floats) -> Floats:
    """What batteries can give within each number of hours."""
    total_kwh = np.zeros(len(hours))
    for name, stored_kwh in problem.stored_kwh.items():
        battery = problem.site.battery[name]
        usable_kwh = max(0.0, stored_kwh - battery.floor_kwh) * battery.discharge_efficiency
        total_kwh += (battery.max_discharge_kw * hours).clip(max=usable_kwh)
    return total_kwh


def _price_at(month: PeakMonth, peak_kw: Floats) -> Floats:
    widths_kw, prices = zip(*month.tiers, strict=True)
    tops_kw = month.reached_kw + np.cumsum([0.0, *widths_kw])
    return np.asarray(np.array([0.0, *prices])[tops_kw.searchsorted(peak_kw)])
