"""The controller. Whoever runs it brings the time, the events and the solver.

controller.handle(event, now_s)              for everything that happens
decision = controller.tick(now_s)            every `control.tick_seconds`
snapshot = controller.snapshot(now_s)        every interval, and when `replan_reason` is set
controller.adopt(plan_from(snapshot))        `plan_from` may run in another process
"""

from wattward.control import bookings, courses, cycle, health, intake, quarters, setpoints
from wattward.control.decision import Decision
from wattward.control.deviation import deviation
from wattward.control.events import Event, MeterReading, OperatorLimit
from wattward.control.limits import limit_in_force
from wattward.control.overview import Overview, overview_of
from wattward.control.snapshot import Snapshot, take_snapshot
from wattward.control.state import State
from wattward.control.view import View
from wattward.planning.plan import Plan
from wattward.series.clock import HOUR_S
from wattward.site.model import Site
from wattward.site.wiring import EXPORT, GRID, IMPORT, Wiring


class Controller:
    def __init__(self, site: Site, state: State | None = None) -> None:
        self.state = state or State()
        self.reconfigure(site)

    def reconfigure(self, site: Site) -> None:
        """Take a changed site. What is known of the devices that remain is kept."""
        self.site, self._wiring = site, Wiring(site)
        state = self.state
        state.telemetry = {k: v for k, v in state.telemetry.items() if k in site.device}
        state.offers = {k: v for k, v in state.offers.items() if k in site.device}
        state.visits = {k: v for k, v in state.visits.items() if k in site.charger}
        state.wishes = {k: v for k, v in state.wishes.items() if k in site.charger}
        state.jobs = {k: v for k, v in state.jobs.items() if k in site.appliance}
        state.courses = {k: v for k, v in state.courses.items() if k in site.device}
        bookings.drop_unknown(site, state)
        points = (GRID, *site.circuit)
        state.meters = {k: v for k, v in state.meters.items() if k in points}
        state.tracks = {k: v for k, v in state.tracks.items() if k in points}
        for charger in site.chargers:
            if (offer := state.offers.get(charger.id)) and not charger.switches_phases:
                offer.phases = None
            if (visit := state.visits.get(charger.id)) and visit.phase_count:
                visit.phase_count = min(visit.phase_count, site.phase_count(charger))
        state.request_plan("site changed")

    def handle(self, event: Event, now_s: float) -> None:
        """Raises `Rejected` for an event that must be dropped."""
        intake.take(self.site, self.state, event, now_s)

    def is_urgent(self, event: Event, now_s: float) -> bool:
        """Whether an event calls for an extra cycle at once: an overload or a new limit."""
        if not isinstance(event, MeterReading):
            return isinstance(event, OperatorLimit)
        power_kw = event.power_kw or 0.0
        flow = (power_kw, *event.current_a) if event.current_a else self._wiring.balanced(power_kw)
        operator = limit_in_force(self.state, now_s)
        tighter = {IMPORT: operator.max_import_kw, EXPORT: operator.max_export_kw}
        return event.grid_up is False or any(
            limit.use(flow) > min(limit.capacity, x if (x := tighter.get(i)) is not None else 1e9)
            for i, limit in enumerate(self._wiring.limits)
            if limit.point == event.point
        )

    def tick(self, now_s: float, extra: bool = False) -> Decision:
        """One control cycle. An `extra` one, between the regular ones, starts no car."""
        state, tick_s = self.state, self.site.control.tick_seconds
        if not extra:
            state.next_tick_s = now_s + tick_s
        view = self._view(now_s)
        setpoints.note_who_ignores(view)
        hold_s = min(tick_s, max(state.next_tick_s - now_s, min(tick_s, 1.0)))
        claims = cycle.decide(view, not extra, hold_s / HOUR_S)
        self._learn(view)  # before the new caps: PV's readings go with the old ones
        every, due = setpoints.issue(view, claims)
        if reason := deviation(view):
            state.request_plan(reason)
        faults = health.faults(view)
        alerts = health.new_alerts(view, faults | health.car_troubles(view))
        quotes = bookings.news(state)
        decision = Decision(tuple(every), tuple(due), tuple(faults.values()), alerts, quotes)
        self._last_cycle = view, decision
        return decision

    def overview(self) -> Overview:
        """Call it straight after `tick`. It changes nothing, so replays need not repeat it."""
        return overview_of(*self._last_cycle)

    @property
    def replan_reason(self) -> str | None:
        """What has happened since the last snapshot that the plan does not know of."""
        return self.state.replan_reason

    def snapshot(self, now_s: float) -> Snapshot:
        state, view = self.state, self._view(now_s)
        state.replan_reason, state.snapshot_s, state.room_at_snapshot = None, now_s, view.room
        return take_snapshot(view)

    def adopt(self, plan: Plan) -> None:
        self.state.plan, self.state.plan_failure = plan, None
        bookings.take_turns(self.site, self.state, plan)

    def plan_failed(self, cause: str) -> None:
        """The last plan stays in use for a bounded time, and then the rule takes over."""
        self.state.plan_failure = cause

    def _view(self, now_s: float) -> View:
        state = self.state
        if state.started_s is None:
            state.started_s = now_s
        quarters.advance(self.site, state, now_s)
        courses.advance(self.site, state, now_s)
        bookings.advance(self.site, state, now_s)
        view = View(self.site, self._wiring, state, now_s)
        state.planless_since_s = None if view.plan else state.planless_since_s or now_s
        return view

    def _learn(self, view: View) -> None:
        state, now_s = self.state, view.now_s
        unbalanced = health.is_unbalanced(view)
        state.unbalanced_since_s = (state.unbalanced_since_s or now_s) if unbalanced else None
        quarters.hold(state.quarter.load_kw, None if unbalanced else view.load_kw, now_s)
        available = [view.available_kw(pv.id) for pv in self.site.pv]
        pv_kw = None if None in available else sum(kw or 0.0 for kw in available)
        quarters.hold(state.quarter.pv_kw, pv_kw, now_s)
