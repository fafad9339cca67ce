"""What a car does with its offer: which phases it uses, how much it takes, and when it stops."""

from wattward.control.events import ChargerReading
from wattward.control.state import NEVER, Offer, State, Visit
from wattward.control.visits import IDLE_KW, NO_WISHES, active_phases, level_kwh, needs
from wattward.site.devices import Charger
from wattward.site.model import Site

_IN_USE_A, _CHARGING_A = 1.0, 4.0
_UNDER_OFFER_A = 1.5  # healthy cars draw up to about 1 A less than they are offered
_STILL_WANTED_KWH = 0.2


def observe(site: Site, state: State, reading: ChargerReading, now_s: float) -> None:
    charger, visit = site.charger[reading.device], state.visits.get(reading.device)
    if visit is None or (power_kw := reading.power_kw) is None:
        return
    offer = state.offer(charger.id)
    _note_phases(site, state, charger, visit, reading)
    if abs(power_kw) > IDLE_KW:
        _note_activity(state, charger, visit, power_kw, now_s)
    if offer.power_kw <= IDLE_KW or offer.sent_s == NEVER:
        return
    if power_kw > IDLE_KW and offer.answered:
        _note_maximum(site, state, charger, visit, power_kw)
    elif abs(power_kw) <= IDLE_KW and visit.idle_since_s is None:
        # An offer that follows the sun never stands still, and a car may stop under it too.
        quiet_s = now_s - max(offer.switched_s, visit.active_s, state.started_s or NEVER)
        if offer.answered or quiet_s > site.control.reaction_seconds:
            _note_idleness(state, charger, visit, now_s)


def _note_phases(
    site: Site, state: State, charger: Charger, visit: Visit, reading: ChargerReading
) -> None:
    offer, wired = state.offer(charger.id), site.phase_count(charger)
    if wired == 1 or offer.phases == 1:
        return
    assumed, count = visit.phase_count or wired, None
    if reading.current_a:
        sizes_a = [abs(current_a) for current_a in reading.current_a]
        if max(sizes_a) >= _CHARGING_A:
            count = 1 + max(k for k, size_a in enumerate(sizes_a) if size_a > _IN_USE_A)
    elif charger.max_current_a:
        count = _phases_by_power(visit, offer, assumed, reading.power_kw or 0.0)
    # Cars close their phases one after another, so fewer count only once it has had time.
    if count is None or (count <= assumed and not offer.answered):
        return
    visit.phase_count, visit.phases_measured = min(count, wired), bool(reading.current_a)
    if visit.phase_count != assumed:
        offer.power_kw *= visit.phase_count / assumed  # the amperes on offer have not changed
        visit.accepts_kw = None
        state.request_plan("car's phases detected")


def _phases_by_power(visit: Visit, offer: Offer, assumed: int, power_kw: float) -> int | None:
    """Once known, the count can only rise: a car that takes less later is tapering."""
    if not offer.answered or offer.power_kw <= 0:
        return None
    phases_worth = assumed * power_kw / offer.power_kw
    if phases_worth > assumed + 0.2:
        return max(assumed + 1, round(phases_worth))
    nearest = round(phases_worth)
    is_clear = nearest > 0 and 0.9 < phases_worth / nearest < 1.05
    return nearest if is_clear and visit.phase_count is None else None


def _note_activity(
    state: State, charger: Charger, visit: Visit, power_kw: float, now_s: float
) -> None:
    full_kwh = visit.full_at_kwh
    was_full = full_kwh is not None and level_kwh(charger, visit) >= full_kwh - 0.01
    if power_kw > 0 and (was_full or visit.idle_since_s is not None):
        visit.full_at_kwh = None
        state.request_plan("car resumed")
    visit.active_s, visit.idle_since_s = now_s, None


def _note_idleness(state: State, charger: Charger, visit: Visit, now_s: float) -> None:
    """A car that stops by itself is full. One that does not start, and wants more, is asleep."""
    visit.idle_since_s, visit.accepts_kw = now_s, None
    need_kwh = needs(charger, visit, state.wishes.get(charger.id, NO_WISHES)).need_kwh or 0.0
    has_run = visit.active_s >= state.offer(charger.id).switched_s
    if visit.charged_kwh > 0.01 and (has_run or need_kwh < _STILL_WANTED_KWH):
        visit.full_at_kwh = level_kwh(charger, visit)
        state.request_plan("car finished")


def _note_maximum(
    site: Site, state: State, charger: Charger, visit: Visit, power_kw: float
) -> None:
    phases = active_phases(state, charger) or site.phase_count(charger)
    kw_per_a, accepted_kw = phases * site.grid.voltage_v / 1000, visit.accepts_kw
    if power_kw < state.offer(charger.id).power_kw - _UNDER_OFFER_A * kw_per_a:
        visit.accepts_kw = power_kw
    elif accepted_kw and power_kw > accepted_kw + 0.3 * kw_per_a:
        visit.accepts_kw = None
    if abs((visit.accepts_kw or 1e9) - (accepted_kw or 1e9)) > 1:
        state.request_plan("car's maximum changed")
