"""A bench for the planner and the controller: fake time, and devices that fit on one page.

The physics here use none of the product's wiring code, so they can judge it.
"""

import math
from collections import Counter, deque
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from pydantic import TypeAdapter

from wattward.control import events as e
from wattward.control.controller import Controller
from wattward.control.outlook import plan_from
from wattward.control.plausible import Rejected
from wattward.control.state import State
from wattward.planning.problem import Car, Problem
from wattward.series.slots import Slots
from wattward.site.model import Site
from wattward.tariff.prices import Published

MINUTE, HOUR = 60.0, 3600.0
KW_PER_A = 0.23  # on one phase


def at(text):
    """Seconds since 1970. UTC unless the text has an offset."""
    return datetime.fromisoformat(text if "+" in text else f"{text}Z").timestamp()


START = at("2027-01-11T20:00")


def make_site(import_kw=50, **sections):
    grid = {"max_import_kw": import_kw}
    return Site.model_validate({"name": "rig", "grid": grid} | sections)


def battery(name="battery", **keys):
    """10 kWh and 5 kW with no losses, unless the keys say otherwise."""
    size = {"capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
    return {"id": name, "charge_efficiency": 1, "discharge_efficiency": 1} | size | keys


def roof(name="roof", **keys):
    return {"id": name, "peak_kw": 10} | keys


def charger(name="car", **keys):
    """Described in kW."""
    return {"id": name, "max_kw": 11} | keys


def wallbox(name="car", phases="123", **keys):
    """Described in amperes. `phases="231"` is wired L2, L3, L1."""
    return {"id": name, "max_current_a": 16, "phases": [f"L{p}" for p in phases]} | keys


def stay(name="car", kwh=11.0, hours=8.0, **keys):
    """A car for the planner, which is here from the start."""
    given = {"arrival_s": START, "room_kwh": kwh, "min_kw": 0.0, "max_kw": 11.0} | keys
    return Car(charger=name, departure_s=START + hours * HOUR, need_kwh=kwh, **given)


def problem(site, buy, sell=0.0, load=0.0, sun=None, step_s=HOUR, **keys):
    """One step per buy price. The other series may be single numbers."""

    def series(values):
        return np.broadcast_to(np.asarray(values, dtype=float), len(buy)).copy()

    if sun is not None:
        keys["available_kw"] = {"roof": series(sun)}
    keys.setdefault("edges_s", START + step_s * np.arange(len(buy) + 1))
    return Problem(site, load_kw=series(load), buy=series(buy), sell=series(sell), **keys)


def slots(start_s, values, step_s=HOUR):
    return Slots(start_s + step_s * np.arange(len(values) + 1), np.array(values, dtype=float))


@dataclass
class Vehicle:
    phases: int = 3
    most_a: float = math.inf
    full_kwh: float = math.inf
    stuck_a: float | None = None  # it draws this whatever it is told
    soc_pct: float | None = None  # on arrival
    capacity_kwh: float | None = None
    charged_kwh: float = 0.0
    given_kwh: float = 0.0


class Rig:
    """The real controller in closed loop. With `plans=False` the solver is down throughout."""

    def __init__(self, site, plans=True, tick_s=1.0, start_s=START, currents=True):
        timing = {"tick_seconds": tick_s, "stale_after_seconds": max(30, 2 * tick_s)}
        self.site = site.changed(control=site.control.model_copy(update=timing))
        self.controller = Controller(self.site)
        self.now_s, self.tick_s, self.plans, self.currents = start_s, tick_s, plans, currents
        self.load_kw, self.sun_kw, self.meter_lag_s = 0.0, 0.0, 0.0
        self.extra_a = Counter()  # by (point, phase): load on top of the balanced `load_kw`
        self.cars, self.silent, self.stuck_kw, self.told = {}, set(), {}, {}
        self.stored_kwh = {b.id: b.kwh(b.initial_soc_pct) for b in site.batteries}
        self.decision, self.alerts, self.rejected = None, [], Counter()
        self._meter_trail = deque()
        self.tell(e.Started())

    @property
    def state(self):
        return self.controller.state

    def tell(self, event):
        """Returns why the event was dropped, or None."""
        try:
            self.controller.handle(event, self.now_s)
        except Rejected as refusal:
            self.rejected[refusal.cause] += 1
            return refusal.cause
        return None

    def plug(self, name="car", vehicle=None, kwh=None, hours=None, **wishes):
        self.cars[name] = vehicle or Vehicle()
        departure_s = None if hours is None else self.now_s + hours * HOUR
        if kwh or hours or wishes:
            self.tell(e.Request(name, departure_s=departure_s, energy_kwh=kwh, **wishes))
        return self.cars[name]

    def prices(self, buy, sell=0.0):
        """Hourly, from this hour. The last price then holds for two days."""
        start_s = self.now_s // HOUR * HOUR
        series = (slots(start_s, np.pad(np.ravel(v), (0, 48), "edge")) for v in (buy, sell))
        self.tell(e.Prices(Published(*series)))

    def forecast(self, kind, hourly_kw):
        values = [*hourly_kw, *[hourly_kw[-1]] * 48]
        self.tell(e.Forecast(kind, slots(self.now_s // HOUR * HOUR, values)))

    def restart(self, after_s=0.0):
        """Kill the controller, let the devices run on, and start it from its stored state."""
        adapter = TypeAdapter(State)
        stored = adapter.dump_json(self.state)
        self._advance(after_s)
        self._meter_trail.clear()
        self.controller = Controller(self.site, adapter.validate_json(stored))
        self.tell(e.Started())

    def jump(self, by_s):
        """Move the wall clock of the controller and of the devices."""
        self.now_s += by_s
        self.told = {
            k: replace(v, valid_until_s=v.valid_until_s + by_s) for k, v in self.told.items()
        }
        self._meter_trail.clear()
        self.tell(e.ClockJump(by_s))

    def replan(self):
        self.report()
        self.controller.adopt(plan_from(self.controller.snapshot(self.now_s)))
        return self.state.plan

    def cycle(self):
        self.report()
        if not self.plans:
            self.controller.plan_failed("the solver is down")
        elif self.plans != "held" and (self.controller.replan_reason or self.now_s % 900 == 0):
            self.controller.adopt(plan_from(self.controller.snapshot(self.now_s)))
        self.decision = self.controller.tick(self.now_s)
        self.told |= {setpoint.device: setpoint for setpoint in self.decision.due}
        self.alerts += self.decision.alerts
        self._advance(self.tick_s)

    def hold_plan(self):
        """Plan once more, and then stick to that plan."""
        self.plans = "held"
        return self.replan()

    def run(self, seconds, watch=lambda: None):
        """Returns what `watch` saw after each cycle."""
        seen = []
        for _ in range(math.ceil(seconds / self.tick_s)):
            self.cycle()
            seen.append(watch())
        return seen

    def offered_a(self, name="car"):
        return self.told[name].current_a

    def setpoint(self, name):
        """What a device follows now: None if it has had none, or that has lapsed."""
        told = self.told.get(name)
        return told if told and self.now_s <= told.valid_until_s else None

    def phases_of(self, name):
        """The grid phases (0 to 2) on which a device moves power."""
        wired = [int(p[1]) - 1 for p in self.site.device[name].phases or ("L1", "L2", "L3")]
        if name not in self.cars:
            return wired
        switched = self.told[name].phases if name in self.told else None
        return wired[: min(self.cars[name].phases, switched or 3)]

    def drawn_kw(self, name="car"):
        told = self.setpoint(name)
        if name in self.stuck_kw:
            return self.stuck_kw[name]
        if name in self.site.renewable:
            sun_kw = min(self.sun_kw, self.site.renewable[name].peak_kw)
            return -min(sun_kw, told.power_kw if told else math.inf)
        if name in self.site.battery:
            return told.power_kw if told else 0.0
        return self._car_kw(name, told) if name in self.cars else 0.0

    @property
    def grid_kw(self):
        return self.flow("grid")[0]

    def flow(self, point):
        """The kW and the three currents through the connection or a circuit."""
        amps = [self.load_kw / 3 / KW_PER_A * (point == "grid")] * 3
        for (place, phase), current_a in self.extra_a.items():
            amps[phase] += current_a * (point in self.points_above(place))
        for name, device in self.site.device.items():
            if (kw := self.drawn_kw(name)) and point in self.points_above(device.circuit):
                phases = self.phases_of(name)
                for phase in phases:
                    amps[phase] += kw / KW_PER_A / len(phases)
        return sum(amps) * KW_PER_A, tuple(amps)

    def points_above(self, circuit):
        if circuit in (None, "grid"):
            return ["grid"]
        return [circuit, *self.points_above(self.site.circuit[circuit].parent)]

    def report(self):
        for name in self.site.device:
            if name not in self.silent:
                self.tell(self._reading(name))
        trail = self._meter_trail
        points = ["grid", *(circuit.id for circuit in self.site.circuits if circuit.metered)]
        trail.append((self.now_s, {point: self.flow(point) for point in points}))
        while len(trail) > 1 and trail[1][0] <= self.now_s - self.meter_lag_s:
            trail.popleft()
        for point, (kw, amps) in trail[0][1].items():
            if point not in self.silent:
                self.tell(e.MeterReading(point, kw, amps if self.currents else None))

    def _car_kw(self, name, told):
        car, device = self.cars[name], self.site.charger[name]
        kw_per_a = KW_PER_A * len(self.phases_of(name))
        if car.stuck_a is not None:
            return car.stuck_a * kw_per_a
        if told is None:
            offered_kw = device.fallback_kw
        else:
            offered_kw = told.current_a * kw_per_a if device.max_current_a else told.power_kw
        return min(offered_kw, car.most_a * kw_per_a if car.charged_kwh < car.full_kwh else 0.0)

    def _reading(self, name):
        kw = self.drawn_kw(name)
        if name in self.site.renewable:
            return e.PvReading(name, -kw)
        if name in self.site.battery:
            soc_pct = 100 * self.stored_kwh[name] / self.site.battery[name].capacity_kwh
            return e.BatteryReading(name, kw, min(100, max(0, soc_pct)))
        if (car := self.cars.get(name)) is None:
            return e.ChargerReading(name, False, 0.0)
        count, soc_pct = len(self.phases_of(name)), car.soc_pct
        amps = tuple(kw / KW_PER_A / count * (k < count) for k in range(3))
        if soc_pct is not None:
            soc_pct = min(100, soc_pct + 100 * (car.charged_kwh - car.given_kwh) / car.capacity_kwh)
        amps = amps if self.currents and self.site.charger[name].max_current_a else None
        return e.ChargerReading(name, True, kw, car.charged_kwh, soc_pct, car.capacity_kwh, amps)

    def _advance(self, seconds):
        for name in self.stored_kwh:
            self.stored_kwh[name] += self.drawn_kw(name) * seconds / HOUR
        for name, car in self.cars.items():
            kwh = self.drawn_kw(name) * seconds / HOUR
            car.charged_kwh += max(0.0, kwh)
            car.given_kwh += max(0.0, -kwh)
        self.now_s += seconds
