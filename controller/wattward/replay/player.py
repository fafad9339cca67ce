"""Makes the recorded calls on the production controller again.

Readings are the recorded ones whatever the controller decides, so this shows what it would have
commanded, and not what the building would then have done.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Iterator
from traceback import format_exc

from wattward.control.decision import Decision
from wattward.control.events import Event
from wattward.control.plausible import Rejected
from wattward.control.snapshot import Snapshot
from wattward.errors import InputError
from wattward.links import topics
from wattward.links.topics import Message
from wattward.planning.plan import Plan, PlanningError
from wattward.replay.comparison import Comparison
from wattward.replay.ledger import Ledger
from wattward.replay.pacing import paced
from wattward.replay.source import Source, Span
from wattward.series.clock import iso
from wattward.service.core import Core
from wattward.site.model import Site
from wattward.store import entries as kinds

Planner = Callable[[Snapshot], Plan]

_OUTBOUND = (topics.PLAN, topics.STATUS, topics.ALERTS, topics.SHADOW)
_MAX_TOPICS = 20  # named among the dropped


class Player:
    """With no `site` it follows the recorded ones; with no `planner` it adopts recorded plans."""

    def __init__(
        self, source: Source, span: Span, site: Site | None = None, planner: Planner | None = None
    ) -> None:
        self.source, self._span, self._own_site, self._planner = source, span, site, planner
        self.site = site or source.sites[0]
        self.core = Core(self.site)
        self.comparison = Comparison()
        step_s = source.simulated.step_s if source.simulated else self.site.planner.step_s
        self.ledger = Ledger(step_s)
        self.messages = self.plans = self.errors = 0
        self.first_error = ""
        self.dropped: Counter[str] = Counter()  # by topic and problem
        self._running_site = self.site
        self._fresh: Plan | PlanningError | None = None
        self._last_heard: dict[str, tuple[Message, Event]] = {}  # by topic
        self._counts = False  # the window has begun

    def run(self) -> None:
        for _ in self.cycles():
            pass

    def cycles(self) -> Iterator[tuple[float, Decision]]:
        """Pauses after each cycle, with the state as that cycle left it."""
        start_s, end_s = self._span.start_s, self._span.end_s
        entries = self.source.entries(start_s)
        for entry in entries if self.source.has_cycles else paced(entries, self.core, start_s):
            if entry.time_s >= end_s:
                break
            if not self._counts and entry.time_s >= start_s and type(entry) is not kinds.Header:
                self._begin(entry)
            if self._counts:
                self.ledger.advance(entry.time_s, self.core)
            if decision := self._contained(entry):
                yield entry.time_s, decision
        else:
            end_s = math.inf if self.source.has_cycles else end_s
        self.ledger.close(end_s, self.core)

    def _begin(self, entry: kinds.Entry) -> None:
        if isinstance(entry, kinds.Checkpoint):
            self._play(entry)
        self._counts = True
        self.ledger.open(entry.time_s, self._span.start_s, self.core)

    def _contained(self, entry: kinds.Entry) -> Decision | None:
        """The daemon goes on after an internal error, so its replay must as well."""
        try:
            return self._play(entry)
        except InputError:
            raise
        except Exception:
            self.errors += 1
            self.first_error = self.first_error or f"At {iso(entry.time_s)}: {format_exc()}"
            return None

    def _play(self, entry: kinds.Entry) -> Decision | None:
        match entry:
            case kinds.Received():
                self._receive(entry)
            case kinds.Cycle():
                return self._cycle(entry)
            case kinds.Header():
                self._follow(entry)
            case kinds.Checkpoint():
                self.core, self._fresh = Core.resumed(self._running_site, entry.state), None
            case kinds.Happened():
                with contextlib.suppress(Rejected):
                    self._handle(entry.event, entry.time_s)
            case kinds.PlanAsked():
                self._solve(self.core.snapshot(entry.time_s))
            case kinds.PlanAdopted():
                self._adopt(self._fresh or entry.plan)
            case kinds.PlanFailed():
                self._adopt(PlanningError(entry.cause))
        return None

    def _follow(self, header: kinds.Header) -> None:
        if self._own_site is None and self.source.recording:
            self.site = self.source.recording.site_of(header)
        self._last_heard.clear()
        simulated = header.simulated
        self._running_site = (
            self.site.changed(control=simulated.control) if simulated else self.site
        )
        if header.cause == "reload":
            self.core.reconfigure(self._running_site)

    def _receive(self, entry: kinds.Received) -> None:
        message, codec = entry.message, self.core.codec
        self.messages += self._counts
        try:
            if message.topic.endswith("/set"):
                self.ledger.cars.offer([codec.decode_setpoint(message)], entry.time_s)
            else:
                self._handle(self._decoded(message), entry.time_s)
        except Rejected as rejected:
            if self._counts and message.topic.removeprefix(codec.prefix) not in _OUTBOUND:
                key = f"{message.topic[:200]!r} ({rejected.cause})"
                is_named = key in self.dropped or len(self.dropped) < _MAX_TOPICS
                self.dropped[key if is_named else "other topics"] += 1

    def _decoded(self, message: Message) -> Event:
        """An idle device says the same again and again, and decoding is a third of the work."""
        last = self._last_heard.get(message.topic)
        if last is None or last[0] != message:
            last = self._last_heard[message.topic] = message, self.core.codec.decode_event(message)
        return last[1]

    def _handle(self, event: Event, now_s: float) -> None:
        self.core.handle(event, now_s)
        if self._counts:
            self.ledger.take(event, now_s, self.core)

    def _cycle(self, cycle: kinds.Cycle) -> Decision:
        decision = self.core.tick(cycle.time_s, cycle.extra)
        if self.source.has_cycles:
            self.comparison.take(cycle, decision, self._counts)
            self.ledger.cars.offer(cycle.due, cycle.time_s)
        return decision

    def _solve(self, snapshot: Snapshot) -> None:
        """A fresh plan takes effect when the recorded one did, or at once if there is none."""
        if self._planner is None or not self._counts:
            return
        try:
            self._fresh = self._planner(snapshot)
        except PlanningError as failure:
            self._fresh = failure
        if not self.source.has_cycles:
            self._adopt(self._fresh)

    def _adopt(self, answer: Plan | PlanningError) -> None:
        self._fresh = None
        if isinstance(answer, PlanningError):
            self.core.plan_failed(str(answer))
        else:
            self.core.adopt(answer)
            self.plans += self._counts
