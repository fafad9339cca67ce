"""What the plan holds for one car: when it is ready, and what the rest will cost."""

from dataclasses import dataclass

import numpy as np

from wattward.control.overview import Overview
from wattward.control.visits import NO_WISHES
from wattward.series.clock import HOUR_S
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
    # The plan may doubt a stated amount, and then only keeps the time free for the rest.
    unplanned_kwh = (need_kwh or 0.0) - gained_kwh[-1] - short_kwh
    if unplanned_kwh > NEAR_KWH:
        cost += unplanned_kwh * float(plan.buy.mean())
        return Outlook(None if short_kwh else leaves_s, cost)
    goal_kwh = gained_kwh[-1] if need_kwh is None else min(need_kwh, gained_kwh[-1])
    finish_s = _reached_s(edges_s, gained_kwh, goal_kwh)
    if finish_s and leaves_s and not short_kwh:
        finish_s = min(finish_s, leaves_s)
    return Outlook(finish_s if not (short_kwh and leaves_s) else None, cost)


def _reached_s(edges_s: Floats, gained_kwh: Floats, goal_kwh: float) -> float | None:
    """When the goal is reached for good. None if it already is."""
    below = np.flatnonzero(gained_kwh < goal_kwh - 1e-3)
    if not len(below):
        return None
    step = slice(below[-1], below[-1] + 2)
    return float(np.interp(goal_kwh, gained_kwh[step], edges_s[step]))
