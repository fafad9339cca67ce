"""The building down to its phases, meters and breakers, with everything that can go wrong."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from wattward.control.decision import Setpoint
from wattward.control.events import Event
from wattward.series.case import Case, Stay
from wattward.series.clock import HOUR_S
from wattward.site.base import PHASES, WiredDevice
from wattward.site.devices import Charger
from wattward_sim import faults as f
from wattward_sim.faults import MAIN, Faults
from wattward_sim.outcome import Outcome, Stress, Trip
from wattward_sim.plant.building import Building
from wattward_sim.plant.charger import ChargePoint
from wattward_sim.plant.device import Device
from wattward_sim.plant.hardware import Hardware, Report
from wattward_sim.plant.meter import Meter
from wattward_sim.plant.switchboard import Draw, Switchboard
from wattward_sim.plant.timetable import Timetable
from wattward_sim.plant.wallbox import Wallbox
from wattward_sim.window import Window


def building_for(case: Case, window: Window, faults: Faults | None = None) -> Building:
    """The simplest building that can show what the site limits."""
    if faults or case.site.has_phase_limits:
        return WiredBuilding(case, window, faults)
    return Building(case, window)


class WiredBuilding(Building):
    def __init__(
        self, case: Case, window: Window, faults: Faults | None, without: Collection[str] = ()
    ) -> None:
        """With no faults it is ideal. The devices in `without` are real, and `hear` feeds them."""
        site = case.site
        self.board = Switchboard(site, faults.breakers if faults else None)
        self._faults = faults = faults or Faults()
        self._timetable = Timetable(faults, site.zone, window.start_s, window.end_s)
        given = {meter.point: meter for meter in faults.meters}
        self._meters = {
            point: Meter(site.grid, given.get(point, f.MeterFault(point=point)), faults.seed)
            for point in (MAIN, *(circuit.id for circuit in site.circuits if circuit.metered))
        }
        self._wiring = {
            device.id: (self.board.terminals(device, position), device.circuit)
            for position, device in enumerate(site.device.values())
            if isinstance(device, WiredDevice)
        }
        self._wiring |= dict.fromkeys(site.bus, (self.board.phases, None))
        self._hardware = {name: Hardware(name, name in site.sources) for name in without}
        self._extra_load_kwh = np.zeros(window.steps)  # beyond the series
        self.grid_up = True
        stays = [stay for stay in window.stays if stay.charger not in without]
        super().__init__(case, replace(window, stays=stays), self._hardware)

    def begin(self, episode: f.Episode) -> None:
        """Start a fault now, whatever time it names."""
        self._timetable.begin(episode, self.now_s)
        self._settle()

    def hear(self, report: Report) -> None:
        if device := self._hardware.get(report.device):
            device.hear(report)
            self._settle()

    def apply(self, setpoints: Iterable[Setpoint]) -> None:
        deaf = {episode.device for episode in self._timetable.running(f.IgnoredCommands)}
        super().apply(self._unchanged(s) if s.device in deaf else s for s in setpoints)

    def readings(self, devices: Iterable[Device] | None = None) -> list[Event]:
        silent = {episode.source for episode in self._timetable.running(f.Dropout)}
        chosen = (d for d in (self.devices if devices is None else devices) if d.id not in silent)
        events = [event for device in chosen for event in device.report(self.now_s)]
        events += self.line.report(self.now_s)
        return events + [
            meter.read(self.now_s, self.grid_up if point == MAIN else None)
            for point, meter in self._meters.items()
            if point not in silent
        ]

    def outcome(self) -> Outcome:
        ideal, breakers = super().outcome(), self.board.breakers
        load_kw = self.window.load_kw + self._extra_load_kwh / ideal.trace.hours
        trace = replace(ideal.trace, window=replace(self.window, load_kw=load_kw))
        stress = Stress(
            trips=sorted(Trip(at_s, name) for name, b in breakers.items() for at_s in b.trips_s),
            overload_seconds={name: b.overload_seconds for name, b in breakers.items()},
            switches_under_load=sum(
                point.switches_under_load for point in self.devices if isinstance(point, Wallbox)
            ),
        )
        return replace(Outcome.of(trace, ideal.served, ideal.comfort, ideal.turns), stress=stress)

    def _charge_point(self, charger: Charger, stays: list[Stay]) -> ChargePoint:
        return Wallbox(self.site, charger, stays, self._faults)

    def _next_change_s(self) -> float:
        trips_s = (breaker.next_change_s(self.now_s) for breaker in self.board.breakers.values())
        return min(super()._next_change_s(), self._timetable.next_change_s, *trips_s)

    def _run(self, hours: float) -> None:
        super()._run(hours)
        self._extra_load_kwh[self._step] += (self.load_kw - self.window.load_kw[self._step]) * hours
        for breaker in self.board.breakers.values():
            breaker.run(self.now_s, hours * HOUR_S)

    def _settle(self) -> None:
        now_s, board = self.now_s, self.board
        self._timetable.move_to(now_s)
        self.grid_up = not (
            self._timetable.running(f.Outage) or board.breakers[MAIN].is_open(now_s)
        )
        dead = board.dead_circuits(now_s)
        loads = [load for load in self._loads() if load.circuit not in dead]
        self.load_kw = total_kw = sum(load.power_kw for load in loads)
        for device in self.devices:
            device.settle(now_s, total_kw)
            device.drawn_kw *= self._wiring[device.id][1] not in dead
            total_kw += device.drawn_kw
        if not self.grid_up and not self._balance_island(total_kw, dead):
            self.load_kw, loads = 0.0, []
            for device in self.devices:
                device.drawn_kw = 0.0
        self.grid_kw = total_kw if self.grid_up else 0.0
        board.carry([*loads, *(self._draw(d) for d in self.devices if d.drawn_kw)], self.grid_up)
        for point, meter in self._meters.items():
            meter.sense(now_s, board.current_a[point])

    def _loads(self) -> Iterable[Draw]:
        yield Draw(float(self.window.load_kw[self._step]), self.board.phases)
        for step in self._timetable.running(f.LoadStep):
            phases = (PHASES.index(step.phase),) if step.phase else self.board.phases
            yield Draw(step.power_kw, phases, step.circuit)

    def _draw(self, device: Device) -> Draw:
        terminals, circuit = self._wiring[device.id]
        count = device.phase_count if isinstance(device, Wallbox | Hardware) else None
        return Draw(device.drawn_kw, terminals[:count], circuit)

    def _balance_island(self, lacking_kw: float, dead: set[str]) -> bool:
        """Batteries balance it whatever they are told, and PV yields. False if it goes dark."""
        packs = [pack for pack in self.packs if pack.battery.circuit not in dead]
        for pack in packs:
            lacking_kw -= pack.drawn_kw
            pack.follow(-lacking_kw)
            lacking_kw += pack.drawn_kw
        for inverter in self.inverters:
            cut_kw = min(-inverter.drawn_kw, max(0.0, -lacking_kw))
            inverter.drawn_kw += cut_kw
            lacking_kw += cut_kw
        return bool(packs) and abs(lacking_kw) < 1e-6

    def _unchanged(self, setpoint: Setpoint) -> Setpoint:
        """A device that ignores a command still takes it as a sign of life."""
        device = self._by_id[setpoint.device]
        power_kw = -device.drawn_kw if device.is_source else device.drawn_kw
        held = device.setpoint or Setpoint(setpoint.kind, device.id, power_kw, "stuck", 0.0)
        return replace(held, valid_until_s=setpoint.valid_until_s)
