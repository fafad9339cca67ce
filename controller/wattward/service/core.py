"""The one door to the controller. What passes it, in order, decides every setpoint.

It has no I/O, clock or thread, so the same calls give the same decisions wherever they come from.
"""

from wattward.control import events as e
from wattward.control.controller import Controller
from wattward.control.decision import Decision
from wattward.control.overview import Overview
from wattward.control.snapshot import Snapshot
from wattward.control.state import State
from wattward.links.messages import Codec
from wattward.links.topics import Message
from wattward.planning.plan import Plan
from wattward.site.model import Site


class Core:
    def __init__(self, site: Site, state: State | None = None) -> None:
        self._controller = Controller(site, state)
        self.codec = Codec(site)
        self.wants_cycle = False  # something must be answered before the next regular cycle
        self.wants_saving = False  # it knows something that no device would tell it again

    @staticmethod
    def resumed(site: Site, state: State) -> "Core":
        """Goes on from a checkpoint, where a new site would ask for a plan."""
        reason, core = state.replan_reason, Core(site, state)
        state.replan_reason = reason
        return core

    @property
    def site(self) -> Site:
        return self._controller.site

    @property
    def state(self) -> State:
        """For reading only."""
        return self._controller.state

    @property
    def replan_reason(self) -> str | None:
        return self._controller.replan_reason

    def receive(self, message: Message, now_s: float) -> None:
        """Raises `Rejected`."""
        self._take(self.codec.decode_event(message), now_s)

    def handle(self, event: e.Event, now_s: float) -> None:
        """Raises `Rejected`."""
        self._take(event, now_s)

    def tick(self, now_s: float, extra: bool = False) -> Decision:
        self.wants_cycle = False
        return self._controller.tick(now_s, extra)

    def overview(self) -> Overview:
        return self._controller.overview()

    def snapshot(self, now_s: float) -> Snapshot:
        return self._controller.snapshot(now_s)

    def adopt(self, plan: Plan) -> None:
        self._controller.adopt(plan)
        self.wants_saving = True

    def plan_failed(self, cause: str) -> None:
        self._controller.plan_failed(cause)

    def reconfigure(self, site: Site) -> None:
        self._controller.reconfigure(site)
        self.codec = Codec(site)

    def _take(self, event: e.Event, now_s: float) -> None:
        before = self._irreplaceable(event)
        self._controller.handle(event, now_s)
        self.wants_cycle |= self._controller.is_urgent(event, now_s)
        self.wants_saving |= self._irreplaceable(event) is not before

    def _irreplaceable(self, event: e.Event) -> object:
        """What an event may replace that must survive a crash."""
        match event:
            case e.ChargerReading():
                return self.state.visits.get(event.device)
            case e.Request():
                return self.state.wishes.get(event.device)
            case e.JobRequest():
                return self.state.jobs.get(event.device)
            case e.TurnRequest() | e.Answer():
                return self.state.bookings.get(event.driver)
            case e.OperatorLimit():
                return self.state.limit
            case e.Prices():
                return self.state.prices
        return None
