"""Follows each car from plug-in to departure: its energy, and what it still needs."""

from typing import NamedTuple

from wattward.control.events import ChargerReading
from wattward.control.state import NEVER, State, Telemetry, Visit, Wishes
from wattward.forecast.history import PastStay
from wattward.series.clock import DAY_S, HOUR_S
from wattward.site.devices import Charger
from wattward.site.model import Site

IDLE_KW = 0.1
_MAX_STAY_KWH = 250.0  # a counter that moves further has been swapped or has glitched
_FALSE_ZERO_FROM_PCT = 10
NO_WISHES = Wishes()


class Needs(NamedTuple):
    """Relative to now, measured at the charger. None is unknown."""

    need_kwh: float | None
    room_kwh: float | None
    spare_kwh: float | None


def level_kwh(charger: Charger, visit: Visit) -> float:
    """A kWh given back must be stored and released, so it costs the efficiency twice."""
    return visit.charged_kwh - visit.discharged_kwh / charger.efficiency**2


def needs(charger: Charger, visit: Visit, wishes: Wishes) -> Needs:
    level = level_kwh(charger, visit)

    def up_to(soc_pct: float | None, energy_kwh: float | None = None) -> float | None:
        if soc_pct is not None and visit.soc_pct is not None and visit.capacity_kwh:
            stored_kwh = (soc_pct - visit.soc_pct) / 100 * visit.capacity_kwh
            return stored_kwh / charger.efficiency - (level - visit.soc_level_kwh)
        return None if energy_kwh is None else energy_kwh - level

    need = up_to(wishes.target_soc_pct, wishes.energy_kwh)
    # Only the car knows when it is full, so 100% is no ceiling.
    room = up_to(
        wishes.max_soc_pct if (wishes.max_soc_pct or 0) < 100 else None, wishes.max_energy_kwh
    )
    if visit.full_at_kwh is not None:
        room = visit.full_at_kwh - level
        need = room if need is None else need
    if need is not None and room is not None:
        need = min(need, room)
    floor = up_to(wishes.min_soc_pct)
    may_give = floor is not None and wishes.allow_discharge and charger.max_discharge_kw > 0
    return Needs(need, room, max(0.0, -(floor or 0)) if may_give else None)


def active_phases(state: State, charger: Charger) -> int | None:
    """How many phases the car draws on, if that is known."""
    visit, offer = state.visits.get(charger.id), state.offers.get(charger.id)
    if offer and offer.phases == 1:
        return 1
    return visit.phase_count if visit else None


def are_phases_certain(site: Site, state: State, charger: Charger) -> bool:
    """Power alone cannot tell one phase at 16 A from three at a third of that."""
    visit, offer = state.visits.get(charger.id), state.offers.get(charger.id)
    wired = site.phase_count(charger)
    if wired == 1 or (offer and offer.phases == 1):
        return True
    return visit is not None and (visit.phases_measured or visit.phase_count == wired)


def is_false_zero(soc_pct: float | None, known_pct: float | None) -> bool:
    """Devices report 0% when they lose touch with their battery."""
    return soc_pct == 0 and (known_pct or 0) > _FALSE_ZERO_FROM_PCT


def follow(
    site: Site, state: State, reading: ChargerReading, before: Telemetry, now_s: float
) -> None:
    """Take in a charger's reading. `before` holds its values up to now."""
    charger, visit = site.charger[reading.device], state.visits.get(reading.device)
    if visit:
        wishes = state.wishes.get(charger.id, NO_WISHES)
        target_kwh = wishes.energy_kwh or 0.0
        was_short = level_kwh(charger, visit) < target_kwh
        swapped = _is_another_car(site, visit, reading, before, now_s)
        if not swapped:
            _count_energy(site, visit, reading, before, now_s)
        if reading.plugged is False or swapped:
            _leave(site, state, charger, now_s)
            visit = None
        elif was_short and level_kwh(charger, visit) >= target_kwh:
            state.request_plan("target reached")
    if visit is None:
        if not reading.plugged:
            return
        visit = _arrive(state, reading, before, now_s)
    visit.driver = reading.driver or visit.driver
    visit.capacity_kwh = reading.capacity_kwh or visit.capacity_kwh
    is_news = reading.soc_pct not in (None, visit.soc_pct)
    if is_news and not is_false_zero(reading.soc_pct, visit.soc_pct):
        if visit.soc_pct is None:
            state.request_plan("car's level known")
        visit.soc_pct, visit.soc_level_kwh = reading.soc_pct, level_kwh(charger, visit)


