"""Keeps ages and timers true across a restart or a jump of the clock."""

from collections.abc import Callable
from dataclasses import fields, replace

from wattward.control.state import NEVER, Offer, State, Telemetry, Visit


def restart(state: State, now_s: float) -> None:
    """Old readings no longer count, and devices may have dropped their setpoints."""
    # A clock with no battery can wake up earlier than it stopped.
    _retime(state, lambda time_s: min(time_s, now_s))
    for telemetry in (*state.telemetry.values(), *state.meters.values(), state.load):
        telemetry.seen_s, telemetry.is_outdated = NEVER, True
    state.started_s, state.plan_failure, state.planless_since_s = now_s, None, None
    state.replan_reason = "start"
    state.bookings = {d: replace(b, is_told=b.state == "new") for d, b in state.bookings.items()}


def jump(state: State, by_s: float, now_s: float) -> None:
    """Ages and timers go on as if nothing had happened. Appointments keep their clock time."""
    _retime(state, lambda time_s: time_s + by_s)
    state.request_stamps_s = {name: min(s, now_s) for name, s in state.request_stamps_s.items()}
    state.tracks, state.plan, state.planless_since_s = {}, None, None
    state.quarter.start_s = NEVER
    state.request_plan("clock jump")


def _retime(state: State, moved: Callable[[float], float]) -> None:
    """Move every time in the past that an age is measured from."""
    readings = (*state.telemetry.values(), *state.meters.values(), state.load)
    timed: list[Telemetry | Offer | Visit] = [*readings, *state.offers.values()]
    timed += state.visits.values()
    for item in timed:
        for name in (field.name for field in fields(item) if field.name.endswith("_s")):
            if (time_s := getattr(item, name)) not in (None, NEVER):
                setattr(item, name, moved(time_s))
    for telemetry in readings:
        telemetry.stamp_s = NEVER
    for offer in state.offers.values():
        offer.sent_s = NEVER
    for wishes in state.wishes.values():
        wishes.asked_s = moved(wishes.asked_s)
    state.bookings = {d: replace(b, asked_s=moved(b.asked_s)) for d, b in state.bookings.items()}
    state.alerted = {key: moved(time_s) for key, time_s in state.alerted.items()}
    state.faults_since_s = {name: moved(time_s) for name, time_s in state.faults_since_s.items()}
    state.started_s = None if state.started_s is None else moved(state.started_s)
    state.snapshot_s, state.unbalanced_since_s = NEVER, None
