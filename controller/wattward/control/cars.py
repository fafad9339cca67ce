"""What each car should get now: from its mode, the plan, or the rule that stands in for a plan."""

import math
from dataclasses import dataclass

from wattward.control.guard import Claim
from wattward.control.state import Offer, Visit, Wishes
from wattward.control.view import View
from wattward.control.visits import (
    IDLE_KW,
    NO_WISHES,
    Needs,
    active_phases,
    are_phases_certain,
    needs,
)
from wattward.series.clock import HOUR_S
from wattward.site.devices import Charger
from wattward.site.model import Site

WAKE_EVERY_S = 300.0
_WAKE_TRIES, _WAKE_PAUSE_S = 3, 15.0
_PROBE_A = 2.0  # offered above what a car accepts, to notice when it wants more
_PILOT_S = 5.0  # IEC 61851: the offer may change this often; cuts do not wait
_URGENT_H = 0.5
_FALLBACK_RISES_AFTER_S = 300.0


@dataclass(slots=True)
class CarClaim(Claim):
    most_kw: float = 0.0  # what the dispatch may raise it to
    accepts_kw: float = math.inf
    rank: tuple[float, ...] = ()
    may_stop: bool = True
    urgent: bool = False
    follows_sun: bool = False
    phases: int | None = None  # to be switched to
    is_brief_pause: bool = False
    is_fallback: bool = False
    is_full: bool = False  # it has stopped by itself

    @property
    def expected_kw(self) -> float:
        """What it will really draw."""
        return self.measured_kw if self.fixed else min(self.power_kw, self.accepts_kw)


def car_claims(view: View, may_start: bool, hold_h: float) -> list[CarClaim]:
    """One claim per charger that has a car or is out of sight, the most deserving first."""
    claims = []
    for charger in view.site.chargers:
        if charger.id not in view.drawn_kw:
            claims.append(_fallback(view, charger, "its readings are stale"))
        elif view.blind and (blind := set(view.blind) & set(view.wiring.points[charger.id])):
            claims.append(_fallback(view, charger, f"the {min(blind)} meter is stale"))
        elif visit := view.state.visits.get(charger.id):
            claims.append(_Car(view, charger, visit, may_start, hold_h).claim)
        elif view.drawn_kw[charger.id] or view.state.offer(charger.id).power_kw:
            claims.append(_blank(view, charger, active_phases(view.state, charger), "no car"))
    return sorted(claims, key=lambda claim: claim.rank)


def urgency(site: Site, left_h: float, needed_h: float) -> float:
    """Lower is more urgent, and 0 leaves no time to lose."""
    if site.control.urgency == "ratio":
        return left_h / max(needed_h, 1e-6) - 1
    return left_h - needed_h


def _blank(view: View, charger: Charger, count: int | None, reason: str) -> CarClaim:
    name, state = charger.id, view.state
    offer, socket = state.offer(name), view.wiring.socket(charger, count)
    is_guess = bool(charger.max_current_a) and not are_phases_certain(view.site, state, charger)
    return CarClaim(
        name,
        view.loading(name, count, is_guess),
        0.0,
        reason,
        measured_kw=view.drawn_kw.get(name, 0.0),
        offered_kw=offer.power_kw,
        least_kw=socket.min_kw,
        step_kw=socket.step_kw,
        sure_share=socket.sure_share,
        fixed=offer.ignored_since_s is not None and name in view.drawn_kw,
        phases=offer.phases or (3 if charger.switches_phases else None),
    )


def _fallback(view: View, charger: Charger, cause: str) -> CarClaim:
    """Never more than before at first. If the trouble lasts, the safe power serves the car."""
    count, wired = active_phases(view.state, charger), view.site.phase_count(charger)
    claim, offer = _blank(view, charger, count, f"fallback: {cause}"), view.state.offer(charger.id)
    safe_kw = charger.fallback_kw * (count or wired) / wired
    since_s = view.state.faults_since_s.get(charger.id, view.now_s)
    if view.now_s - since_s < _FALLBACK_RISES_AFTER_S:
        safe_kw = min(safe_kw, max(0.0, offer.power_kw))
    if view.state.grid_up and view.state.wishes.get(charger.id, NO_WISHES).mode != "off":
        claim.power_kw = claim.most_kw = claim.rounded(safe_kw)
    claim.rank, claim.may_stop, claim.urgent, claim.is_fallback = (-math.inf,), False, True, True
    return claim


