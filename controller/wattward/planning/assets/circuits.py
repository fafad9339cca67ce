"""Limits per phase: the main fuse, nested circuits and the imbalance between phases."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from wattward.planning.model import TOLERANCE, Findings, Flow, Model, Values, matrix
from wattward.planning.plan import Shortfall
from wattward.series.slots import Floats
from wattward.site.wiring import GRID, Wiring


class Circuits:
    def __init__(self, model: Model) -> None:
        self._problem = problem = model.problem
        self._wiring = wiring = Wiring(problem.site)
        self._phase_counts = {car.charger: car.phase_count for car in problem.cars}
        room_a = np.concatenate([self._room_a(index) for index in range(len(wiring.limits))])
        loads = [self._loads(flow) for flow in model.flows]
        # Most limits cannot be reached in most steps, and need no row.
        most_a = sum(
            load.maximum(0) @ model.extremes(flow.variable)[1]
            for load, flow in zip(loads, model.flows, strict=True)
        )
        self._rows = np.flatnonzero(most_a > room_a)
        if not len(self._rows):
            return
        self._excess_a = model.variable("excess_a", len(self._rows))
        used_a = cp.sum(
            [load[self._rows] @ f.variable for load, f in zip(loads, model.flows, strict=True)]
        )
        model.require("circuits", used_a - self._excess_a <= room_a[self._rows])
        kwh_per_a = problem.site.grid.voltage_v / 1000 * problem.hours[self._rows % problem.steps]
        model.prefer_less("overload", self._excess_a, kwh_per_a * problem.overload_price)

    def _room_a(self, index: int) -> Floats:
        problem, limit = self._problem, self._wiring.limits[index]
        if limit.unit == "kW":
            return np.full(problem.steps, np.inf)  # the grid and the converters hold these
        if limit.point == GRID:
            other_a = problem.load_kw * limit.use(self._wiring.balanced(1.0))
        else:
            other_a = np.full(problem.steps, limit.use(self._wiring.unmetered_flow(limit.point)))
        return limit.capacity - other_a - problem.other_use.get(index, 0.0)

    def _loads(self, flow: Flow) -> sp.csr_array:
        """Amperes on each limit in each step (rows), per unit of each entry (columns)."""
        wiring, steps = self._wiring, self._problem.steps
        shares = np.zeros((len(flow.ids), len(wiring.limits)))
        for device, name in enumerate(flow.ids):
            if name in wiring.points:
                # An unknown car is planned on all its phases; the fast loop guards the worst case.
                count = self._phase_counts.get(name) or self._wired(name)
                for index, share in wiring.loading(name, count):
                    shares[device, index] = share
            else:
                at_grid = [limit.point == GRID for limit in wiring.limits]
                shares[device] = [limit.use(wiring.balanced(1.0)) for limit in wiring.limits]
                shares[device] *= at_grid
        entry, limit = np.nonzero(shares[flow.device])
        amperes = shares[flow.device[entry], limit] * flow.factor[entry]
        shape = (len(wiring.limits) * steps, len(flow.step))
        return matrix(limit * steps + flow.step[entry], entry, amperes, shape).tocsr()

    def _wired(self, name: str) -> int | None:
        site = self._problem.site
        return site.phase_count(site.charger[name]) if name in site.charger else None

    def review(self, values: Values, findings: Findings) -> None:
        if not len(self._rows):
            return
        excess_a = values(self._excess_a)
        limit, step = np.divmod(self._rows, self._problem.steps)
        for index in np.unique(limit[excess_a > 100 * TOLERANCE]).tolist():
            worst = np.where(limit == index, excess_a, 0).argmax()
            time_s, name = (
                float(self._problem.edges_s[step[worst]]),
                self._wiring.limits[index].name,
            )
            findings.shortfalls.append(
                Shortfall(name, float(excess_a[worst]), "A", time_s, "exceeded")
            )
