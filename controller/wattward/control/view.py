"""The inputs of one control cycle, frozen: what is fresh, what flows, and how much room is left."""

import math

from wattward.control import meters
from wattward.control.limits import controllable_limit_kw, limit_in_force
from wattward.control.state import MeterTrack, State, Telemetry
from wattward.control.visits import active_phases
from wattward.planning.plan import Plan
from wattward.site.base import WiredDevice
from wattward.site.model import Site
from wattward.site.wiring import EXPORT, GRID, IMPORT, Loading, Vector, Wiring

_ZERO: Vector = (0.0, 0.0, 0.0, 0.0)
_TOGETHER_S = 0.5  # readings this close describe the same moment
_SETTLED_S = 2.0  # by now, the device readings that go with a meter reading have come
_LAG_NEEDS_TICK_S = 15.0


class View:
    def __init__(self, site: Site, wiring: Wiring, state: State, now_s: float) -> None:
        self.site, self.wiring, self.state, self.now_s = site, wiring, state, now_s
        self.operator = limit_in_force(state, now_s)
        self.plan, self.step = self._usable_plan()
        self.drawn_kw: dict[str, float] = {}  # of the devices whose readings are fresh
        self.silent: list[str] = []
        for name in site.device:
            telemetry = state.telemetry.get(name)
            if telemetry and telemetry.power_kw is not None and self.is_fresh(telemetry):
                sign = -1 if name in site.sources else 1
                self.drawn_kw[name] = sign * telemetry.power_kw
            else:
                self.silent.append(name)
        metered = [GRID, *(circuit.id for circuit in site.circuits if circuit.metered)]
        self.blind = [point for point in metered if not self._track(point)]
        self._tracks = {p: state.tracks[p] for p in metered if p not in self.blind}
        base = meters.likeliest_base(self._tracks[GRID]) if GRID in self._tracks else None
        self.base_kw = base[0] if base else None  # the load, plus any silent device
        self.names = [limit.name for limit in wiring.limits]
        self.room = [limit.capacity - self._base_use(i) for i, limit in enumerate(wiring.limits)]
        self._controllable_row: int | None = None
        self._apply_operator()

    def is_fresh(self, telemetry: Telemetry) -> bool:
        return self.now_s - telemetry.seen_s <= self.site.control.stale_after_seconds

    @property
    def is_starting(self) -> bool:
        """Too early to call a device silent."""
        started_s = self.state.started_s or self.now_s
        return self.now_s - started_s < self.site.control.stale_after_seconds

    def planned_kw(self, device: str) -> float | None:
        if self.plan is None or device not in self.plan.power_kw:
            return None
        return float(self.plan.power_kw[device][self.step])

    def stored_kwh(self, battery_id: str) -> float | None:
        """None unless the battery can be controlled."""
        telemetry = self.state.telemetry.get(battery_id)
        if battery_id not in self.drawn_kw or telemetry is None or telemetry.soc_pct is None:
            return None
        if self.now_s - telemetry.soc_s > self.site.control.soc_stale_after_seconds:
            return None
        return self.site.battery[battery_id].kwh(telemetry.soc_pct)

    def is_curtailed(self, pv_id: str) -> bool:
        """Whether its output is held by the cap, and so says nothing about the sun."""
        pv, offer = self.site.renewable[pv_id], self.state.offers.get(pv_id)
        if not pv.curtailable or offer is None or offer.sent_s < 0 or -offer.power_kw >= pv.peak_kw:
            return False
        return self.drawn_kw[pv_id] <= offer.power_kw + 0.01 * pv.peak_kw

    def available_kw(self, pv_id: str) -> float | None:
        """What PV could supply now, if that is known."""
        if pv_id not in self.drawn_kw:
            return None
        if (reported_kw := self.state.telemetry[pv_id].available_kw) is not None:
            return max(reported_kw, -self.drawn_kw[pv_id])
        return None if self.is_curtailed(pv_id) else -self.drawn_kw[pv_id]

    @property
    def load_kw(self) -> float | None:
        """The uncontrolled load, if it is known."""
        if self.is_fresh(self.state.load):
            return self.state.load.power_kw
        idle = (n in self.site.charger and n not in self.state.visits for n in self.silent)
        return self.base_kw if all(idle) else None

    def loading(self, device: str, phase_count: int | None = None) -> Loading:
        loading = self.wiring.loading(device, phase_count)
        if self._controllable_row is None or device in self.site.sources:
            return loading
        return (*loading, (self._controllable_row, 1.0))

    def other_use(self) -> dict[int, float]:
        """For the planner: how much of each limit the base takes beyond what it assumes."""
        uses = {}
        for index, limit in enumerate(self.wiring.limits):
            if index > EXPORT and limit.point in self._tracks:
                assumed = self.wiring.balanced(self.base_kw or 0.0)
                if limit.point != GRID:
                    assumed = self.wiring.unmetered_flow(limit.point)
                uses[index] = self._base_use(index) - limit.use(assumed)
        return uses

    def _usable_plan(self) -> tuple[Plan | None, int]:
        plan = self.state.plan
        step = plan.step_at(self.now_s) if plan else None
        oldest_s = self.now_s - 60 * self.site.planner.max_plan_age_minutes
        if plan is None or step is None or plan.start_s < oldest_s:
            return None, 0
        return plan, step

    def _base_use(self, index: int) -> float:
        limit = self.wiring.limits[index]
        if track := self._tracks.get(limit.point):
            return max(limit.use(base) for base in meters.possible_bases(track))
        if limit.point == GRID:
            return max(0.0, limit.use(self.wiring.balanced(self.site.grid.fallback_load_kw)))
        # No meter would notice that a silent device goes on drawing.
        silent = (name for name in self.silent if limit.point in self.wiring.points[name])
        flows = [self.wiring.unmetered_flow(limit.point), *map(self._flow, silent)]
        return sum(max(0.0, limit.use(flow)) for flow in flows)

    def _apply_operator(self) -> None:
        limit, limits = self.operator, self.wiring.limits
        for row, most_kw in ((IMPORT, limit.max_import_kw), (EXPORT, limit.max_export_kw)):
            if most_kw is not None and most_kw < limits[row].capacity:
                self.room[row] -= limits[row].capacity - most_kw
                self.names[row] = "the grid operator's limit"
        if (most_kw := controllable_limit_kw(self.site, limit)) is not None:
            own_kw = -sum(self.drawn_kw.get(name, 0.0) for name in self.site.sources)
            self._controllable_row = len(self.room)
            self.room.append(most_kw + max(0.0, own_kw - (self.base_kw or 0.0)))
            self.names.append("the grid operator's limit")

    def _track(self, point: str) -> bool:
        """Bring a meter's base up to date. False if the meter is stale."""
        telemetry = self.state.meters.get(point)
        if telemetry is None or not self.is_fresh(telemetry):
            return False
        if telemetry.power_kw is None and telemetry.current_a is None:
            return False
        track = self.state.tracks.get(point) or self.state.tracks.setdefault(point, MeterTrack())
        meter, meter_s = self._meter_flow(telemetry), telemetry.seen_s
        devices, low, high = self._device_flows(point, meter_s)
        if meter_s != track.meter_s or self.now_s - meter_s <= _SETTLED_S:
            limits = (limit for limit in self.wiring.limits if limit.point == point)
            overloaded = low != high and any(x.use(meter) > x.capacity + 0.1 for x in limits)
            meters.update_base(track, meter, low, high, overloaded)
        if self.site.control.tick_seconds <= _LAG_NEEDS_TICK_S:
            meters.update_lag(track, meter, meter_s, devices, self.now_s)
        track.meter_s = meter_s
        return True

    def _meter_flow(self, telemetry: Telemetry) -> Vector:
        voltage_v, power_kw = self.site.grid.voltage_v, telemetry.power_kw
        if (current_a := telemetry.current_a) is None:
            return self.wiring.balanced(power_kw or 0.0)
        if power_kw is None:
            return (sum(current_a) * voltage_v / 1000, *current_a)
        if power_kw < 0 or min(self.drawn_kw.values(), default=0) < 0:
            current_a = meters.signed(current_a, power_kw, voltage_v)
        return (power_kw, *current_a)

    def _device_flows(self, point: str, meter_s: float) -> tuple[Vector, Vector, Vector]:
        """The devices' flow now, and its least and greatest when the meter was read."""
        total, low, high = list(_ZERO), list(_ZERO), list(_ZERO)
        for name, drawn_kw in self.drawn_kw.items():
            telemetry, offer = self.state.telemetry[name], self.state.offers.get(name)
            other_kw = drawn_kw
            if telemetry.power_s > meter_s and telemetry.previous_kw is not None:
                other_kw = (
                    -telemetry.previous_kw if name in self.site.sources else telemetry.previous_kw
                )
            elif offer and not offer.answered and telemetry.power_s < meter_s - _TOGETHER_S:
                other_kw = (
                    max(offer.power_kw, drawn_kw) if name in self.site.sources else offer.power_kw
                )
            if (drawn_kw or other_kw) and point in self.wiring.points[name]:
                flow, per_kw = self._flow(name), self.wiring.flow(name, self._phases(name))
                for k in range(4):
                    total[k] += flow[k]
                    low[k] += flow[k] + per_kw[k] * min(0.0, other_kw - drawn_kw)
                    high[k] += flow[k] + per_kw[k] * max(0.0, other_kw - drawn_kw)
        return tuple(total), tuple(low), tuple(high)

    def _phases(self, name: str) -> int | None:
        charger = self.site.charger.get(name)
        return active_phases(self.state, charger) if charger else None

    def _flow(self, name: str) -> Vector:
        """What a device drew when it last reported."""
        telemetry, device = self.state.telemetry.get(name), self.site.device[name]
        if telemetry is None or not telemetry.power_kw:
            return _ZERO
        drawn_kw = -telemetry.power_kw if name in self.site.sources else telemetry.power_kw
        flow = [drawn_kw * share for share in self.wiring.flow(name, self._phases(name))]
        assert isinstance(device, WiredDevice)
        if telemetry.current_a and (device.phases or self.site.phase_count(device) == 3):
            flow[1:] = 0.0, 0.0, 0.0
            for phase, current_a in zip(
                self.wiring.terminals(device), telemetry.current_a, strict=False
            ):
                flow[1 + phase] = math.copysign(current_a, drawn_kw)
        return tuple(flow)
