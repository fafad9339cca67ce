"""The edges that a site uses, and the daemon as they see it."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future

from wattward.control.decision import Alert, Setpoint
from wattward.control.events import Event
from wattward.control.plausible import Rejected
from wattward.links.edge import Edge, Port, Surroundings, Vitals
from wattward.links.inbox import Inbox
from wattward.links.topics import Message
from wattward.service.clock import Clock, Moment
from wattward.service.core import Core
from wattward.service.replanner import Post
from wattward.service.troubles import Troubles
from wattward.site.model import Site

_ALERTS_KEPT = 20
_REPORT_PAUSE_S = 0.2


def edges_for(site: Site, port: Port) -> Iterator[Edge]:
    """Imported here, so that a site pays only for what it uses."""
    from wattward.books.keeper import Books

    yield (books := Books(site, port))
    if port.surroundings.http:  # before any that reach devices, as its address may be refused
        from wattward.web.edge import WebServer

        yield WebServer(site, port, books)
    if site.links:
        from wattward.links.profiles.bridge import ProfileBridge

        yield ProfileBridge(site, port)
    if site.ocpp:
        from wattward.links.ocpp.central import CentralSystem

        yield CentralSystem(site, port)
    if site.feeds:
        from wattward.links.feeds.poller import FeedPoller

        yield FeedPoller(site, port)
    if site.home_assistant.discovery:
        from wattward.links.home_assistant.presence import HomeAssistant

        yield HomeAssistant(site, port, books.totals)


class DaemonPort:
    def __init__(
        self,
        surroundings: Surroundings,
        core: Core,
        inbox: Inbox,
        troubles: Troubles,
        clock: Clock,
        post: Post,
    ) -> None:
        self.surroundings, self.now_s = surroundings, clock.now_s
        self._core, self._inbox, self._troubles, self._post = core, inbox, troubles, post

    def tell(self, event: Event) -> None:
        try:
            self._inbox.put(self._encoded(event))
        except Rejected as rejected:
            self.dropped(rejected.cause, type(event).__name__, str(rejected))

    def ask(self, event: Event) -> Future[None]:
        answer: Future[None] = Future()

        def take() -> None:
            if answer.set_running_or_notify_cancel():
                try:
                    self._core.receive(self._encoded(event), self.now_s())
                except Rejected as rejected:
                    answer.set_exception(rejected)
                else:
                    answer.set_result(None)

        self._post(take)
        return answer

    def set_fault(self, key: str, message: str | None) -> None:
        self._post(lambda: self._troubles.set_fault(key, message))

    def dropped(self, cause: str, source: str, problem: str) -> None:
        self._inbox.note_dropped(cause, source, problem)

    def _encoded(self, event: Event) -> Message:
        try:
            return self._core.codec.encode_event(event)
        except KeyError:
            raise Rejected("unknown", "the site file has no such device") from None
        except (ValueError, OverflowError):
            raise Rejected("malformed", "a number or a time is out of range") from None


class Edges:
    """Calls on every edge. One that fails is shown in the status, and the others go on."""

    def __init__(self, edges: Sequence[Edge], troubles: Troubles) -> None:
        self._edges, self._troubles = edges, troubles
        self._alerts: deque[tuple[float, Alert]] = deque(maxlen=_ALERTS_KEPT)
        self._cycle_seconds: list[float] = []
        self._solve_seconds: deque[float] = deque(maxlen=100)
        self._due_s = -math.inf

    def start(self) -> None:
        for edge in self._edges:
            edge.start()

    def command(self, setpoints: Sequence[Setpoint]) -> None:
        self._each(lambda edge: edge.command(setpoints))

    def note_alert(self, alert: Alert, now_s: float) -> None:
        self._alerts.append((now_s, alert))

    def note_plan(self, seconds: float) -> None:
        self._solve_seconds.append(seconds)

    def before_cycle(self) -> None:
        self._each(lambda edge: edge.make_way(True))

    def after_cycle(
        self, core: Core, moment: Moment, seconds: float, reasons: Sequence[str], is_connected: bool
    ) -> None:
        self._each(lambda edge: edge.make_way(False))
        self._cycle_seconds.append(seconds)
        if moment.monotonic_s < self._due_s:
            return
        self._due_s = moment.monotonic_s + _REPORT_PAUSE_S
        overview = core.overview()
        vitals = Vitals(
            reasons=tuple(reasons),
            alerts=tuple(self._alerts),
            rejected=dict(self._troubles.rejected),
            is_connected=is_connected,
            cycle_seconds=tuple(self._cycle_seconds),
            solve_seconds=tuple(self._solve_seconds),
        )
        self._cycle_seconds.clear()
        self._solve_seconds.clear()
        self._each(lambda edge: edge.observe(overview, vitals))

    def reconfigure(self, site: Site) -> None:
        self._each(lambda edge: edge.reconfigure(site))

    def leave(self, safe_state: Sequence[Setpoint]) -> None:
        self._each(lambda edge: edge.leave(safe_state))

    def close(self) -> None:
        self._each(lambda edge: edge.close())

    def _each(self, call: Callable[[Edge], object]) -> None:
        for edge in self._edges:
            with self._troubles.contained(type(edge).__name__):
                call(edge)
