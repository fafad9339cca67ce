"""Turns events into state."""

from dataclasses import fields, replace

import numpy as np

from wattward.control import bookings, jobs, readings, timers, visits
from wattward.control import events as e
from wattward.control.plausible import Rejected, require_plausible
from wattward.control.state import NEVER, State, Wishes
from wattward.forecast.prices import PAST_DAYS
from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.slots import Slots
from wattward.site.model import Site
from wattward.tariff.prices import Published

FUTURE_DAYS = 14  # of prices and forecasts that are kept
_ZERO_TAIL_S = 4 * HOUR_S
_WISH_KEYS = [field.name for field in fields(Wishes) if field.name != "asked_s"]


def take(site: Site, state: State, event: e.Event, now_s: float) -> None:
    """Raises `Rejected`, and then leaves the last good values and their ages as they were."""
    require_plausible(site, event, now_s)
    match event:
        case e.ChargerReading():
            readings.take_charger(site, state, event, now_s)
        case e.MeterReading():
            readings.take_meter(site, state, event, now_s)
        case e.LoadReading():
            readings.take_load(site, state, event, now_s)
        case e.PvReading():
            readings.take_pv(site, state, event, now_s)
        case e.GeneratorReading():
            readings.take_generator(site, state, event, now_s)
        case e.BatteryReading():
            readings.take_battery(site, state, event, now_s)
        case e.ThermalReading():
            readings.take_thermal(site, state, event, now_s)
        case e.ApplianceReading():
            readings.take_appliance(site, state, event, now_s)
        case e.JobRequest():
            _require_new(state, event)
            jobs.take_request(site, state, event, now_s)
        case e.TurnRequest():
            _require_live(event)
            bookings.take_request(state, event, now_s)
        case e.Answer():
            _require_live(event)
            bookings.take_answer(state, event, now_s)
        case e.Heartbeat():
            readings.take_heartbeat(site, state, event, now_s)
        case e.Request():
            _require_new(state, event)
            _take_request(state, event, now_s)
        case e.Prices():
            _take_prices(state, event.published, now_s)
        case e.Forecast():
            _take_forecast(state, event, now_s)
        case e.OperatorLimit():
            if event != state.limit:
                state.limit = event
                state.request_plan("operator's limit")
        case e.ClockJump():
            timers.jump(state, event.by_s, now_s)
        case e.Started():
            timers.restart(state, now_s)


def _require_live(event: e.Reading) -> None:
    if event.retained:
        raise Rejected("retained", "a retained message is not run again; publish it unretained")


def _require_new(state: State, request: e.Request | e.JobRequest) -> None:
    last_s = state.request_stamps_s.get(request.device, NEVER)
    if request.retained and (request.time_s is None or request.time_s <= last_s):
        raise Rejected("retained", "a retained request is not run again; publish it unretained")
    if request.time_s is not None:
        if request.time_s < last_s:
            raise Rejected("out_of_order", "it is older than the last request taken")
        state.request_stamps_s[request.device] = request.time_s


def _take_request(state: State, request: e.Request, now_s: float) -> None:
    given = {key: value for key in _WISH_KEYS if (value := getattr(request, key)) is not None}
    if request.energy_kwh is not None or request.target_soc_pct is not None:
        given |= {"energy_kwh": request.energy_kwh, "target_soc_pct": request.target_soc_pct}
    wishes = state.wishes.get(request.device, visits.NO_WISHES)
    state.wishes[request.device] = replace(wishes, asked_s=now_s, **given)
    state.request_plan("request")


def _take_forecast(state: State, forecast: e.Forecast, now_s: float) -> None:
    values = forecast.values
    if forecast.kind in ("pv", "wind"):  # inverters draw a little at night, which is no supply
        values = Slots(values.edges_s, values.values.clip(min=0))
    known = state.forecasts.get(forecast.kind, Slots()).updated(values)
    state.forecasts[forecast.kind] = known.between(now_s, now_s + FUTURE_DAYS * DAY_S)
    state.request_plan("new forecast")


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
