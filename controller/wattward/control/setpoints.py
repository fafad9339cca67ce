"""From claims to setpoints, and the safe state of every device."""

import math
from dataclasses import replace

from wattward.control.cars import CarClaim
from wattward.control.decision import Setpoint
from wattward.control.guard import Claim
from wattward.control.state import NEVER, Offer
from wattward.control.view import View
from wattward.control.visits import active_phases
from wattward.site.devices import Battery, Charger, Generator, Pv
from wattward.site.loads import SwitchedLoad
from wattward.site.model import Site
from wattward.site.wiring import socket_of

_RETRY_S = 10.0  # a device that ignores its setpoint is told again this often
_SAFE_VALID_S = 365 * 86400.0


def safe_state(site: Site, now_s: float, reason: str = "safe state") -> tuple[Setpoint, ...]:
    """What every device should do while no controller runs. It does not lapse."""
    setpoints = (_safe(site, name, reason, now_s + _SAFE_VALID_S) for name in site.device)
    return tuple(setpoint for setpoint in setpoints if setpoint)


def issue(view: View, claims: list[Claim]) -> tuple[list[Setpoint], list[Setpoint]]:
    """Note the offers in the state. Returns all setpoints and those due, cuts before raises."""
    site, state, now_s = view.site, view.state, view.now_s
    valid_s = max(site.control.setpoint_valid_seconds, 3 * site.control.tick_seconds)
    by_device = {claim.device: claim for claim in claims}
    unheard = {*view.silent, *(site.device if view.blind else ())} if view.is_starting else ()
    cuts: list[tuple[Setpoint, bool]] = []
    others: list[tuple[Setpoint, bool]] = []
    for name in site.device:
        offer, claim = state.offer(name), by_device.get(name)
        if name in unheard and offer.sent_s == NEVER:
            continue  # it keeps what it has until its first reading, or until that is overdue
        if (setpoint := _setpoint(view, name, claim, now_s + valid_s)) is None:
            continue
        before_kw = offer.power_kw
        changed = _note(offer, setpoint, claim, now_s, name in site.sources)
        if changed:
            passed_kw = (before_kw, *(offer.passed_kw or ()))
            offer.passed_kw = (min(passed_kw), max(passed_kw))
            for meter in state.meters.values():
                meter.is_overtaken = True
        refresh_s = _RETRY_S if offer.ignored_since_s is not None else valid_s / 2
        if due := changed or now_s - offer.sent_s >= refresh_s:
            offer.sent_s = now_s
        (cuts if offer.power_kw < before_kw else others).append((setpoint, due))
    state.faults_since_s = {
        claim.device: state.faults_since_s.get(claim.device, now_s)
        for claim in claims
        # A silent charger hides in the base. Cut for that, it must wait again or it would flap.
        if isinstance(claim, CarClaim) and claim.is_fallback and claim.power_kw >= claim.most_kw
    }
    ordered = cuts + others
    return [setpoint for setpoint, _ in ordered], [setpoint for setpoint, due in ordered if due]


def note_who_ignores(view: View) -> None:
    """A device that has had time to follow, and still moves more than it may, is fixed load."""
    for name, drawn_kw in view.drawn_kw.items():
        offer = view.state.offer(name)
        if _obeys(drawn_kw, offer.power_kw) or offer.sent_s == NEVER or offer.self_consumption:
            offer.ignored_since_s = offer.exceeded_since_s = None
            continue
        # Under a stream of setpoints, judge it by one that it has had time for.
        if offer.exceeded_since_s is None or _obeys(drawn_kw, offer.exceeded_kw):
            offer.exceeded_since_s, offer.exceeded_kw = view.now_s, offer.power_kw
        waited_s = view.state.telemetry[name].seen_s - offer.exceeded_since_s
        if offer.answered or waited_s > view.site.control.reaction_seconds:
            offer.ignored_since_s = offer.ignored_since_s or view.now_s


def _obeys(drawn_kw: float, offered_kw: float) -> bool:
    margin_kw = 0.3 + 0.1 * abs(offered_kw)
    return min(0.0, offered_kw) - margin_kw <= drawn_kw <= max(0.0, offered_kw) + margin_kw


