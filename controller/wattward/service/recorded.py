"""The door to the controller, with everything that passes it written down."""

from wattward.control.decision import Decision, Setpoint
from wattward.control.events import Event
from wattward.control.snapshot import Snapshot
from wattward.control.state import State
from wattward.links.topics import Message
from wattward.planning.plan import Plan
from wattward.service.core import Core
from wattward.site.model import Site
from wattward.store import entries
from wattward.store.recorder import Recorder


class RecordedCore(Core):
    """A call that fails is recorded too, since it may have changed the state."""

    def __init__(self, site: Site, state: State, recorder: Recorder) -> None:
        super().__init__(site, state)
        self._recorder = recorder
        self._now_s = 0.0  # of the last call that told the time

    def receive(self, message: Message, now_s: float) -> None:
        self._note(entries.Received(now_s, message))
        super().receive(message, now_s)

    def handle(self, event: Event, now_s: float) -> None:
        self._note(entries.Happened(now_s, event))
        super().handle(event, now_s)

    def tick(self, now_s: float, extra: bool = False) -> Decision:
        self._prepare(now_s)
        due: tuple[Setpoint, ...] = ()
        try:
            decision = super().tick(now_s, extra)
            due = decision.due
        finally:
            self._recorder.add(entries.Cycle(now_s, extra, due))
        return decision

    def snapshot(self, now_s: float) -> Snapshot:
        self._note(entries.PlanAsked(now_s))
        return super().snapshot(now_s)

    def adopt(self, plan: Plan) -> None:
        self._note(entries.PlanAdopted(self._now_s, plan))
        super().adopt(plan)

    def plan_failed(self, cause: str) -> None:
        self._note(entries.PlanFailed(self._now_s, cause))
        super().plan_failed(cause)

    def reconfigure(self, site: Site) -> None:
        super().reconfigure(site)
        self._recorder.site_changed(site)
        self._prepare(self._now_s)

    def _note(self, entry: entries.Entry) -> None:
        self._prepare(entry.time_s)
        self._recorder.add(entry)

    def _prepare(self, now_s: float) -> None:
        self._now_s = now_s
        self._recorder.checkpoint_if_due(now_s, self.state)