class _Car:
    def __init__(
        self, view: View, charger: Charger, visit: Visit, may_start: bool, hold_h: float
    ) -> None:
        self._view, self._charger, self._visit = view, charger, visit
        self._offer: Offer = view.state.offer(charger.id)
        self._wishes: Wishes = view.state.wishes.get(charger.id, NO_WISHES)
        self._needs: Needs = needs(charger, visit, self._wishes)
        count = active_phases(view.state, charger)
        self._socket = view.wiring.socket(charger, count)
        self.claim = claim = _blank(view, charger, count, "")
        self._rank()
        if reason := self._refusal():
            claim.reason = reason
            return
        wish_kw, claim.reason = self._wish()
        if wish_kw < 0:
            self._discharge(-wish_kw, hold_h)
        elif visit.idle_since_s is not None:
            self._wait_for_car(wish_kw)
        elif (room_kwh := self._needs.room_kwh) is not None and room_kwh <= 1e-4:
            claim.reason = "at its ceiling"
        elif not self._switch_phases(wish_kw):
            self._charge(wish_kw)
        self._keep_calm(may_start)

    def _rank(self) -> None:
        need_kwh, departure_s = self._needs.need_kwh, self._wishes.departure_s
        most_kw = self._visit.accepts_kw or self._socket.max_kw
        if self._wishes.mode == "now":
            slack_h = ease = 0.0
        elif need_kwh is None or departure_s is None:
            slack_h = ease = 4.0
        else:
            left_h, needed_h = (departure_s - self._view.now_s) / HOUR_S, need_kwh / most_kw
            slack_h, ease = left_h - needed_h, urgency(self._view.site, left_h, needed_h)
        served = need_kwh is not None and need_kwh <= 1e-3
        is_full = self._visit.idle_since_s is not None and self._visit.full_at_kwh is not None
        priority = (
            self._charger.priority if self._wishes.priority is None else self._wishes.priority
        )
        # A car keeps its place, and its power, against one that is only a little more urgent.
        running = (1 + self._offer.power_kw / most_kw) / 2 if self._offer.power_kw else 0.0
        self.claim.rank = (is_full, served, -priority, ease - running, self._visit.arrival_s)
        self.claim.urgent, self.claim.is_full = slack_h < _URGENT_H and not served, is_full

    def _refusal(self) -> str | None:
        if not self._view.state.grid_up:
            return "paused: the grid is down"
        if self._wishes.mode != "off":
            return None
        return (
            "not its turn"
            if self._charger.id in self._view.site.shared_chargers
            else "switched off"
        )

    def _wish(self) -> tuple[float, str]:
        view, state = self._view, self._view.state
        if self._wishes.mode == "now":
            return math.inf, "charging now, as asked"
        if self._wishes.mode == "solar":
            self.claim.follows_sun = True
            return 0.0, "solar only: waiting for a surplus"
        if view.is_in_plan(self._charger.id):
            planned_kw = (view.planned_kw(self._charger.id) or 0.0) / self._share_of_step()
            if abs(planned_kw) > 1e-3:
                return planned_kw, "as planned" if planned_kw > 0 else "giving back, as planned"
            return 0.0, self._why_waiting()
        waiting_since_s = self._visit.arrival_s if view.plan else state.planless_since_s
        patience_s = view.site.planner.debounce_seconds + 2 * view.site.planner.deadline_seconds
        if not state.plan_failure and view.now_s - (waiting_since_s or view.now_s) < patience_s:
            # A car that runs goes on as it is, and no other starts.
            is_running = abs(self.claim.measured_kw) > IDLE_KW
            kept_kw = self._offer.power_kw or max(0.0, self.claim.measured_kw)
            return kept_kw if is_running else 0.0, "waiting for a plan"
        return math.inf, "no plan: most urgent first"

    def _share_of_step(self) -> float:
        """A plan gives a step's mean power, which a car that leaves within it must get sooner."""
        view, departure_s = self._view, self._wishes.departure_s
        if view.planned is None or departure_s is None or departure_s <= view.now_s:
            return 1.0
        start_s, end_s = view.planned.span_s
        return min(1.0, (departure_s - start_s) / (end_s - start_s))

    def _why_waiting(self) -> str:
        view = self._view
        return view.planned.why_waiting(self._charger.id) if view.planned else "nothing to charge"

    def _charge(self, wish_kw: float) -> None:
        claim, accepts_kw = self.claim, self._visit.accepts_kw
        claim.most_kw = self._socket.max_kw
        if accepts_kw is not None:
            probe_kw = _PROBE_A * self._socket.kw_per_a
            claim.accepts_kw = accepts_kw
            claim.most_kw = max(claim.least_kw, min(claim.most_kw, accepts_kw + probe_kw))
            wish_kw = math.inf if wish_kw >= accepts_kw - 1e-3 else wish_kw
        if wish_kw > 0:
            whole_steps = math.ceil(min(wish_kw, claim.most_kw) / claim.step_kw - 1e-3)
            claim.power_kw = min(claim.most_kw, max(claim.least_kw, whole_steps * claim.step_kw))

    def _discharge(self, wish_kw: float, hold_h: float) -> None:
        claim, charger = self.claim, self._charger
        spare_kw = (self._needs.spare_kwh or 0.0) * charger.efficiency**2 / hold_h
        count = active_phases(self._view.state, charger)
        most_kw = min(self._view.site.discharge_kw(charger, count), spare_kw + 1e-6)
        if not charger.max_current_a:
            claim.least_kw = min(claim.least_kw, charger.max_discharge_kw)
        if self._view.may_go(charger.id, -1):
            claim.power_kw = -claim.rounded(min(wish_kw, most_kw))

    def _wait_for_car(self, wish_kw: float) -> None:
        """A car that takes nothing keeps the least offer, so that it can resume."""
        claim, visit = self.claim, self._visit
        claim.accepts_kw = 0.0
        least_kw = max(claim.least_kw, min(1.0, self._socket.max_kw))
        if visit.full_at_kwh is not None:
            claim.power_kw, claim.reason = least_kw, "the car has stopped by itself"
            return
        tries, since_try_s = divmod(self._view.now_s - (visit.idle_since_s or 0), WAKE_EVERY_S)
        if 1 <= tries <= _WAKE_TRIES and since_try_s < _WAKE_PAUSE_S:
            claim.reason, claim.is_brief_pause = "pausing to wake the car", True
        elif wish_kw > 0 or self._offer.power_kw:
            claim.power_kw, claim.reason = least_kw, "the car is not responding"

    def _switch_phases(self, wish_kw: float) -> bool:
        """True while the car must pause for a switch."""
        view, offer, claim = self._view, self._offer, self.claim
        if not self._charger.switches_phases:
            return False
        if claim.follows_sun:
            wish_kw = self._surplus_kw()
        if wish_kw <= 0:
            return False
        count = self._visit.phase_count or 3
        wanted = 1 if count > 1 and wish_kw < view.site.rating(self._charger, count).min_kw else 3
        if wanted == 3 and wish_kw <= view.site.rating(self._charger, 1).max_kw:
            return False  # either will do
        held = view.now_s - offer.phases_changed_s < view.site.control.phase_hold_seconds
        if wanted == claim.phases or held:
            return False
        if not offer.power_kw and offer.answered and abs(claim.measured_kw) <= IDLE_KW:
            claim.phases = wanted
        claim.reason, claim.is_brief_pause = "pausing to switch phases", True
        return True

    def _surplus_kw(self) -> float:
        """What other cars leave of the surplus, if that is enough for one phase."""
        view, own = self._view, self._charger
        others_kw = sum(
            view.drawn_kw.get(name, 0.0) for name in view.state.visits if name != own.id
        )
        surplus_kw = view.surplus_kw - others_kw
        return surplus_kw if surplus_kw >= view.site.rating(own, 1).min_kw else 0.0

    def _keep_calm(self, may_start: bool) -> None:
        claim, offer, control = self.claim, self._offer, self._view.site.control
        since_s = self._view.now_s - offer.switched_s
        is_resting = since_s < control.min_off_seconds
        if offer.power_kw > 0:
            claim.may_stop = since_s >= control.min_on_seconds
            if claim.most_kw and not claim.power_kw and not claim.may_stop:
                claim.power_kw, claim.reason = claim.least_kw, "running its minimum time"
            if self._view.now_s - offer.changed_s < min(_PILOT_S, control.reaction_seconds):
                claim.most_kw = min(claim.most_kw, offer.power_kw)
                claim.power_kw = min(claim.power_kw, offer.power_kw)
        # A stop that is taken back at the same instant never happened.
        elif not offer.power_kw and since_s > 0 and (is_resting or not may_start):
            if claim.power_kw:
                claim.reason = "resting for its minimum time"
            claim.power_kw = claim.most_kw = 0.0