def _setpoint(view: View, name: str, claim: Claim | None, until_s: float) -> Setpoint | None:
    device = view.site.device[name]
    if isinstance(device, Charger):
        if not isinstance(claim, CarClaim):
            phases = (view.state.offer(name).phases or 3) if device.switches_phases else None
            return Setpoint("charger", name, 0.0, "no car", until_s, 0.0, phases)
        return _charger_setpoint(view, device, claim, until_s)
    if claim is None or (isinstance(claim, CarClaim) and claim.is_fallback):
        return _fallback(view, name, until_s)
    power_kw = round(_told_kw(claim), 3) + 0.0
    if isinstance(device, Pv):
        cap = Setpoint(device.kind, name, 0.0 - power_kw, claim.reason, until_s)
        return cap if device.curtailable else None
    if isinstance(device, Generator):
        power_kw = 0.0 - power_kw
    return Setpoint(device.kind, name, power_kw, claim.reason, until_s)


def _fallback(view: View, name: str, until_s: float) -> Setpoint | None:
    """The safe state, within the operator's limit."""
    site, most_kw = view.site, view.operator.max_export_kw
    cause = "the grid is down" if not view.state.grid_up else "readings are stale"
    safe = _safe(site, name, f"fallback: {cause}", until_s)
    if safe is None or name not in site.renewable or most_kw is None:
        return safe
    return replace(safe, power_kw=min(safe.power_kw, _pv_share_kw(site, name, most_kw)))


def _pv_share_kw(site: Site, name: str, export_kw: float) -> float:
    """An array's part of an export limit, after the arrays that cannot be curtailed."""
    sources = site.renewable.values()
    fixed_kw = sum(source.peak_kw for source in sources if not source.curtailable)
    share = max(0.0, export_kw - fixed_kw) / sum(s.peak_kw for s in sources if s.curtailable)
    return min(1.0, share) * site.renewable[name].peak_kw


def _told_kw(claim: Claim) -> float:
    """A device that ignores commands is told no more than it was, and to stop if it overloads."""
    if not claim.fixed:
        return claim.power_kw
    if claim.refused or claim.power_kw * claim.measured_kw < 0:
        return 0.0
    low_kw, high_kw = sorted((0.0, claim.offered_kw))
    return math.copysign(
        claim.rounded(abs(min(high_kw, max(low_kw, claim.power_kw)))), claim.power_kw
    )


def _charger_setpoint(view: View, charger: Charger, claim: CarClaim, until_s: float) -> Setpoint:
    power_kw, current_a = _told_kw(claim), 0.0
    if power_kw:
        socket = view.wiring.socket(charger, active_phases(view.state, charger))
        power_kw, current_a = round(power_kw, 6), socket.current_a(power_kw)
    reason = "it ignores its setpoint" if claim.fixed else claim.reason
    return Setpoint(
        "charger", claim.device, power_kw + 0.0, reason, until_s, current_a, claim.phases
    )


def _safe(site: Site, name: str, reason: str, until_s: float) -> Setpoint | None:
    device = site.device[name]
    if isinstance(device, Charger):
        current_a = socket_of(site, device).current_a(device.fallback_kw)
        return Setpoint("charger", name, device.fallback_kw, reason, until_s, current_a)
    if isinstance(device, Battery | Generator | SwitchedLoad):
        return Setpoint(device.kind, name, 0.0, reason, until_s, self_consumption=True)
    if isinstance(device, Pv) and device.curtailable:
        safe_kw = _pv_share_kw(site, name, site.grid.export_limit_kw)
        cap_kw = safe_kw if device.fallback_kw is None else device.fallback_kw
        return Setpoint(device.kind, name, cap_kw, reason, until_s)
    return None


def _note(offer: Offer, new: Setpoint, claim: Claim | None, now_s: float, is_source: bool) -> bool:
    """Returns whether the setpoint differs from the last."""
    power_kw = -new.power_kw if is_source else new.power_kw
    switched = new.phases != offer.phases
    changed = (
        abs(power_kw - offer.power_kw) > 1e-5 or new.self_consumption != offer.self_consumption
    )
    if switched and offer.phases is not None:
        offer.phases_changed_s = now_s
    if bool(power_kw) != bool(offer.power_kw):
        offer.switched_s = now_s
    if isinstance(claim, CarClaim) and not power_kw and (claim.is_brief_pause or not claim.rank):
        offer.switched_s = NEVER  # no rest is owed after a brief pause, nor by the next car
    if changed or offer.sent_s == NEVER:
        offer.changed_s, offer.answered = now_s, False
    offer.power_kw, offer.phases = power_kw, new.phases
    offer.self_consumption = new.self_consumption
    return changed or switched
