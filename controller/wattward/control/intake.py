"""Turns events into state."""

from dataclasses import fields, replace

import numpy as np

from wattward.control import events as e
from wattward.control import quarters, visits
from wattward.control.plausible import Rejected, require_plausible
from wattward.control.state import NEVER, State, Telemetry, Wishes
from wattward.forecast.prices import PAST_DAYS
from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.slots import Slots
from wattward.site.model import Site
from wattward.site.wiring import GRID
from wattward.tariff.prices import Published

FUTURE_DAYS = 14  # of prices and forecasts that are kept
_ZERO_TAIL_S = 4 * HOUR_S
_ZERO_SOC_DOUBT_S = 120.0
_WISH_KEYS = [field.name for field in fields(Wishes) if field.name != "asked_s"]


def take(site: Site, state: State, event: e.Event, now_s: float) -> None:
    """Raises `Rejected`, and then leaves the last good values and their ages as they were."""
    require_plausible(site, event, now_s)
    match event:
        case e.ChargerReading():
            telemetry = _telemetry(state.telemetry, event.device, event)
            _note_answer(site, state, event.device, event, now_s)
            visits.follow(site, state, event, telemetry, min(now_s, event.time_s or now_s))
            power_kw = 0.0 if event.plugged is False and event.power_kw is None else event.power_kw
            _measure(telemetry, event, power_kw, event.current_a, now_s)
        case e.MeterReading():
            _take_meter(site, state, event, now_s)
        case e.LoadReading():
            _require_in_order(state.load, event)
            _measure(state.load, event, event.power_kw, None, now_s)
        case e.PvReading():
            telemetry = _telemetry(state.telemetry, event.device, event)
            _note_answer(site, state, event.device, event, now_s)
            _measure(telemetry, event, max(0.0, event.power_kw), None, now_s)
            telemetry.available_kw = event.available_kw
        case e.BatteryReading():
            telemetry = _telemetry(state.telemetry, event.device, event)
            _note_answer(site, state, event.device, event, now_s)
            _measure(telemetry, event, event.power_kw, None, now_s)
            _take_soc(state, telemetry, event, now_s)
        case e.Heartbeat():
            _take_heartbeat(site, state, event, now_s)
        case e.Request():
            _take_request(state, event, now_s)
        case e.Prices():
            _take_prices(state, event.published, now_s)
        case e.Forecast():
            known = state.forecasts.get(event.kind, Slots()).updated(event.values)
            state.forecasts[event.kind] = known.between(now_s, now_s + FUTURE_DAYS * DAY_S)
            state.request_plan("new forecast")
        case e.OperatorLimit():
            if event != state.limit:
                state.limit = event
                state.request_plan("operator's limit")
        case e.ClockJump():
            _shift_ages(state, event.by_s)
        case e.Started():
            for telemetry in (*state.telemetry.values(), *state.meters.values(), state.load):
                telemetry.seen_s = telemetry.stamp_s = NEVER
            for offer in state.offers.values():
                offer.sent_s = NEVER
            state.started_s, state.plan_failure, state.planless_since_s = now_s, None, None
            state.request_plan("start")


def _telemetry(table: dict[str, Telemetry], name: str, reading: e.Reading) -> Telemetry:
    telemetry = table.get(name) or table.setdefault(name, Telemetry())
    _require_in_order(telemetry, reading)
    return telemetry


def _require_in_order(telemetry: Telemetry, reading: e.Reading) -> None:
    if reading.time_s is not None:
        if reading.time_s < telemetry.stamp_s:
            raise Rejected("out_of_order", "it is older than the last one taken")
        telemetry.stamp_s = reading.time_s


def _measured_s(reading: e.Reading, now_s: float) -> float:
    if reading.time_s is not None:
        return min(reading.time_s, now_s)
    return NEVER if reading.retained else now_s


def _measure(
    telemetry: Telemetry,
    reading: e.Reading,
    power_kw: float | None,
    current_a: e.Currents | None,
    now_s: float,
) -> None:
    if power_kw is None and current_a is None:
        return
    telemetry.previous_kw, telemetry.power_kw = telemetry.power_kw, power_kw
    telemetry.current_a = current_a
    telemetry.power_s = telemetry.seen_s = _measured_s(reading, now_s)


def _note_answer(site: Site, state: State, device: str, reading: e.Reading, now_s: float) -> None:
    offer = state.offer(device)
    if _measured_s(reading, now_s) >= offer.changed_s + site.control.reaction_seconds:
        offer.answered = True


