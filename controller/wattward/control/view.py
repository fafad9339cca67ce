"""The inputs of one control cycle, frozen: what is fresh, what flows, and how much room is left."""

from wattward.control.bases import Bases
from wattward.control.courses import may_go
from wattward.control.limits import controllable_limit_kw, limit_in_force
from wattward.control.planned import planned_step
from wattward.control.state import State, Telemetry
from wattward.planning.plan import Plan
from wattward.site.grid import Converter
from wattward.site.model import Site
from wattward.site.wiring import EXPORT, GRID, IMPORT, Limit, Loading, Wiring

_TEMPERATURE_STALE_S = 3600.0  # room sensors report seldom


class View:
    def __init__(self, site: Site, wiring: Wiring, state: State, now_s: float) -> None:
        self.site, self.wiring, self.state, self.now_s = site, wiring, state, now_s
        self.operator = limit_in_force(state, now_s)
        self.plan, self.step = self._usable_plan()
        self.planned = planned_step(self.plan, self.step, site.zone) if self.plan else None
        self.drawn_kw: dict[str, float] = {}  # of the devices whose readings are fresh
        self.silent: list[str] = []
        for name in site.device:
            telemetry = state.telemetry.get(name)
            if telemetry and telemetry.power_kw is not None and self.is_fresh(telemetry):
                sign = -1 if name in site.sources else 1
                self.drawn_kw[name] = sign * telemetry.power_kw
            else:
                self.silent.append(name)
        self._bases = bases = Bases(site, wiring, state, now_s, self.drawn_kw, self.silent)
        self.blind = bases.blind
        self.base_kw = bases.grid_kw  # the load, plus any silent device
        self.names = [limit.name for limit in wiring.limits]
        self.room = [limit.capacity - bases.use(limit) for limit in wiring.limits]
        self._controllable_row: int | None = None
        self._apply_operator()

    def is_fresh(self, telemetry: Telemetry) -> bool:
        return telemetry.is_fresh(self.now_s, self.site.control.stale_after_seconds)

    @property
    def is_starting(self) -> bool:
        """Too early to call a device silent."""
        started_s = self.state.started_s or self.now_s
        return self.now_s - started_s < self.site.control.stale_after_seconds

    def is_in_plan(self, charger_id: str) -> bool:
        """Whether the plan was made for the car that is at this charger now."""
        visit = self.state.visits.get(charger_id)
        return bool(visit and self.planned and self.planned.start_s >= visit.arrival_s)

    def planned_kw(self, device: str) -> float | None:
        return self.planned.power_kw.get(device) if self.planned else None

    def may_go(self, device: str, way: int) -> bool:
        """Whether a limit on switches lets a device charge (+1) or discharge (-1)."""
        is_free = device not in self.site.switch_limits
        return is_free or may_go(self.site, self.state, device, way, self.planned_kw(device))

    def stored_kwh(self, battery_id: str) -> float | None:
        """None unless the battery can be controlled."""
        telemetry = self.state.telemetry.get(battery_id)
        if battery_id not in self.drawn_kw or telemetry is None or telemetry.soc_pct is None:
            return None
        if self.now_s - telemetry.soc_s > self.site.control.soc_stale_after_seconds:
            return None
        return self.site.battery[battery_id].kwh(telemetry.soc_pct)

    def temperature_c(self, load_id: str) -> float | None:
        """None unless the thermal load can be controlled."""
        if load_id not in self.drawn_kw:
            return None
        telemetry = self.state.telemetry[load_id]
        is_old = self.now_s - telemetry.temperature_s > _TEMPERATURE_STALE_S
        return None if is_old else telemetry.temperature_c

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
        if self.base_kw is None or not all(map(self._is_idle_charger, self.silent)):
            return None
        return self.base_kw - sum(map(self._loss_kw, self.site.converters))

    @property
    def surplus_kw(self) -> float:
        """What the site's own sources supply beyond the load. With no meter, none is assumed."""
        if self.base_kw is None:
            return 0.0
        own_kw = -sum(self.drawn_kw.get(name, 0.0) for name in self.site.renewable)
        return max(0.0, own_kw - self.base_kw)

    def loading(
        self, device: str, phase_count: int | None = None, is_guess: bool = False
    ) -> Loading:
        loading = self.wiring.loading(device, phase_count, is_guess)
        if self._controllable_row is None or device in self.site.sources:
            return loading
        return (*loading, (self._controllable_row, 1.0))

    def base_use(self, limit: Limit) -> float:
        return self._bases.use(limit)

    def other_use(self) -> dict[int, float]:
        """For the planner: how much of each limit the base takes beyond what it assumes."""
        uses = {}
        for index, limit in enumerate(self.wiring.limits):
            if index > EXPORT and limit.point not in self.blind:
                assumed = self.wiring.balanced(self.base_kw or 0.0)
                if limit.point != GRID:
                    assumed = self.wiring.unmetered_flow(limit.point)
                uses[index] = self._bases.use(limit) - limit.use(assumed)
        return uses

    def _loss_kw(self, converter: Converter) -> float:
        """The meter shows it as load, but the planner adds it by itself."""
        bus_kw = sum(self.drawn_kw.get(name, 0.0) for name in self.site.bus[converter.id])
        return max(bus_kw / converter.efficiency, bus_kw * converter.efficiency) - bus_kw

    def _is_idle_charger(self, name: str) -> bool:
        """Whether a silent device has neither a car nor a fallback power to give to one."""
        charger = self.site.charger.get(name)
        return charger is not None and name not in self.state.visits and not charger.fallback_kw

    def _usable_plan(self) -> tuple[Plan | None, int]:
        plan = self.state.plan
        step = plan.step_at(self.now_s) if plan else None
        oldest_s = self.now_s - 60 * self.site.planner.max_plan_age_minutes
        if plan is None or step is None or plan.start_s < oldest_s:
            return None, 0
        return plan, step

    def _apply_operator(self) -> None:
        limit, limits = self.operator, self.wiring.limits
        for row, most_kw in ((IMPORT, limit.max_import_kw), (EXPORT, limit.max_export_kw)):
            if most_kw is not None and most_kw < limits[row].capacity:
                self.room[row] -= limits[row].capacity - most_kw
                self.names[row] = "the grid operator's limit"
        if (most_kw := controllable_limit_kw(self.site, limit)) is not None:
            self._controllable_row = len(self.room)
            self.room.append(most_kw + self.surplus_kw)
            self.names.append("the grid operator's limit")
