"""Cars that keep to a timetable, for the planner: every stay in the horizon, linked by trips."""

from dataclasses import replace

from wattward.control.snapshot import PresentCar, Snapshot
from wattward.planning.known import known_car
from wattward.planning.problem import Car
from wattward.series.case import Stay
from wattward.series.timetable import occurrences, stays_between
from wattward.site.devices import Charger
from wattward.site.vehicle import Vehicle


def timetabled_cars(snapshot: Snapshot, end_s: float) -> tuple[Car, ...]:
    """A car whose driver has other plans, or whose level is unknown, is left out."""
    site, cars = snapshot.site, list[Car]()
    present = {car.charger: car for car in snapshot.cars}
    for charger in site.chargers:
        if charger.vehicle is None:
            continue
        if (here := present.get(charger.id)) is None:
            cars += (known_car(site, s) for s in _later(snapshot, charger, charger.vehicle, end_s))
        elif stays := _from_now(snapshot, charger, charger.vehicle, here, end_s):
            first, *later = (known_car(site, stay) for stay in stays)
            cars += [as_it_is(first, here), *later]
    return tuple(cars)


def _later(snapshot: Snapshot, charger: Charger, vehicle: Vehicle, end_s: float) -> list[Stay]:
    """A car that is away is expected at the end of its next trip, with the least it can have."""
    trips = occurrences(vehicle.trips, snapshot.site.zone, snapshot.now_s, end_s)
    if not trips:
        return []
    target_pct = vehicle.target_pct(trips[0].window)
    soc_pct = (target_pct - vehicle.used_pct(trips[0].window), target_pct)
    return stays_between(snapshot.site, charger, trips[1:], (trips[0].end_s, end_s), soc_pct)


def _from_now(
    snapshot: Snapshot, charger: Charger, vehicle: Vehicle, car: PresentCar, end_s: float
) -> list[Stay]:
    site, now_s, wishes = snapshot.site, snapshot.now_s, car.wishes
    trips = [t for t in occurrences(vehicle.trips, site.zone, now_s, end_s) if t.start_s > now_s]
    if not trips or car.needs.need_kwh is None or wishes.mode != "smart":
        return []
    target_pct = vehicle.target_pct(trips[0].window)
    as_timetabled = (trips[0].start_s, target_pct, vehicle.max_soc_pct, None)
    asked = (wishes.departure_s, wishes.target_soc_pct, wishes.max_soc_pct, wishes.max_energy_kwh)
    if asked != as_timetabled:
        return []
    level_pct = target_pct - 100 * car.needs.need_kwh * charger.efficiency / vehicle.capacity_kwh
    return stays_between(site, charger, trips, (now_s, end_s), (level_pct, target_pct))


def as_it_is(planned: Car, car: PresentCar) -> Car:
    """What has been seen of this stay, and asked for it, comes before the site file."""
    max_kw = min(planned.max_kw, car.accepts_kw or planned.max_kw)
    return replace(
        planned,
        min_kw=min(planned.min_kw, max_kw),
        max_kw=max_kw,
        discharge_kw=0.0 if car.needs.spare_kwh is None else planned.discharge_kw,
        spare_kwh=car.needs.spare_kwh or 0.0,
        priority=planned.priority if car.wishes.priority is None else car.wishes.priority,
        phase_count=car.phase_count,
        running=car.running,
    )
