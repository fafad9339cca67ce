"""Takes in what meters and devices report. Every value keeps its age."""

from wattward.control import appetite, jobs, quarters, vehicles, visits
from wattward.control import events as e
from wattward.control.plausible import Rejected
from wattward.control.state import NEVER, State, Telemetry
from wattward.forecast.outdoor import with_outdoor_reading
from wattward.site.model import Site
from wattward.site.wiring import GRID

_ZERO_SOC_DOUBT_S = 120.0
_NEWS_PCT = 20.0  # a level that moves this much at once makes the plan wrong


def take_charger(site: Site, state: State, reading: e.ChargerReading, now_s: float) -> None:
    telemetry = _device(site, state, reading.device, reading, now_s)
    # A value of unknown age neither begins nor ends a stay, until a heartbeat vouches for it.
    if (measured_s := _measured_s(reading, now_s)) != NEVER:
        visits.follow(site, state, reading, telemetry, measured_s)
        vehicles.follow_timetable(site, state, site.charger[reading.device], measured_s)
        appetite.observe(site, state, reading, measured_s)
    elif telemetry.is_fresh(now_s, site.control.stale_after_seconds):
        return
    telemetry.plugged = telemetry.plugged if reading.plugged is None else reading.plugged
    power_kw = 0.0 if reading.plugged is False and reading.power_kw is None else reading.power_kw
    _measure(site, telemetry, reading, power_kw, reading.current_a, now_s)


def take_meter(site: Site, state: State, reading: e.MeterReading, now_s: float) -> None:
    telemetry = state.meters.setdefault(reading.point, Telemetry())
    _require_in_order(telemetry, reading, now_s)
    _measure(site, telemetry, reading, reading.power_kw, reading.current_a, now_s)
    if reading.point != GRID:
        return
    if reading.grid_up is not None and reading.grid_up != state.grid_up:
        state.grid_up = reading.grid_up
        state.request_plan("grid up" if reading.grid_up else "grid down")
    age_s = now_s - _measured_s(reading, now_s)
    if reading.power_kw is not None and age_s <= site.control.stale_after_seconds:
        quarters.advance(site, state, now_s)
        quarters.hold(state.quarter.grid_import_kw, max(0.0, reading.power_kw), now_s)


def take_load(site: Site, state: State, reading: e.LoadReading, now_s: float) -> None:
    _require_in_order(state.load, reading, now_s)
    _measure(site, state.load, reading, reading.power_kw, None, now_s)


def take_pv(site: Site, state: State, reading: e.PvReading, now_s: float) -> None:
    telemetry = _device(site, state, reading.device, reading, now_s)
    if _measure(site, telemetry, reading, max(0.0, reading.power_kw), None, now_s):
        telemetry.available_kw = reading.available_kw


def take_generator(site: Site, state: State, reading: e.GeneratorReading, now_s: float) -> None:
    telemetry = _device(site, state, reading.device, reading, now_s)
    if not telemetry.is_fresh(now_s, site.control.stale_after_seconds):
        state.request_plan("generator back")
    _measure(site, telemetry, reading, max(0.0, reading.power_kw), None, now_s)


def take_battery(site: Site, state: State, reading: e.BatteryReading, now_s: float) -> None:
    telemetry = _device(site, state, reading.device, reading, now_s)
    _measure(site, telemetry, reading, reading.power_kw, None, now_s)
    if (soc_pct := reading.soc_pct) is None:
        return
    if visits.is_false_zero(soc_pct, telemetry.soc_pct):
        telemetry.zero_soc_since_s = telemetry.zero_soc_since_s or now_s
        if now_s - telemetry.zero_soc_since_s < _ZERO_SOC_DOUBT_S:
            raise Rejected("implausible", "soc_pct fell to 0 at once; waiting to see if it stays")
    if telemetry.soc_pct is None or abs(soc_pct - telemetry.soc_pct) > _NEWS_PCT:
        state.request_plan("battery level")
    known_s = telemetry.soc_s if soc_pct == telemetry.soc_pct else NEVER
    telemetry.soc_pct, telemetry.zero_soc_since_s = soc_pct, None
    telemetry.soc_s = max(known_s, _measured_s(reading, now_s))


