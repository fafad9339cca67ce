"""The parts of a problem that need no forecast: stays that are known, and the tariff's months."""

import math
from collections.abc import Iterator
from dataclasses import replace

from wattward.planning.plan import Turn
from wattward.planning.problem import Car, PeakMonth
from wattward.series.case import Stay
from wattward.series.clock import month_end_s
from wattward.site.model import Site
from wattward.site.tariff import Tariff


def known_car(site: Site, stay: Stay) -> Car:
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
        carries_over=stay.carries_over,
    )


def stay_of(turn: Turn, request: Stay) -> Stay:
    stay = replace(request, arrival_s=turn.start_s, departure_s=turn.end_s)
    return replace(stay, charger=turn.charger, energy_kwh=turn.energy_kwh)


def billed_months(
    site: Site, start_s: float, end_s: float, reached_kw: float = 0.0
) -> Iterator[PeakMonth]:
    """Each month's peak at the tariff's plain price; none if peaks cost nothing."""
    tariff = site.tariff
    while (tariff.peak_price_per_kw or tariff.fine_per_kw) and start_s < end_s:
        start_s = month_end_s(start_s, site.zone)
        yield PeakMonth(start_s, reached_kw, ((math.inf, tariff.peak_price_per_kw),))
        reached_kw = 0.0


def with_fine(month: PeakMonth, tariff: Tariff) -> PeakMonth:
    """Add the fine to the price of every kW above the contracted power."""
    if (contracted_kw := tariff.contracted_kw) is None:
        return month
    if not tariff.peak_price_per_kw:
        free_kw = max(month.reached_kw, contracted_kw)
        return PeakMonth(month.end_s, free_kw, ((math.inf, tariff.fine_per_kw),))
    tiers, left_kw = [], max(0.0, contracted_kw - month.reached_kw)
    for width_kw, price in month.tiers:
        within_kw = min(width_kw, left_kw)
        tiers += [(within_kw, price), (width_kw - within_kw, price + tariff.fine_per_kw)]
        left_kw -= within_kw
    return PeakMonth(month.end_s, month.reached_kw, tuple(tier for tier in tiers if tier[0]))
