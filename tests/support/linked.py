"""The plant, stand-ins, a real broker and the profile bridge, in step on a clock of their own."""

import math
from dataclasses import replace

import numpy as np

from support.processes import TIMEOUT_S, eventually
from wattward.control import events as e
from wattward.control.decision import Setpoint
from wattward.links.edge import Surroundings
from wattward.links.endpoint import Endpoint
from wattward.links.profiles.bridge import ProfileBridge
from wattward.links.topics import Message
from wattward.series.case import Case, Stay
from wattward.service.core import Core
from wattward.site.model import Site
from wattward_sim.faults import Faults, LoadStep
from wattward_sim.plant.wired import WiredBuilding
from wattward_sim.standins.box import Rack
from wattward_sim.window import Window

START_S = 1_800_000_000.0


def site_of(*links, **sections):
    base = {"name": "yard", "grid": {"max_current_a": 25}, "tariff": {"buy_price": 0.3}}
    return Site.model_validate(base | {"links": links} | sections)


def building_of(site, start_s=START_S, hours=2, load_kw=0.0, pv_kw=0.0):
    edges_s = start_s + np.arange(0, 3600 * hours + 1, 900.0)
    columns = {"load_kw": load_kw, "pv_kw": pv_kw}
    case = Case(site, edges_s, {key: np.full(len(edges_s) - 1, kw) for key, kw in columns.items()})
    return WiredBuilding(case, Window.of(case), Faults())


class Port:
    """Keeps what an edge tells it."""

    def __init__(self, folder, url, shadow=False):
        self.surroundings = Surroundings(folder, folder, Endpoint.from_url(url), shadow)
        self.time_s, self.events, self.faults, self.drops = START_S, [], {}, []

    def now_s(self):
        return self.time_s

    def tell(self, event):
        self.events.append(event)

    def set_fault(self, key, message):
        self.faults = {k: m for k, m in (self.faults | {key: message}).items() if m}

    def dropped(self, cause, source, problem):
        self.drops.append((cause, source, problem))

    def readings(self, name):
        named = (x for x in self.events if name in (getattr(x, k, 0) for k in ("device", "point")))
        return [event for event in named if not isinstance(event, e.Heartbeat)]

    def last(self, name):
        return self.readings(name)[-1]


class Loop(Port):
    """With `controlled`, the real controller decides. What has no link is wired straight to it."""

    def __init__(self, stack, folder, url, site, boxes, controlled=False, shadow=False, **series):
        super().__init__(folder, url, shadow)
        self.site, self.building = site, building_of(site, **series)
        self.core = Core(site) if controlled else None
        self.rack = stack.enter_context(Rack(self.surroundings.endpoint, boxes))
        self.reasons, self._stack = (), stack
        self._linked = {name for link in site.links for name in link.device}
        self.rack.sense(self.building.readings())
        if self.core:
            self.core.handle(e.Started(), self.time_s)
        self.start_bridge()

    def start_bridge(self):
        self.bridge = ProfileBridge(self.site, self)
        self._stack.callback(self.bridge.close)
        self.bridge.connect()
        eventually(lambda: all(link.is_connected for link in self.bridge.links))

    def tell(self, event):
        super().tell(event)
        if self.core:
            self.core.receive(self.core.codec.encode_event(event), self.time_s)

    def run(self, seconds, step_s=1):
        for _ in range(seconds // step_s):
            self.time_s += step_s
            self.building.run_until(self.time_s)
            self.obey()
            self.rack.report()
            self._flush(self.rack.link, *self.bridge.links)
            self.bridge.step()
            if self.core:
                self._control()
            self._flush(*self.bridge.links, self.rack.link)

    def obey(self):
        self._flush(self.rack.link)
        self.building.apply(self.rack.obey(self.time_s))
        self.rack.sense(self.building.readings())

    def say(self, topic, payload, retained=False):
        self.rack.link.publish(Message(topic, payload, retained))

    def order(self, name, power_kw, current_a=None, valid_s=math.inf, **more):
        kind, until_s = self.site.device[name].kind, self.time_s + valid_s
        self.bridge.command([Setpoint(kind, name, power_kw, "test", until_s, current_a, **more)])

    def offer(self, current_a, name="bay", **more):
        self.order(name, 0.69 * current_a, current_a, **more)

    def drawn_kw(self, name):
        return next(device.drawn_kw for device in self.building.devices if device.id == name)

    def plug(self, name="bay", seconds=7000, **more):
        stay = replace(Stay(name, self.time_s, self.time_s + seconds, 50), **more)
        next(point for point in self.building.charge_points if point.id == name).expect(stay)

    def add_load(self, power_kw, seconds=7000):
        self.building.begin(LoadStep(at="00:00", seconds=seconds, power_kw=power_kw))

    def _control(self):
        for event in self.building.readings():
            name = getattr(event, "device", None) or event.point
            if name not in self._linked:
                self.core.handle(event, self.time_s)
        decision = self.core.tick(self.time_s)
        self.reasons = decision.reasons
        self.bridge.command(decision.due)
        self.bridge.step()
        self.building.apply(s for s in decision.due if s.device not in self._linked)

    def _flush(self, *links):
        for link in links:
            assert link.flush(TIMEOUT_S)
