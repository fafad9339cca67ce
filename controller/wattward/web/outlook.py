"""What the plan holds for one car: when it is ready, and what the rest will cost."""

from dataclasses import dataclass

import numpy as np

from wattward.control.overview import Overview
from wattward.control.visits import NO_WISHES
from wattward.series.clock import HOUR_S, QUARTER_S
from wattward.series.slots import Floats

NEAR_KWH = 0.2  # a car this close to its target has met it


@dataclass(frozen=True, slots=True)
class Outlook:
    finish_s: float | None = None
    cost: float | None = None  # from now on, at the buy price


def is_planned(seen: Overview, charger: str) -> bool:
    """Whether the plan knows this car, and its driver's latest wishes."""
    car, asked_s = seen.cars.get(charger), seen.wishes.get(charger, NO_WISHES).asked_s
    return bool(car and car.is_in_plan and seen.plan and seen.plan.start_s >= asked_s)


def shortfalls_kwh(seen: Overview) -> dict[str, float]:
    """What each car that is here will lack when it leaves."""
    short = {}
    for shortfall in seen.plan.shortfalls if seen.plan else ():
        leaves_s = seen.wishes.get(shortfall.subject, NO_WISHES).departure_s or np.inf
        is_this_stay = shortfall.time_s <= leaves_s + HOUR_S or leaves_s <= seen.now_s
        if is_this_stay and is_planned(seen, shortfall.subject):
            short[shortfall.subject] = shortfall.amount
    for name, car in seen.cars.items():
        if (seen.wishes.get(name, NO_WISHES).departure_s or np.inf) <= seen.now_s:
            short[name] = car.needs.need_kwh or 0.0
    return {name: kwh for name, kwh in short.items() if kwh > NEAR_KWH}


def outlook(seen: Overview, charger: str, short_kwh: float = 0.0) -> Outlook:
    plan, wishes = seen.plan, seen.wishes.get(charger, NO_WISHES)
    if plan is None or not is_planned(seen, charger) or wishes.mode in ("solar", "off"):
        return Outlook()
    need_kwh = seen.cars[charger].needs.need_kwh
    leaves_s = wishes.departure_s if (wishes.departure_s or 0) > seen.now_s else None
    edges_s = plan.edges_s.clip(seen.now_s, None)
    # A later stay of a timetabled car is in the same series, and is left out.
    power_kw = plan.power_kw.get(charger, 0.0) * (edges_s[:-1] < (leaves_s or np.inf))
    energy_kwh = power_kw * np.diff(edges_s) / HOUR_S
    lost_kwh = energy_kwh.clip(max=0) * (seen.site.charger[charger].efficiency ** -2 - 1)
    gained_kwh = np.r_[0.0, (energy_kwh + lost_kwh).cumsum()]
    cost = float(energy_kwh @ plan.buy)
    planned_kwh = float(gained_kwh[-1])
    rest_kwh = 0.0 if need_kwh is None else max(0.0, need_kwh - planned_kwh - short_kwh)
    cost += rest_kwh * float(plan.buy.mean())
    if short_kwh and leaves_s:
        return Outlook(None, cost)
    # A car may lag a little behind the plan. If much is missing, the plan doubts the stated
    # amount or ends too early, and only keeps the time for it free.
    rest_s = HOUR_S * rest_kwh / seen.site.rating(seen.site.charger[charger]).max_kw
    if rest_s > QUARTER_S:
        return Outlook(leaves_s, cost)
    goal_kwh = planned_kwh if need_kwh is None else min(need_kwh, planned_kwh)
    if (reached_s := _reached_s(edges_s, gained_kwh, goal_kwh)) is None:
        return Outlook(leaves_s if rest_kwh > NEAR_KWH else None, cost)
    return Outlook(min(reached_s + rest_s, leaves_s or np.inf), cost)


def _reached_s(edges_s: Floats, gained_kwh: Floats, goal_kwh: float) -> float | None:
    """When the goal is reached for good. None if it already is."""
    below = np.flatnonzero(gained_kwh < goal_kwh - 1e-3)
    if not len(below):
        return None
    step = slice(below[-1], below[-1] + 2)
    return float(np.interp(goal_kwh, gained_kwh[step], edges_s[step]))
