"""Refuses events that cannot be true of this site, such as watts sent as kilowatts."""

from dataclasses import fields
from typing import TypeVar

import numpy as np

from wattward.control import events as e
from wattward.errors import did_you_mean
from wattward.series.clock import DAY_S
from wattward.series.slots import Slots
from wattward.site.devices import Battery, Charger, Generator, Pv
from wattward.site.loads import Appliance, ThermalLoad
from wattward.site.model import Site
from wattward.site.wiring import GRID

T = TypeVar("T")

MAX_CLOCK_LEAD_S = 300.0
MAX_STAY_DAYS = 60
MAX_QUEUE_DAYS = 2
_MAX_PRICE = 1e6
_LAST_TIME_S = 253_402_300_800.0  # the end of the year 9999
_OUTDOOR_C = (-90, 70)
_RATING_MARGIN = 1.5
_METER_MARGIN = 10  # a real overload must never be taken for junk


class Rejected(Exception):
    """An event was dropped. `cause` is one word, for counting; the message says what to check."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


def require_plausible(site: Site, event: e.Event, now_s: float) -> None:
    if isinstance(event, e.Reading):
        _within("time", event.time_s, 0, now_s + MAX_CLOCK_LEAD_S, "the sender's clock")
    match event:
        case e.ChargerReading():
            charger = _device(site, event.device, Charger)
            most_kw = max(site.rating(charger).max_kw, charger.max_discharge_kw)
            _rated("power_kw", event.power_kw, charger.max_discharge_kw, most_kw)
            for current_a in event.current_a or ():
                most_a = 1000 * most_kw / site.grid.voltage_v
                _rated("current_a", current_a, most_a, most_a)
            _within("soc_pct", event.soc_pct, 0, 100)
            _within("session_kwh", event.session_kwh, 0, 1e7)
            _within("capacity_kwh", event.capacity_kwh, 0, 2000)
        case e.MeterReading() | e.LoadReading():
            _check_meter(site, event)
        case e.PvReading():
            peak_kw = _device(site, event.device, Pv).peak_kw
            _rated("power_kw", event.power_kw, 0.02 * peak_kw, peak_kw)
            _rated("available_kw", event.available_kw, 0.02 * peak_kw, peak_kw)
        case e.GeneratorReading():
            _rated("power_kw", event.power_kw, 0, _device(site, event.device, Generator).max_kw)
        case e.BatteryReading():
            battery = _device(site, event.device, Battery)
            most_kw = max(battery.max_charge_kw, battery.max_discharge_kw)
            _rated("power_kw", event.power_kw, most_kw, most_kw)
            _within("soc_pct", event.soc_pct, 0, 100)
        case e.ThermalReading():
            _rated("power_kw", event.power_kw, 0, _device(site, event.device, ThermalLoad).power_kw)
            _within("temperature_c", event.temperature_c, -90, 150)
            _within("outdoor_c", event.outdoor_c, *_OUTDOOR_C)
        case e.ApplianceReading():
            # Its rating is a mean, and a washer's heater draws several times that.
            most_kw = _METER_MARGIN * _device(site, event.device, Appliance).power_kw
            _rated("power_kw", event.power_kw, 0, most_kw)
            _within("remaining_minutes", event.remaining_minutes, 0, 1440)
        case e.JobRequest():
            _device(site, event.device, Appliance)
            _within("finish_by", event.finish_by_s, now_s - DAY_S, now_s + 7 * DAY_S, "the date")
            _within("run_minutes", event.run_minutes, 0, 1440)
        case e.Forecast(kind="outdoor"):
            _check_slots("temperature_c", event.values, *_OUTDOOR_C)
        case e.Request():
            _check_request(site, event, now_s)
        case e.TurnRequest():
            _check_turn(site, event, now_s)
        case e.OperatorLimit():
            for key in ("max_import_kw", "max_export_kw", "max_controllable_kw"):
                _within(key, getattr(event, key), 0, 1e7)
            _within("until", event.until_s, 0, _LAST_TIME_S, "the date")
        case e.Prices():
            for key in ("buy", "sell", "spot"):
                _check_slots(key, getattr(event.published, key), -_MAX_PRICE, _MAX_PRICE)
        case e.Forecast():
            peak_kw = sum(source.peak_kw for source in site.renewable.values())
            most_kw = _meter_range_kw(site) + _RATING_MARGIN * peak_kw
            _check_slots("power_kw", event.values, -most_kw, most_kw)
        case e.Heartbeat() if event.device not in (GRID, *site.circuit):
            _device(site, event.device, object)


def _meter_range_kw(site: Site) -> float:
    return _METER_MARGIN * max(site.grid.import_limit_kw, site.grid.export_limit_kw, 5)


def _check_slots(key: str, slots: Slots, low: float, high: float) -> None:
    if len(known := slots.values[~np.isnan(slots.values)]):
        for value in (known.min(), known.max()):
            _within(key, float(value), low, high)


def _check_meter(site: Site, event: e.MeterReading | e.LoadReading) -> None:
    grid, most_kw = site.grid, _meter_range_kw(site)
    _within("power_kw", event.power_kw, -most_kw, most_kw)
    if isinstance(event, e.MeterReading):
        if event.point != GRID and event.point not in site.circuit:
            hint = did_you_mean(event.point, site.circuit)
            raise Rejected("unknown", f"no circuit is '{event.point}'. {hint}")
        most_a = 1000 * most_kw / grid.voltage_v / grid.phase_count
        for current_a in event.current_a or ():
            _within("current_a", current_a, -most_a, most_a)


def _check_request(site: Site, event: e.Request, now_s: float) -> None:
    _device(site, event.device, Charger)
    latest_s = now_s + MAX_STAY_DAYS * DAY_S
    _within("departure", event.departure_s, now_s - DAY_S, latest_s, "the date")
    _within("priority", event.priority, 0, 5, "the number")
    _check_amounts(event)


def _check_turn(site: Site, event: e.TurnRequest, now_s: float) -> None:
    if event.device not in site.queue:
        raise Rejected("unknown", f"no queue is '{event.device}'")
    _within("due", event.due_s, now_s - DAY_S, now_s + MAX_QUEUE_DAYS * DAY_S, "the date")
    _within("ready", event.ready_s, now_s - DAY_S, event.due_s, "the date")
    _within("lateness_per_hour", event.lateness_per_hour, 0, _MAX_PRICE)
    _check_amounts(event)


def _check_amounts(event: e.Request | e.TurnRequest) -> None:
    for name in (field.name for field in fields(event)):
        if name.endswith(("_kwh", "_pct")):
            _within(name, getattr(event, name), 0, 100 if name.endswith("_pct") else 2000)


def _device(site: Site, name: str, kind: type[T]) -> T:
    if not isinstance(device := site.device.get(name), kind) or device is None:
        known = [other for other, device in site.device.items() if isinstance(device, kind)]
        raise Rejected("unknown", f"'{name}' is not in the site file. {did_you_mean(name, known)}")
    return device


def _rated(key: str, value: float | None, most_out: float, most_in: float) -> None:
    _within(key, value, -_RATING_MARGIN * most_out - 0.5, _RATING_MARGIN * most_in + 0.5)


def _within(
    key: str, value: float | None, low: float, high: float, suspect: str = "its unit and sign"
) -> None:
    if value is not None and not low <= value <= high:
        raise Rejected("implausible", f"{key} of {value:g} is implausible here; check {suspect}")
