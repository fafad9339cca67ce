"""Turns the visits that the controller follows into the stays of a case.

No log says what a car needed. One that refused power is taken to have needed what it got, and any
other what its driver asked for, if that is more. A stay that the window cuts is cut with it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from wattward.control.decision import Setpoint
from wattward.control.state import Visit, Wishes
from wattward.control.visits import IDLE_KW, NO_WISHES, level_kwh, needs
from wattward.series.case import Stay
from wattward.service.core import Core
from wattward.site.devices import Charger


@dataclass(slots=True)
class _OpenStay:
    charger: Charger
    visit: Visit  # the controller's own, which it keeps up to date
    wishes: Wishes
    arrival_s: float
    earlier_kwh: float  # delivered before the window
    arrival_soc_pct: float | None = None
    is_full: bool = False
    is_cut_short: bool = False


class StayBook:
    def __init__(self) -> None:
        self.stays: list[tuple[Stay, float]] = []  # each with the energy that it missed
        self._open: dict[str, _OpenStay] = {}
        self._offered_since_s: dict[str, float] = {}

    def offer(self, setpoints: Iterable[Setpoint], now_s: float) -> None:
        """Take the setpoints that were really sent."""
        for setpoint in setpoints:
            if setpoint.power_kw > 0:
                self._offered_since_s.setdefault(setpoint.device, now_s)
            else:
                self._offered_since_s.pop(setpoint.device, None)

    def follow(self, name: str, now_s: float, core: Core) -> None:
        state, stay = core.state, self._open.get(name)
        visit = state.visits.get(name)
        if stay and not (visit and visit.arrival_s == stay.visit.arrival_s):
            self._finish(self._open.pop(name), now_s)
            stay = None
        if visit is None:
            return
        if stay is None:
            charger = core.site.charger[name]
            earlier_kwh = level_kwh(charger, visit)
            stay = self._open[name] = _OpenStay(charger, visit, NO_WISHES, now_s, earlier_kwh)
        stay.visit, stay.wishes = visit, state.wishes.get(name, NO_WISHES)
        if stay.arrival_soc_pct is None:
            stay.arrival_soc_pct = _arrival_soc_pct(stay)
        offered_s = now_s - self._offered_since_s.get(name, math.inf)
        if (state.telemetry[name].power_kw or 0.0) > IDLE_KW:
            stay.is_full = False
        elif offered_s > core.site.control.reaction_seconds and visit.charged_kwh > 0:
            stay.is_full = True

    def close(self, end_s: float) -> None:
        for stay in self._open.values():
            if (stay.wishes.departure_s or math.inf) > end_s:  # the rest is due after the window
                stay.is_cut_short = True
                got_kwh = level_kwh(stay.charger, stay.visit)
                stay.wishes = replace(
                    stay.wishes, departure_s=end_s, energy_kwh=got_kwh, target_soc_pct=None
                )
            self._finish(stay, end_s)
        self._open.clear()
        self.stays.sort(key=lambda pair: pair[0].arrival_s)

    def _finish(self, stay: _OpenStay, departure_s: float) -> None:
        if departure_s <= stay.arrival_s:
            return
        visit, wishes = replace(stay.visit, full_at_kwh=None), stay.wishes
        got_kwh = max(0.0, level_kwh(stay.charger, visit) - stay.earlier_kwh)
        short_kwh = needs(stay.charger, visit, replace(wishes, max_soc_pct=None)).need_kwh
        stated_kwh = None if short_kwh is None else round(max(0.0, got_kwh + short_kwh), 6)
        missed_kwh = 0.0 if stay.is_full else max(0.0, short_kwh or 0.0)
        has_level = stay.arrival_soc_pct is not None
        takes_more = has_level and wishes.max_soc_pct is not None and stated_kwh is not None
        finished = Stay(
            charger=stay.charger.id,
            arrival_s=stay.arrival_s,
            departure_s=departure_s,
            energy_kwh=(stated_kwh or 0.0) if takes_more else round(got_kwh + missed_kwh, 6),
            stated_departure_s=wishes.departure_s,
            stated_kwh=stated_kwh,
            capacity_kwh=visit.capacity_kwh,
            arrival_soc_pct=stay.arrival_soc_pct,
            min_soc_pct=wishes.min_soc_pct if has_level and wishes.allow_discharge else None,
            max_soc_pct=wishes.max_soc_pct if has_level else None,
            driver=visit.driver,
            is_cut_short=stay.is_cut_short,
        )
        self.stays.append((finished, missed_kwh))


def _arrival_soc_pct(stay: _OpenStay) -> float | None:
    visit = stay.visit
    if visit.soc_pct is None or not visit.capacity_kwh:
        return None
    gained_kwh = (visit.soc_level_kwh - stay.earlier_kwh) * stay.charger.efficiency
    return min(100.0, max(0.0, visit.soc_pct - 100 * gained_kwh / visit.capacity_kwh))
