"""Queues, for the planner: a turn that is held is an ordinary car, and the rest are requests."""

from dataclasses import replace

from wattward.control.bookings import HELD, UNANSWERED
from wattward.control.expected_trips import as_it_is
from wattward.control.snapshot import Snapshot
from wattward.planning.known import known_car, stay_of
from wattward.planning.plan import Turn
from wattward.planning.problem import Car
from wattward.series.case import Stay


def open_requests(snapshot: Snapshot) -> tuple[Stay, ...]:
    """No turn begins before its driver has had time to answer."""
    requests = []
    for booking in snapshot.bookings:
        if booking.state in UNANSWERED:
            request = booking.request
            ready_s = snapshot.now_s + 60 * snapshot.site.queue[request.charger].answer_minutes
            requests.append(replace(request, arrival_s=max(request.arrival_s, ready_s)))
    return tuple(requests)


def booked_cars(snapshot: Snapshot) -> tuple[Car, ...]:
    return tuple(
        _car(snapshot, booking.request, booking.turn)
        for booking in snapshot.bookings
        if booking.turn and booking.state in HELD
    )


def last_turn_s(snapshot: Snapshot) -> float:
    """When every turn that may yet be offered or served is over."""
    queues = snapshot.site.queue
    ends_s = (
        b.turn.end_s
        if b.turn
        else b.request.departure_s + 60 * queues[b.request.charger].max_late_minutes
        for b in snapshot.bookings
    )
    return max(ends_s, default=snapshot.now_s)


def _car(snapshot: Snapshot, request: Stay, turn: Turn) -> Car:
    car = known_car(snapshot.site, stay_of(turn, request))
    if snapshot.now_s < turn.start_s:
        return car
    here = next((each for each in snapshot.cars if each.charger == turn.charger), None)
    if here is None or here.needs.need_kwh is None:  # it may be just about to plug in
        return replace(car, arrival_s=snapshot.now_s)
    room_kwh = car.room_kwh - here.level_kwh if here.needs.room_kwh is None else here.needs.room_kwh
    return replace(
        as_it_is(car, here),
        arrival_s=snapshot.now_s,
        need_kwh=here.needs.need_kwh,
        room_kwh=max(0.0, room_kwh),
    )
