"""Puts the assets together into one model, and reads a plan out of its solution."""

from typing import Protocol

import numpy as np

from wattward.planning.assets.appliances import Appliances
from wattward.planning.assets.arrivals import ExpectedArrivals
from wattward.planning.assets.batteries import Batteries
from wattward.planning.assets.cars import Cars
from wattward.planning.assets.circuits import Circuits
from wattward.planning.assets.converters import Converters
from wattward.planning.assets.generators import Generators
from wattward.planning.assets.grid import Grid
from wattward.planning.assets.load import add_other_loads
from wattward.planning.assets.objective import add_peak_weight
from wattward.planning.assets.peak import Peak
from wattward.planning.assets.queues import Queues, with_candidates
from wattward.planning.assets.ramps import Ramps
from wattward.planning.assets.renewables import Renewables
from wattward.planning.assets.routing import add_routing
from wattward.planning.assets.switches import Switches
from wattward.planning.assets.thermal import ThermalLoads
from wattward.planning.model import Findings, Model, Values
from wattward.planning.plan import Plan, PlanningError
from wattward.planning.problem import Problem
from wattward.series.slots import Floats


class Asset(Protocol):
    def review(self, values: Values, findings: Findings) -> None:
        """Check a solution against the physics, and report what it leaves unmet."""


class Assembly:
    def __init__(self, problem: Problem) -> None:
        problem = with_candidates(problem) if problem.requests else problem
        self.model = model = Model(problem)
        batteries = Batteries(model) if problem.stored_kwh else None
        cars = Cars(model) if problem.cars else None
        devices: list[Asset | None] = [
            batteries,
            cars,
            ThermalLoads(model) if problem.temperatures_c else None,
            Appliances(model) if problem.jobs else None,
            Renewables(model) if problem.available_kw else None,
            Generators(model) if problem.running else None,
            ExpectedArrivals(model, problem.arrivals) if problem.arrivals else None,
        ]
        devices += [
            Ramps(model, store.charging, store.discharging, ends_at_rest=store is cars)
            for store in (batteries, cars)
            if store and not problem.site.ramps_kw.keys().isdisjoint(store.charging.ids)
        ]
        devices += [
            Queues(model, cars) if cars and problem.cars[-1].request else None,
            Switches(model) if problem.site.switch_limits else None,
            Converters(model) if problem.site.converters else None,
        ]
        add_other_loads(model)
        self._grid = grid = Grid(model)
        add_routing(model, grid, batteries, cars)
        add_peak_weight(model, grid)
        limits: list[Asset | None] = [
            grid,
            Peak(model, grid) if problem.peaks else None,
            Circuits(model) if problem.site.has_phase_limits and model.flows else None,
        ]
        self._assets = [asset for asset in devices + limits if asset]

    def checked_plan(self, values: Values, cost: float, gap: float) -> Plan:
        problem, findings = self.model.problem, Findings()
        for asset in self._assets:
            asset.review(values, findings)
        drawn_kw = self._drawn_kw(values)
        grid_kw = self._grid.power_kw(values)
        imbalance_kw = problem.load_kw + sum(drawn_kw.values()) - grid_kw
        findings.require_within("the power balance", imbalance_kw, 0, 0)
        if findings.faults:
            raise PlanningError(f"the solution fails the check: {'; '.join(findings.faults)}")
        return Plan(
            edges_s=problem.edges_s,
            grid_kw=grid_kw,
            load_kw=problem.load_kw,
            buy=problem.buy,
            sell=problem.sell,
            power_kw={
                name: 0.0 - kw if name in problem.site.sources else kw
                for name, kw in drawn_kw.items()
                if name in problem.site.device or name in problem.site.bus
            },
            levels=findings.levels,
            curtailed_kw=findings.curtailed_kw,
            shortfalls=tuple(findings.shortfalls),
            peak_budget_kw=findings.peak_budget_kw,
            estimated_from_s=problem.estimated_from_s,
            cost=cost,
            gap=gap,
            turns=tuple(findings.turns),
        )

    def _drawn_kw(self, values: Values) -> dict[str, Floats]:
        steps = self.model.problem.steps
        names = dict.fromkeys(name for flow in self.model.flows for name in flow.ids)
        row = {name: index for index, name in enumerate(names)}
        table = np.zeros(len(row) * steps)
        for flow in self.model.flows:
            cells = np.array([row[name] for name in flow.ids])[flow.device] * steps + flow.step
            table += np.bincount(cells, values(flow.variable) * flow.factor, len(table))
        return dict(zip(row, table.reshape(-1, steps), strict=True))