def _take_meter(site: Site, state: State, reading: e.MeterReading, now_s: float) -> None:
    telemetry = _telemetry(state.meters, reading.point, reading)
    _measure(telemetry, reading, reading.power_kw, reading.current_a, now_s)
    if reading.point != GRID:
        return
    if reading.grid_up is not None and reading.grid_up != state.grid_up:
        state.grid_up = reading.grid_up
        state.request_plan("grid up" if reading.grid_up else "grid down")
    if (
        reading.power_kw is not None
        and now_s - telemetry.seen_s <= site.control.stale_after_seconds
    ):
        quarters.advance(site, state, now_s)
        quarters.hold(state.quarter.grid_import_kw, max(0.0, reading.power_kw), now_s)


def _take_soc(state: State, telemetry: Telemetry, reading: e.BatteryReading, now_s: float) -> None:
    if reading.soc_pct is None:
        return
    if reading.soc_pct == 0 and (telemetry.soc_pct or 0) > 10:
        telemetry.zero_soc_since_s = telemetry.zero_soc_since_s or now_s
        if now_s - telemetry.zero_soc_since_s < _ZERO_SOC_DOUBT_S:
            raise Rejected("implausible", "soc_pct fell to 0 at once; waiting to see if it stays")
    if telemetry.soc_pct is None or abs(reading.soc_pct - telemetry.soc_pct) > 20:
        state.request_plan("battery level")
    telemetry.soc_pct, telemetry.zero_soc_since_s = reading.soc_pct, None
    telemetry.soc_s = _measured_s(reading, now_s)


def _take_heartbeat(site: Site, state: State, beat: e.Heartbeat, now_s: float) -> None:
    table = state.telemetry if beat.device in site.device else state.meters
    telemetry = table.setdefault(beat.device, Telemetry())
    if not beat.online:
        telemetry.seen_s = NEVER
    elif (heard_s := _measured_s(beat, now_s)) > telemetry.seen_s:
        if beat.device in site.charger and telemetry.power_kw is not None:
            # Energy is counted, and a car's appetite judged, at readings.
            same = e.ChargerReading(
                beat.device, None, telemetry.power_kw, current_a=telemetry.current_a
            )
            take(site, state, same, now_s)
        elif beat.device == GRID and telemetry.power_kw is not None:
            take(site, state, e.MeterReading(GRID, telemetry.power_kw, telemetry.current_a), now_s)
        _note_answer(site, state, beat.device, beat, now_s)
        telemetry.seen_s = telemetry.soc_s = heard_s


def _take_request(state: State, request: e.Request, now_s: float) -> None:
    last_s = state.request_stamps_s.get(request.device, NEVER)
    if request.retained and (request.time_s is None or request.time_s <= last_s):
        raise Rejected("retained", "a retained request is not run again; publish it unretained")
    if request.time_s is not None:
        if request.time_s < last_s:
            raise Rejected("out_of_order", "it is older than the last request taken")
        state.request_stamps_s[request.device] = request.time_s
    given = {key: value for key in _WISH_KEYS if (value := getattr(request, key)) is not None}
    if request.energy_kwh is not None or request.target_soc_pct is not None:
        given |= {"energy_kwh": request.energy_kwh, "target_soc_pct": request.target_soc_pct}
    wishes = state.wishes.get(request.device, visits.NO_WISHES)
    state.wishes[request.device] = replace(wishes, asked_s=now_s, **given)
    state.request_plan("request")


def _take_prices(state: State, published: Published, now_s: float) -> None:
    end_s = min(_trusted_until_s(published.buy), _trusted_until_s(published.spot))
    known = state.prices.updated(published.between(-np.inf, end_s))
    state.prices = known.between(now_s - PAST_DAYS * DAY_S, now_s + FUTURE_DAYS * DAY_S)
    state.request_plan("new prices")


def _trusted_until_s(prices: Slots) -> float:
    """Feeds pad a day that is not published yet with zeros."""
    real = np.flatnonzero(prices.values != 0)
    tail_s = float(prices.edges_s[real[-1] + 1 if len(real) else 0])
    return tail_s if prices.edges_s[-1] - tail_s >= _ZERO_TAIL_S else np.inf


def _shift_ages(state: State, by_s: float) -> None:
    """Ages and timers go on as if nothing had happened. Appointments keep their clock time."""
    timed = (*state.telemetry.values(), *state.meters.values(), state.load, *state.offers.values())
    for item in (*timed, *state.visits.values()):
        for name in (field.name for field in fields(item) if field.name.endswith("_s")):
            if (time_s := getattr(item, name)) is not None:
                setattr(item, name, NEVER if name in ("stamp_s", "sent_s") else time_s + by_s)
    state.alerted = {key: time_s + by_s for key, time_s in state.alerted.items()}
    state.request_stamps_s, state.tracks, state.unbalanced_since_s = {}, {}, None
    state.quarter.start_s = state.snapshot_s = NEVER
    state.faults_since_s = {}
    state.plan, state.planless_since_s = None, None
    if state.started_s is not None:
        state.started_s += by_s
    state.request_plan("clock jump")
