"""The site's presence in Home Assistant, on a thread and a connection of its own."""

import math
import threading
from collections.abc import Callable, Iterable

import structlog

from wattward.control.overview import Overview
from wattward.control.plausible import Rejected
from wattward.links import payloads
from wattward.links.edge import Edge, Port, Vitals
from wattward.links.home_assistant import discovery, entities, states
from wattward.links.home_assistant.board import Board
from wattward.links.home_assistant.controls import Controls
from wattward.links.home_assistant.names import SITE, Names, key_of
from wattward.links.inbox import Inbox
from wattward.links.mqtt import MqttLink
from wattward.links.topics import MAX_BYTES, Message
from wattward.planning.plan import Plan
from wattward.site.model import Site
from wattward.tariff.totals import Totals

# These three are on the controller's clock.
LOOK_EVERY_S = 5.0
LOOK_PER_DEVICE_S = 0.025  # more, so that a large site cannot swamp Home Assistant
REPEAT_EVERY_S = 600.0
_BURST, _BURST_PAUSE_S = 100, 0.05
_CLOSE_TIMEOUT_S = 2.0

log = structlog.get_logger()


class HomeAssistant(Edge):
    def __init__(self, site: Site, port: Port, totals: Callable[[], Totals | None]) -> None:
        self._port, self._totals = port, totals
        self._names = names = Names.of(site)
        self._wake, self._connected, self._closing = (threading.Event() for _ in range(3))
        self._inbox = Inbox({}, self._wake.set)
        # Its own configs come back retained, which shows those of devices that are gone.
        config_filters = [names.config("+"), names.config("+", discovery.RECENT_PLATFORM)]
        self._offline = Message(names.availability, b"offline", retained=True)
        self._link = MqttLink(
            port.surroundings.endpoint,
            self._inbox,
            dict.fromkeys((*names.births, *config_filters), 0) | {names.command("+", "+"): 1},
            will=self._offline,
            on_connect=self._connected.set,
        )
        self._board = Board(self._link.publish)
        self._thread = threading.Thread(target=self._run, name="home-assistant", daemon=True)
        self._latest: tuple[Overview, Vitals] | None = None
        self._configs: dict[str, bytes] = {}
        self._commanded_s: dict[str, float] = {}  # chargers whose answer should not wait
        self._plan: Plan | None = None
        self._looked_s = self._repeated_s = -math.inf
        self._has_failed = False
        self._adopt(site)

    def start(self) -> None:
        self._link.start()
        self._thread.start()

    def observe(self, overview: Overview, vitals: Vitals) -> None:
        """A reloaded site comes this way too, together with the values that belong to it."""
        self._latest = overview, vitals
        self._wake.set()

    def close(self) -> None:
        self._closing.set()
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(2 * _CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        while not self._closing.is_set():
            self._wake.wait(_BURST_PAUSE_S if self._board.is_behind else 0.5)
            self._wake.clear()
            try:
                self._work()
            except Exception:
                if not self._has_failed:
                    log.exception("internal error", task="Home Assistant")
                self._set_failed(True)
        self._link.publish(self._offline)  # a clean disconnect sends no will
        self._link.flush(_CLOSE_TIMEOUT_S)
        self._link.close()

    def _work(self) -> None:
        self._link.revive()
        if self._connected.is_set():
            self._connected.clear()
            self._board.repeat()
        for message in self._inbox.take():
            self._receive(message)
        for cause, topic in self._inbox.take_dropped():
            self._port.dropped(cause, topic, self._inbox.problem(cause, topic))
        if self._latest:
            self._follow(*self._latest)
        self._board.send(_BURST)

    def _receive(self, message: Message) -> None:
        if message.topic in self._names.births:
            if message.payload == b"online":
                self._board.repeat()
        elif message.topic.endswith("/config"):
            if message.retained and message.topic not in self._configs:
                self._remove([message.topic])
        elif message.payload:  # an empty one only clears a retained command
            try:
                request = self._controls.request(message, self._port.now_s())
            except Rejected as rejected:
                self._port.dropped(rejected.cause, message.topic, str(rejected))
            else:
                self._port.tell(request)
                self._commanded_s[request.device] = self._port.now_s()

    def _adopt(self, site: Site) -> None:
        self._site, self._controls = site, Controls(site, self._names)
        before, self._configs = self._configs, discovery.configs(site, self._names)
        self._remove(before.keys() - self._configs.keys())
        for topic, payload in self._configs.items():
            self._board.show(topic, payload)
        expected = (*self._names.births, *self._configs, *before, *self._controls.topics)
        self._inbox.max_bytes = dict.fromkeys(expected, 2 * MAX_BYTES)
        shown = filter(entities.of_device, site.device.values())
        self._keys = {device.id: key_of(device.kind, device.id) for device in shown}
        self._looked_s = -math.inf

    def _remove(self, config_topics: Iterable[str]) -> None:
        for topic in config_topics:
            key = topic.split("/")[-2]
            self._board.clear([topic])
            if self._names.config(key) not in self._configs:
                self._board.clear(self._names.state(key, part) for part in states.PARTS)

    def _follow(self, seen: Overview, vitals: Vitals) -> None:
        if seen.site is not self._site:
            self._adopt(seen.site)
        if abs(seen.now_s - self._looked_s) < LOOK_EVERY_S + LOOK_PER_DEVICE_S * len(self._keys):
            self._show_devices(self._commanded_s.keys() & self._keys.keys(), seen)
            return
        self._looked_s = seen.now_s
        for part, body in states.of_site(seen, vitals, self._totals()).items():
            self._show(SITE, part, body)
        self._show_devices(self._keys, seen)
        self._show_plan(seen.plan)
        self._board.show(self._names.availability, b"online")  # last: old values stay hidden
        recent_s = seen.now_s - LOOK_EVERY_S
        self._commanded_s = {name: s for name, s in self._commanded_s.items() if s > recent_s}
        if abs(seen.now_s - self._repeated_s) >= REPEAT_EVERY_S:
            self._repeated_s = seen.now_s
            self._board.repeat(lambda topic: topic not in self._configs)
        self._set_failed(False)

    def _show_devices(self, devices: Iterable[str], seen: Overview) -> None:
        totals = self._totals()
        for name in devices:
            state = states.of_device(seen.site.device[name], seen, totals)
            self._show(self._keys[name], "state", state)

    def _show_plan(self, plan: Plan | None) -> None:
        is_new, self._plan = plan is not self._plan, plan
        stores = (*self._site.battery, *self._site.charger)
        for device, key in ((None, SITE), *((name, self._keys[name]) for name in stores)):
            if is_new or self._names.state(key, "plan") not in self._board:
                self._show(key, "plan", states.schedule(plan, device))

    def _show(self, key: str, part: str, body: payloads.Body) -> None:
        self._board.show(self._names.state(key, part), payloads.dump(body))

    def _set_failed(self, has_failed: bool) -> None:
        if has_failed != self._has_failed:
            message = "internal error in the link to Home Assistant; see the log"
            self._port.set_fault("home_assistant", message if has_failed else None)
        self._has_failed = has_failed
