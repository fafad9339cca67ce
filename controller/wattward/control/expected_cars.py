"""The cars that are here, for the planner: what was stated, weighed by experience."""

import numpy as np

from wattward.control.snapshot import PresentCar, Snapshot
from wattward.forecast.stays import Arrival, believe
from wattward.planning.problem import Car
from wattward.series.clock import HOUR_S
from wattward.series.slots import Floats
from wattward.site.model import Site

_MARGIN_S = 1800.0  # cars taper, so the last half hour is used only if it must be
_TAPER_PRICE = 0.05  # of the typical price
_HONEST_SHARE = 0.1  # of drivers, taken to need all that they stated whatever the past says
_LEAST_EXTRA = 0.1
_UNHEARD_OF_PER_HOUR = 4e-4  # the chance that a silent driver leaves when none has left before
_STATED_REGRET, _SILENT_REGRET = (5.0, 0.04), (2.0, 0.025)  # of the typical and the peak price


def expected_cars(
    snapshot: Snapshot, edges_s: Floats, buy: Floats, sell: Floats
) -> tuple[Car, ...]:
    typical = max(float(np.abs(buy).mean()), 1e-3)
    spread = float(buy.max() - min(buy.min(), sell.min()))
    cars = (
        _expected(snapshot, car, edges_s, typical, spread)
        for car in snapshot.cars
        if car.wishes.mode in ("smart", "now")
    )
    return tuple(car for car in cars if car)


def _expected(
    snapshot: Snapshot,
    car: PresentCar,
    edges_s: Floats,
    typical: float,
    spread: float,
) -> Car | None:
    site, now_s, wishes, needs = snapshot.site, snapshot.now_s, car.wishes, car.needs
    charger = site.charger[car.charger]
    if needs.room_kwh is not None and needs.room_kwh <= 1e-3 and not needs.spare_kwh:
        return None
    rating = site.rating(charger, car.phase_count)
    max_kw = min(rating.max_kw, car.accepts_kw or np.inf)
    min_kw = min(
        max_kw, site.rating(charger, 1).min_kw if charger.switches_phases else rating.min_kw
    )
    stated_kwh = None if needs.need_kwh is None else round(car.level_kwh + needs.need_kwh, 6)
    arrival = Arrival(car.charger, car.driver, car.arrival_s, wishes.departure_s, stated_kwh)
    belief = believe(snapshot.history.stays, arrival, car.level_kwh, max_kw, edges_s, site.zone)

    regret = _regret_per_kwh(site, typical, wishes.departure_s is not None)
    need_kwh, departure_s, promised = belief.need_kwh, belief.latest_departure_s, False
    if needs.need_kwh is not None and (needs.need_kwh > 1e-3 or needs.room_kwh is not None):
        need_kwh, promised = min(need_kwh, needs.need_kwh), wishes.departure_s is not None
    elif needs.need_kwh is not None:
        regret *= max(_LEAST_EXTRA, belief.wants_more)  # its target is met, but it may take more
    room_kwh = need_kwh if needs.room_kwh is None else needs.room_kwh
    need_kwh = min(need_kwh, room_kwh)
    risk = regret * belief.risk
    if wishes.departure_s is None:
        risk += regret * _UNHEARD_OF_PER_HOUR * (edges_s[:-1] - now_s) / HOUR_S
    if promised and wishes.departure_s is not None and needs.need_kwh is not None:
        departure_s = wishes.departure_s
        risk += _TAPER_PRICE * typical * (edges_s[1:] > departure_s - _MARGIN_S)
        # Less than the target may be planned, but no price takes the time for all of it away.
        if (doubted_kwh := needs.need_kwh - need_kwh) > 0.05:
            too_late = edges_s[1:] > departure_s - HOUR_S * doubted_kwh / max_kw
            risk += max(_HONEST_SHARE * regret, 1.1 * spread) * (too_late & ~too_late[0])
    if wishes.mode == "now" or departure_s <= now_s:
        departure_s, promised = now_s + max(need_kwh, 0.0) / max_kw * HOUR_S, True
        departure_s = max(departure_s, float(edges_s[1]))
    may_give = needs.spare_kwh is not None and promised and wishes.mode == "smart"
    return Car(
        charger=car.charger,
        arrival_s=now_s,
        departure_s=departure_s,
        need_kwh=need_kwh,
        room_kwh=max(room_kwh, 0.0),
        min_kw=min_kw,
        max_kw=max_kw,
        discharge_kw=site.discharge_kw(charger, car.phase_count) if may_give else 0.0,
        spare_kwh=(needs.spare_kwh or 0.0) if may_give else 0.0,
        priority=charger.priority if wishes.priority is None else wishes.priority,
        phase_count=car.phase_count,
        running=car.running,
        worth_per_kwh=None if promised else typical + 3 * regret,
        risk_per_kwh=risk,
    )


def _regret_per_kwh(site: Site, typical: float, has_stated: bool) -> float:
    """What a kWh costs, beyond its price, if the car leaves without it.

    A driver who gave a time has the stronger claim. Part of the peak price is added so that a
    dear peak does not simply push the risk onto drivers.
    """
    of_price, of_peak = _STATED_REGRET if has_stated else _SILENT_REGRET
    return of_price * typical + of_peak * site.tariff.peak_price_per_kw
