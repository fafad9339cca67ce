"""The building: its devices, its load and its meter. It never clips; an overload is recorded."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from wattward.control.decision import Quote, Setpoint
from wattward.control.events import Event, MeterReading
from wattward.series.case import Case, Stay
from wattward.series.clock import HOUR_S
from wattward.site.devices import Charger
from wattward_sim.faults import MAIN
from wattward_sim.outcome import Comfort, Outcome, Served
from wattward_sim.plant.appliance import Machine
from wattward_sim.plant.battery import BatteryPack
from wattward_sim.plant.charger import ChargePoint
from wattward_sim.plant.converter import Bridge
from wattward_sim.plant.device import Device
from wattward_sim.plant.generator import Engine
from wattward_sim.plant.line import Line
from wattward_sim.plant.pv import Inverter
from wattward_sim.plant.thermal import ThermalStore
from wattward_sim.trace import Trace
from wattward_sim.window import Window

_SHORTEST_S = 1e-3  # so that rounding cannot stall time


class Building:
    """Ideal devices behind one exact meter. `WiredBuilding` adds phases and faults."""

    def __init__(
        self, case: Case, window: Window, stand_ins: Mapping[str, Device] | None = None
    ) -> None:
        self.site, self.window, self.now_s = case.site, window, window.start_s
        stays = defaultdict(list)
        for stay in window.stays:
            stays[stay.charger].append(stay)
        site, others = case.site, stand_ins or {}
        sun = window.available_kw
        self.inverters = [
            Inverter(s, sun[s.id]) for s in site.renewable.values() if s.id not in others
        ]
        self.charge_points = [
            self._charge_point(c, stays[c.id]) for c in site.chargers if c.id not in others
        ]
        self.line = Line(window, self.charge_points)
        engines = [Engine(g) for g in site.generators if g.id not in others]
        self.packs = [BatteryPack(b) for b in site.batteries if b.id not in others]
        self.stores = [
            ThermalStore(x, window, site.zone) for x in site.thermal_loads if x.id not in others
        ]
        jobs = defaultdict(list)
        for job in window.jobs:
            jobs[job.appliance].append(job)
        self.machines = [Machine(a, jobs[a.id]) for a in site.appliances if a.id not in others]
        self.switched: list[Device] = [*self.stores, *self.machines]
        # Batteries come last: one that follows its own meter must see all the others.
        self.devices = [*others.values(), *self.inverters, *engines, *self.charge_points]
        self.devices += [*self.switched, *self.packs]
        self._by_id = {device.id: device for device in self.devices}
        self.devices += [
            Bridge(c, [self._by_id[n] for n in site.bus[c.id]]) for c in site.converters
        ]
        self._energy_kwh = {device.id: np.zeros(window.steps) for device in self.devices}
        self._step = 0
        self.load_kw = self.grid_kw = 0.0
        self._settle()

    @property
    def is_done(self) -> bool:
        return self.now_s >= self.window.end_s

    def offer(self, quotes: Iterable[Quote]) -> None:
        for quote in quotes:
            self.line.hear(quote)
        self._settle()

    def apply(self, setpoints: Iterable[Setpoint]) -> None:
        for setpoint in setpoints:
            if device := self._by_id.get(setpoint.device):
                device.command(setpoint, self.now_s)
        self._settle()

    def readings(self, devices: Iterable[Device] | None = None) -> list[Event]:
        """What the meter and the devices (all, unless some are named) would publish now."""
        chosen = self.devices if devices is None else devices
        events = [event for device in chosen for event in device.report(self.now_s)]
        return [*events, *self.line.report(self.now_s), MeterReading(MAIN, self.grid_kw)]

    def advance(self, until_s: float) -> None:
        """Run to `until_s` or to the first change of any power, whichever comes first."""
        now_s, step_end_s = self.now_s, float(self.window.edges_s[self._step + 1])
        change_s, end_s = self._next_change_s(), min(until_s, step_end_s)
        if change_s < end_s - _SHORTEST_S:
            end_s = max(change_s, now_s + _SHORTEST_S)
        self._run((end_s - now_s) / HOUR_S)
        self.now_s = end_s
        if not self.is_done:
            if end_s >= step_end_s:
                self._step += 1
                for pack in self.packs:
                    pack.end_step()
            self._settle()

    def run_until(self, until_s: float) -> None:
        while self.now_s < until_s and not self.is_done:
            self.advance(until_s)

    def outcome(self) -> Outcome:
        """The whole window; steps that have not run yet show no device power."""
        hours = np.diff(self.window.edges_s) / HOUR_S
        power_kw = {
            device.id: (-1 if device.is_source else 1) * self._energy_kwh[device.id] / hours + 0.0
            for device in self.devices
        }
        cars = [car for point in self.charge_points for car in point.cars]
        served = [Served(car.stay, car.missed_kwh) for car in cars]
        comfort = Comfort(
            bands_c_h={store.id: store.outside_band_c_h for store in self.stores},
            late_jobs={machine.id: machine.jobs_unfinished for machine in self.machines},
        )
        return Outcome.of(
            Trace(self.site, self.window, power_kw), served, comfort, self.line.turns_taken()
        )

    def _charge_point(self, charger: Charger, stays: list[Stay]) -> ChargePoint:
        return ChargePoint(self.site, charger, stays)

    def _next_change_s(self) -> float:
        return min((device.next_change_s(self.now_s) for device in self.devices), default=math.inf)

    def _run(self, hours: float) -> None:
        for device in self.devices:
            device.run(self.now_s, hours)
            if device.drawn_kw:
                self._energy_kwh[device.id][self._step] += device.drawn_kw * hours

    def _settle(self) -> None:
        self.load_kw = total_kw = float(self.window.load_kw[self._step])
        for device in self.devices:
            device.settle(self.now_s, total_kw)
            total_kw += device.drawn_kw
        self.grid_kw = total_kw
