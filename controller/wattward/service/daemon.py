"""The control thread, which alone touches the controller and waits for nothing but work.

Each pass takes in what has arrived, runs a cycle if one is due, and hands plans and saves to
their threads. Those threads, the network's and signal handlers get a word in through `post`.
"""

import contextlib
import math
from collections.abc import Callable
from queue import Empty, SimpleQueue

import structlog

from wattward.control.events import ClockJump, Started
from wattward.control.plausible import Rejected
from wattward.control.setpoints import safe_state
from wattward.errors import InputError
from wattward.links.inbox import Inbox
from wattward.links.mqtt import MqttLink
from wattward.service import systemd
from wattward.service.clock import Clock, JumpWatch, Moment
from wattward.service.core import Core
from wattward.service.edges import DaemonPort, Edges, edges_for
from wattward.service.outlet import Outlet
from wattward.service.recorded import RecordedCore
from wattward.service.replanner import Replanner
from wattward.service.settings import Settings, reloaded
from wattward.service.troubles import Troubles
from wattward.site.model import Site
from wattward.store.keeper import Keeper
from wattward.store.recorder import Recorder

EXTRA_CYCLE_PAUSE_S = 0.2
_LONGEST_WAIT_S = 0.5

log = structlog.get_logger()


class Daemon:
    def __init__(self, site: Site, settings: Settings, clock: Clock, keeper: Keeper) -> None:
        self._settings, self._clock, self._keeper = settings, clock, keeper
        self._calls: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._watch = JumpWatch(clock)
        self._troubles = Troubles(clock.monotonic_s)
        self._recorder: Recorder | None = None
        if site.recording.enabled:
            self._recorder = Recorder.in_background(settings.state_dir, site)
            core: Core = RecordedCore(site, keeper.stored.state, self._recorder)
        else:
            core = Core(site, keeper.stored.state)
        self._core = core
        self._inbox = Inbox(core.codec.max_bytes, self._wake, clock.monotonic_s)
        self._link = MqttLink(
            settings.endpoint,
            self._inbox,
            core.codec.subscriptions,
            session=settings.session,
            will=core.codec.encode_offline(),
            on_connect=lambda: self.post(self._greet),
        )
        port = DaemonPort(
            settings.surroundings, core, self._inbox, self._troubles, clock, self.post
        )
        self._edges = Edges(list(edges_for(site, port)), self._troubles)
        self._outlet = Outlet(self._link, core.codec, self._edges, settings.shadow)
        evidence = settings.state_dir / "failed-snapshot.pickle"
        self._replanner = Replanner(core, clock, self.post, evidence, self._edges.note_plan)
        self._cycle_due_s = self._extra_allowed_s = -math.inf
        self._reasons: tuple[str, ...] = ()
        self._running = True

    def post(self, call: Callable[[], object]) -> None:
        """Have the control thread make a call. Safe from any thread and from a signal handler."""
        self._calls.put(call)

    def stop(self) -> None:
        self._running = False

    def run(self) -> None:
        """Until `stop` is posted. However it ends, it tries to leave the devices safe."""
        self.start()
        try:
            while self._running:
                self.step(self._idle_s())
        finally:
            self.close()

    def start(self) -> None:
        self._edges.start()
        now_s, saved_s = self._watch.read().now_s, self._keeper.stored.saved_s
        if saved_s is not None and now_s < saved_s:  # the clock was set back while we were away
            self._core.handle(ClockJump(now_s - saved_s), now_s)
        self._core.handle(Started(), now_s)
        if aside := self._keeper.set_aside:
            self._troubles.alert("state", f"the stored state was corrupt; it is now {aside.name}")
        self._link.start()
        self._replanner.start()
        systemd.notify("READY=1")

    def step(self, wait_s: float = 0.0) -> None:
        """One pass, after waiting up to `wait_s` for something to happen."""
        for call in self._posted(wait_s):
            with self._troubles.contained("a posted call"):
                call()
        moment = self._watch.read()
        for task, work in (
            ("the clock", self._follow_clock),
            ("the intake", self._take_in),
            ("the control cycle", self._cycle),
            ("planning", self._replanner.advance),
            ("saving", self._save),
            ("recording", self._record),
            ("reporting", self._report),
        ):
            with self._troubles.contained(task):
                work(moment)

    def reload(self) -> None:
        """Read the site file again. If it is wrong, the old site stays."""
        old = self._core.site
        try:
            site = reloaded(old, self._settings.site_file)
        except InputError as error:
            self._troubles.set_fault("site", f"the site file was not reloaded: {error}")
            return
        self._troubles.set_fault("site", None)
        safe = safe_state(old, self._clock.now_s(), "removed from the site")
        self._outlet.release([setpoint for setpoint in safe if setpoint.device not in site.device])
        self._core.reconfigure(site)
        self._inbox.max_bytes = self._core.codec.max_bytes
        self._edges.reconfigure(site)
        self._replanner.reset()
        self._cycle_due_s = -math.inf
        log.info("site reloaded", file=str(self._settings.site_file))

    def close(self) -> None:
        systemd.notify("STOPPING=1")
        moment = self._watch.read()
        with self._troubles.contained("stopping"):
            if not self._outlet.leave(safe_state(self._core.site, moment.now_s)):
                log.warning("the broker did not take the safe state; setpoints will expire")
        self._edges.close()
        self._link.close()
        self._replanner.close()
        self._take_in(moment)  # the broker counts these as delivered
        self._keeper.save(self._core.state, moment.now_s, moment.monotonic_s, everything=True)
        if self._recorder:
            self._recorder.close(moment.now_s)

    def _wake(self) -> None:
        self.post(lambda: None)

    def _greet(self) -> None:
        self._outlet.forget()
        self._core.wants_cycle = True

    def _idle_s(self) -> float:
        extra_s = self._extra_allowed_s if self._core.wants_cycle else math.inf
        due_s = min(self._cycle_due_s, extra_s, self._keeper.due_s(self._core.wants_saving))
        return min(max(0.0, due_s - self._clock.monotonic_s()), _LONGEST_WAIT_S)

    def _posted(self, wait_s: float) -> list[Callable[[], object]]:
        calls = []
        with contextlib.suppress(Empty):
            calls.append(self._calls.get(timeout=wait_s))
        return calls + [self._calls.get() for _ in range(self._calls.qsize())]

    def _follow_clock(self, moment: Moment) -> None:
        if moment.jumped_s:
            log.warning("the clock jumped", by_seconds=round(moment.jumped_s, 1))
            self._core.handle(ClockJump(moment.jumped_s), moment.now_s)
            self._replanner.reset()
            self._cycle_due_s = -math.inf  # the expiry times that devices hold are wrong now

    def _take_in(self, moment: Moment) -> None:
        for message in self._inbox.take():
            with self._troubles.contained("the intake"):
                try:
                    self._core.receive(message, moment.now_s)
                except Rejected as rejected:
                    self._troubles.dropped(rejected.cause, message.topic, str(rejected))
        for (cause, topic), count in self._inbox.take_dropped().items():
            self._troubles.dropped(cause, topic, self._inbox.problem(cause, topic), count)

    def _cycle(self, moment: Moment) -> None:
        if regular := moment.monotonic_s >= self._cycle_due_s:
            self._cycle_due_s = moment.monotonic_s + self._until_next_tick_s(moment.now_s)
            self._link.revive()
        elif self._core.wants_cycle and moment.monotonic_s >= self._extra_allowed_s:
            self._extra_allowed_s = moment.monotonic_s + EXTRA_CYCLE_PAUSE_S
        else:
            return
        self._edges.before_cycle()
        began_s = self._clock.monotonic_s()
        decision = self._core.tick(moment.now_s, extra=not regular)
        self._outlet.follow(decision)
        self._outlet.raise_alerts(decision.alerts, moment.now_s)
        self._reasons = decision.reasons
        systemd.notify("WATCHDOG=1")
        seconds, reasons = self._clock.monotonic_s() - began_s, self._troubles.reasons()
        self._edges.after_cycle(
            self._core, moment, seconds, reasons + self._reasons, self._link.is_connected
        )

    def _until_next_tick_s(self, now_s: float) -> float:
        """Ticks fall on the clock, as the plan's steps do, but are timed in monotonic seconds."""
        tick_s = self._core.site.control.tick_seconds
        left_s = tick_s - now_s % tick_s
        return (left_s if left_s > tick_s / 10 else left_s + tick_s) / self._clock.speed

    def _save(self, moment: Moment) -> None:
        if moment.monotonic_s >= self._keeper.due_s(self._core.wants_saving):
            self._core.wants_saving = False
            self._keeper.save(self._core.state, moment.now_s, moment.monotonic_s)
        self._troubles.set_fault("disk", self._keeper.fault)

    def _record(self, moment: Moment) -> None:
        if self._recorder:
            self._recorder.flush_if_due(moment.monotonic_s)
            self._troubles.set_fault("recording", self._recorder.fault)

    def _report(self, moment: Moment) -> None:
        troubles, outlet = self._troubles, self._outlet
        reasons = (*troubles.reasons(), *self._reasons)
        outlet.show_status(reasons, troubles.rejected, moment.monotonic_s)
        outlet.raise_alerts(troubles.take_alerts(), moment.now_s)
        outlet.show_plan(self._core.state.plan)