def _is_another_car(
    site: Site, visit: Visit, reading: ChargerReading, before: Telemetry, now_s: float
) -> bool:
    if reading.driver and visit.driver and reading.driver != visit.driver:
        return True
    unseen_for_long = now_s - before.power_s > max(600, site.control.stale_after_seconds)
    return unseen_for_long and 0 < (reading.session_kwh or 0) < (visit.counter_kwh or 0) - 0.1


def _arrive(state: State, reading: ChargerReading, before: Telemetry, now_s: float) -> Visit:
    visit = state.visits[reading.device] = Visit(now_s, counter_kwh=reading.session_kwh)
    # A counter seen at plug-in may still show the last stay; one met in mid-stay is this stay's.
    if before.power_kw is None and (reading.session_kwh or 0) < _MAX_STAY_KWH:
        visit.charged_kwh = reading.session_kwh or 0.0
    wishes = state.wishes.get(reading.device)
    if wishes and (wishes.departure_s or wishes.asked_s + DAY_S) < now_s:
        del state.wishes[reading.device]
    state.request_plan("arrival")
    return visit


def _leave(site: Site, state: State, charger: Charger, now_s: float) -> None:
    offer, wired = state.offer(charger.id), site.phase_count(charger)
    if offer.phases != 1:  # the amperes on offer stay, and the next car may use every phase
        offer.power_kw *= wired / (active_phases(state, charger) or wired)
    visit, wishes = state.visits.pop(charger.id), state.wishes.pop(charger.id, NO_WISHES)
    energy_kwh = level_kwh(charger, visit)
    is_arranged = charger.vehicle or charger.id in site.shared_chargers  # nothing to learn
    if energy_kwh > 0.1 and not is_arranged:
        stay = PastStay(
            charger=charger.id,
            arrival_s=visit.arrival_s,
            departure_s=now_s,
            energy_kwh=energy_kwh,
            finished=visit.full_at_kwh is not None,
            stated_departure_s=wishes.departure_s,
            stated_kwh=wishes.energy_kwh,
            driver=visit.driver,
        )
        state.history = state.history.with_stays([stay])
    state.request_plan("departure")


def _count_energy(
    site: Site, visit: Visit, reading: ChargerReading, before: Telemetry, now_s: float
) -> None:
    ends_a_span = reading.power_kw is not None or reading.plugged is False
    if before.power_kw and before.power_s != NEVER and ends_a_span:
        until_s = min(now_s, before.seen_s + site.control.stale_after_seconds)
        energy_kwh = before.power_kw * max(0.0, until_s - before.power_s) / HOUR_S
        if energy_kwh < 0:
            visit.discharged_kwh -= energy_kwh
        elif visit.counter_kwh is None:
            visit.charged_kwh += energy_kwh
    if (counter_kwh := reading.session_kwh) is None:
        return
    if visit.counter_kwh is None:
        visit.counter_kwh = counter_kwh
        if counter_kwh < _MAX_STAY_KWH:
            visit.charged_kwh = max(visit.charged_kwh, counter_kwh)
    elif counter_kwh >= visit.counter_kwh:
        if counter_kwh - visit.counter_kwh < _MAX_STAY_KWH:
            visit.charged_kwh += counter_kwh - visit.counter_kwh
        visit.counter_kwh, visit.counter_dip_kwh = counter_kwh, None
    elif visit.counter_dip_kwh is not None and counter_kwh > visit.counter_dip_kwh:
        # It climbs from the dip, so that was a reset and no glitch.
        visit.charged_kwh += counter_kwh - visit.counter_dip_kwh
        visit.counter_kwh, visit.counter_dip_kwh = counter_kwh, None
    else:
        visit.counter_dip_kwh = counter_kwh
