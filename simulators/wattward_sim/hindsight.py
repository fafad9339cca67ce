"""One optimisation over a window, with everything known."""

import math

from wattward.planning.plan import Plan
from wattward.planning.problem import Car, PeakMonth, Problem
from wattward.series.case import Stay
from wattward.series.clock import month_end_s
from wattward.site.model import Site
from wattward_sim.outcome import Outcome, Served, Trace
from wattward_sim.window import Window

# Minimum powers in every step cost more than the relaxation shows, so less can be proven.
_GAP = {False: 0.0008, True: 0.0035}  # by `exact`


def hindsight_problem(site: Site, window: Window, exact: bool = False) -> Problem:
    return Problem(
        site=site,
        edges_s=window.edges_s,
        load_kw=window.load_kw,
        buy=window.buy,
        sell=window.sell,
        available_kw={name: kw.at(window.edges_s[:-1]) for name, kw in window.available_kw.items()},
        stored_kwh={battery.id: battery.kwh(battery.initial_soc_pct) for battery in site.batteries},
        cars=tuple(_car(site, stay) for stay in window.stays),
        peaks=_months(site, window),
        rolling=False,
        exact=exact,
        gap=_GAP[exact],
    )


def outcome_of(site: Site, window: Window, plan: Plan) -> Outcome:
    missed_kwh = {(short.subject, short.time_s): short.amount for short in plan.shortfalls}
    served = [Served(s, missed_kwh.get((s.charger, s.departure_s), 0.0)) for s in window.stays]
    return Outcome.of(Trace(site, window, plan.power_kw), served)


def _car(site: Site, stay: Stay) -> Car:
    charger = site.charger[stay.charger]
    rating = site.rating(charger)

    def kwh_to(soc_pct: float | None) -> float | None:
        if soc_pct is None or stay.capacity_kwh is None or stay.arrival_soc_pct is None:
            return None
        return stay.capacity_kwh * (soc_pct - stay.arrival_soc_pct) / 100 / charger.efficiency

    floor_kwh, ceiling_kwh = kwh_to(stay.min_soc_pct), kwh_to(stay.max_soc_pct)
    return Car(
        charger=charger.id,
        arrival_s=stay.arrival_s,
        departure_s=stay.departure_s,
        need_kwh=stay.energy_kwh,
        room_kwh=stay.energy_kwh if ceiling_kwh is None else max(0.0, ceiling_kwh),
        min_kw=site.rating(charger, 1).min_kw if charger.switches_phases else rating.min_kw,
        max_kw=rating.max_kw,
        discharge_kw=0.0 if floor_kwh is None else site.discharge_kw(charger),
        spare_kwh=max(0.0, -(floor_kwh or 0.0)),
        priority=charger.priority,
    )


def _months(site: Site, window: Window) -> tuple[PeakMonth, ...]:
    months: list[PeakMonth] = []
    end_s = window.start_s
    while site.tariff.peak_price_per_kw and end_s < window.end_s:
        end_s = month_end_s(end_s, site.zone)
        months.append(PeakMonth(end_s, 0.0, ((math.inf, site.tariff.peak_price_per_kw),)))
    return tuple(months)
