"""The edge for devices that speak their vendor's MQTT dialect.

One thread does all the work. The control thread only leaves it the newest setpoint of each
device, so nothing queues up and nothing old is ever sent.
"""

import math
import threading
from collections.abc import Sequence, Set

import structlog

from wattward.control.decision import Setpoint
from wattward.control.setpoints import safe_state
from wattward.errors import InputError
from wattward.links.edge import Edge, Port
from wattward.links.mqtt import MqttLink
from wattward.links.profiles.binding import Binding, require_profiles
from wattward.links.profiles.connection import Connection, by_broker, endpoint_of
from wattward.links.profiles.parting import Parting, last_words, part
from wattward.site.link import LinkBroker
from wattward.site.model import Site

_IDLE_S = 0.05  # real seconds
_SWEEP_S = 1.0  # devices with no news are looked at this often
_PARTING_S = 2.0

log = structlog.get_logger()


class ProfileBridge(Edge):
    def __init__(self, site: Site, port: Port) -> None:
        self._site, self._port = site, port
        self._lock, self._woken = threading.Lock(), threading.Event()
        self._given: dict[str, Setpoint] = {}  # under the lock, as is the next site
        self._next_site: Site | None = None
        self._setpoints: dict[str, Setpoint] = {}
        self._safe: dict[str, Setpoint] = {}
        self._connections: dict[LinkBroker | None, Connection] = {}
        self._faults: dict[str, str] = {}
        self._swept_s = -math.inf
        self._is_running = False
        self._thread = threading.Thread(target=self._run, name="profiles", daemon=True)
        self._retiring: list[threading.Thread] = []

    @property
    def links(self) -> list[MqttLink]:
        return [connection.link for connection in self._connections.values()]

    def connect(self) -> None:
        """Returns at once. Raises `InputError`."""
        self._adopt(self._site)

    def start(self) -> None:
        self.connect()
        self._is_running = True
        self._thread.start()

    def command(self, setpoints: Sequence[Setpoint]) -> None:
        if setpoints and not self._port.surroundings.shadow:
            with self._lock:
                self._given |= {setpoint.device: setpoint for setpoint in setpoints}
            self._woken.set()

    def reconfigure(self, site: Site) -> None:
        with self._lock:
            self._next_site = site
        self._woken.set()

    def leave(self, safe_state: Sequence[Setpoint]) -> None:
        self._is_running = False
        self._woken.set()
        if self._thread.is_alive():
            self._thread.join()
        connections, self._connections = self._connections, {}
        self._part([self._parting(c, safe_state) for c in connections.values()])

    def close(self) -> None:
        self.leave(())
        for thread in self._retiring:
            thread.join()

    def _run(self) -> None:
        has_failed = False
        while self._is_running:
            self._woken.wait(_IDLE_S)
            self._woken.clear()
            try:
                self.step()
            except Exception:  # this thread must outlive any one message
                if not has_failed:
                    log.exception("internal error", task="the links")
                    self._port.set_fault("error/links", "internal error in the links; see the log")
                has_failed = True

    def step(self) -> None:
        """Do whatever is due. After `start`, the bridge's own thread calls this."""
        with self._lock:
            given, self._given = self._given, {}
            site, self._next_site = self._next_site, None
        self._setpoints |= given
        if site:
            self._reload(site)
        now_s = self._port.now_s()
        if is_sweep := abs(now_s - self._swept_s) >= _SWEEP_S:
            self._swept_s = now_s
        rank = {name: position for position, name in enumerate(given)}  # cuts come first
        due = []
        for connection in self._connections.values():
            stirred = connection.take_in(now_s)
            due += [
                (device, connection.link)
                for device in connection.devices
                if is_sweep or device in stirred or device.binding.name in given
            ]
        for device, link in sorted(due, key=lambda each: rank.get(each[0].binding.name, math.inf)):
            device.advance(self._valid_setpoint(device.binding.name, now_s), now_s, link.publish)
        if is_sweep:
            self._sweep(now_s)

    def _valid_setpoint(self, name: str, now_s: float) -> Setpoint | None:
        """No vendor's device knows `valid_until`, so the bridge is its watchdog."""
        setpoint = self._setpoints.get(name)
        return self._safe.get(name) if setpoint and now_s > setpoint.valid_until_s else setpoint

    def _sweep(self, now_s: float) -> None:
        faults: dict[str, str] = {}
        for connection in self._connections.values():
            connection.link.revive()
            connection.keep_alive(now_s)
            faults.update(connection.faults(now_s))
        for key in faults.keys() | self._faults.keys():
            if faults.get(key) != self._faults.get(key):
                self._port.set_fault(key, faults.get(key))
        self._faults = faults

    def _reload(self, site: Site) -> None:
        try:
            self._adopt(site)
        except InputError as error:
            self._port.set_fault("links", f"the links were not reloaded: {error}")
        else:
            self._port.set_fault("links", None)

    def _adopt(self, site: Site) -> None:
        """A broker whose links are unchanged keeps its connection. Raises `InputError`."""
        where, old = self._port.surroundings, self._connections
        bindings = require_profiles(site, where.folder)
        new = {}
        for broker, group in by_broker(bindings).items():
            if broker in old and old[broker].bindings == group:
                new[broker] = old[broker]
            else:
                endpoint = endpoint_of(broker, where.folder, where.endpoint)
                new[broker] = Connection(endpoint, group, self._port, self._woken.set)
        for broker, connection in new.items():
            if connection is not old.get(broker):
                connection.link.start()
        self._retire([c for broker, c in old.items() if c is not new.get(broker)], bindings)
        self._connections = new
        self._safe = {s.device: s for s in safe_state(site, self._port.now_s())}

    def _retire(self, connections: list[Connection], staying: list[Binding]) -> None:
        """A box that is no longer commanded gets its safe state. Closing can take seconds."""
        if connections:
            kept = {topic for binding in staying for topic in binding.command_topics}
            partings = [self._parting(c, list(self._safe.values()), kept) for c in connections]
            thread = threading.Thread(target=self._part, args=[partings], daemon=True)
            self._retiring = [*filter(threading.Thread.is_alive, self._retiring), thread]
            thread.start()

    def _parting(
        self, connection: Connection, safe: Sequence[Setpoint], kept: Set[object] = frozenset()
    ) -> Parting:
        leaving = (b for b in connection.bindings if kept.isdisjoint(b.command_topics))
        messages = [] if self._port.surroundings.shadow else last_words(leaving, safe)
        return Parting(connection.endpoint, connection.link, messages)

    def _part(self, partings: list[Parting]) -> None:
        for problem in part(partings, _PARTING_S):
            log.warning("linked devices did not get the safe state", problem=problem)
