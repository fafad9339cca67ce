"""The cars that are here, for the planner: what was stated, weighed by experience."""

import numpy as np

from wattward.control.snapshot import PresentCar, Snapshot
from wattward.forecast.stays import Arrival, believe
from wattward.knobs import K
from wattward.planning.problem import Car
from wattward.series.clock import HOUR_S
from wattward.series.slots import Floats

_MARGIN_S = 1800.0  # cars taper, so the last half hour is used only if it must be


def expected_cars(snapshot: Snapshot, edges_s: Floats, buy: Floats) -> tuple[Car, ...]:
    site = snapshot.site
    typical = max(float(np.abs(buy).mean()), 1e-3)
    cars = (
        _expected(snapshot, car, edges_s, typical)
        for car in snapshot.cars
        if car.wishes.mode in ("smart", "now")
    )
    return tuple(car for car in cars if car)


def _expected(
    snapshot: Snapshot,
    car: PresentCar,
    edges_s: Floats,
    typical: float,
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

    peak_price = site.tariff.peak_price_per_kw
    regret = K["worth"] * typical + K["peak_share"] * peak_price
    if wishes.departure_s is not None:
        regret = K["sworth"] * typical + K["speak"] * peak_price
    need_kwh, departure_s, promised = belief.need_kwh, belief.latest_departure_s, False
    if needs.need_kwh is not None and needs.need_kwh > 1e-3:
        need_kwh = min(need_kwh, needs.need_kwh)
        promised = wishes.departure_s is not None
    elif needs.need_kwh is not None and needs.room_kwh is not None:
        need_kwh, promised = needs.need_kwh, wishes.departure_s is not None
    elif needs.need_kwh is not None:
        regret *= max(0.1, belief.wants_more)
    room_kwh = need_kwh if needs.room_kwh is None else needs.room_kwh
    need_kwh = min(need_kwh, room_kwh)
    risk = regret * belief.risk
    if promised and wishes.departure_s is not None:
        departure_s = wishes.departure_s
        risk = risk + 0.05 * typical * (edges_s[1:] > departure_s - _MARGIN_S)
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
        worth_per_kwh=None if promised else typical + K["short"] * regret,
        risk_per_kwh=risk,
    )