def take_thermal(site: Site, state: State, reading: e.ThermalReading, now_s: float) -> None:
    telemetry = _device(site, state, reading.device, reading, now_s)
    _measure(site, telemetry, reading, reading.power_kw, None, now_s)
    if (measured_s := _measured_s(reading, now_s)) == NEVER:
        return
    if reading.temperature_c is not None:
        if telemetry.temperature_c is None:
            state.request_plan("temperature known")
        telemetry.temperature_c, telemetry.temperature_s = reading.temperature_c, measured_s
    if reading.outdoor_c is not None:
        state.outdoor_c = with_outdoor_reading(state.outdoor_c, reading.outdoor_c, measured_s)


def take_appliance(site: Site, state: State, reading: e.ApplianceReading, now_s: float) -> None:
    telemetry = _device(site, state, reading.device, reading, now_s)
    if (measured_s := _measured_s(reading, now_s)) != NEVER:
        jobs.follow(site, state, reading, telemetry, measured_s)
    _measure(site, telemetry, reading, reading.power_kw, None, now_s)


def take_heartbeat(site: Site, state: State, beat: e.Heartbeat, now_s: float) -> None:
    table = state.telemetry if beat.device in site.device else state.meters
    last = table.setdefault(beat.device, Telemetry())
    if not beat.online:
        last.seen_s = NEVER
    elif (heard_s := _measured_s(beat, now_s)) >= last.seen_s and heard_s != NEVER:
        if last.is_outdated:
            return
        # Energy is counted, and a car's appetite judged, at readings.
        if beat.device in site.charger and last.power_kw is not None:
            same = e.ChargerReading(
                beat.device, last.plugged, last.power_kw, current_a=last.current_a
            )
            take_charger(site, state, same, heard_s)
        elif beat.device in site.appliance and last.power_kw is not None:
            take_appliance(site, state, e.ApplianceReading(beat.device, last.power_kw), heard_s)
        elif beat.device == GRID and last.power_kw is not None:
            take_meter(site, state, e.MeterReading(GRID, last.power_kw, last.current_a), now_s)
        if beat.device in site.device:
            _note_answer(site, state, beat.device, heard_s)
        last.seen_s = last.soc_s = last.temperature_s = heard_s


def _device(site: Site, state: State, name: str, reading: e.Reading, now_s: float) -> Telemetry:
    telemetry = state.telemetry.get(name) or state.telemetry.setdefault(name, Telemetry())
    _require_in_order(telemetry, reading, now_s)
    _note_answer(site, state, name, _measured_s(reading, now_s))
    return telemetry


def _require_in_order(telemetry: Telemetry, reading: e.Reading, now_s: float) -> None:
    if reading.time_s is None:
        return
    # One stamp from the future must not shut out the true ones that follow it.
    is_corrected = reading.time_s <= now_s < telemetry.stamp_s
    if reading.time_s < telemetry.stamp_s and not is_corrected:
        raise Rejected("out_of_order", "it is older than the last one taken")
    telemetry.stamp_s = reading.time_s


def _measured_s(reading: e.Reading, now_s: float) -> float:
    if reading.time_s is not None:
        return min(reading.time_s, now_s)
    return NEVER if reading.retained else now_s


def _measure(
    site: Site,
    telemetry: Telemetry,
    reading: e.Reading,
    power_kw: float | None,
    current_a: e.Currents | None,
    now_s: float,
) -> bool:
    """Returns whether the values were taken. One of unknown age does not displace a fresh one."""
    measured_s = _measured_s(reading, now_s)
    if power_kw is None and current_a is None:
        return False
    if measured_s == NEVER and telemetry.is_fresh(now_s, site.control.stale_after_seconds):
        return False
    telemetry.previous_kw, telemetry.power_kw = telemetry.power_kw, power_kw
    telemetry.current_a = current_a
    telemetry.is_outdated = telemetry.is_overtaken = False
    telemetry.power_s = telemetry.seen_s = measured_s
    return True


def _note_answer(site: Site, state: State, device: str, measured_s: float) -> None:
    offer = state.offer(device)
    offer.passed_kw = None
    if measured_s >= offer.changed_s + site.control.reaction_seconds:
        offer.answered = True
