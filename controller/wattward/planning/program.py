"""A model in the hands of HiGHS, which keeps its basis between solves."""

import highspy
import numpy as np
import scipy.sparse as sp

from wattward.planning.linear import rows_of
from wattward.planning.model import Model, Values, Variable
from wattward.series.slots import Floats, Ints

_ALL = slice(None)
_FEASIBLE = 2  # HiGHS's primal solution status
_PRESOLVE_FROM_STEPS = 1000  # on shorter horizons, a good first basis saves more
# HiGHS breaks ties by noise on the costs. Its usual amount cannot tell 1,000 like cars apart.
_TIE_BREAKING = 10.0


class Program:
    """Minimise `cost @ x` with `low <= x <= high` and `row_low <= rows @ x <= row_high`."""

    def __init__(
        self, model: Model, time_limit_s: float | None = None, presolve: bool | None = None
    ) -> None:
        self._spans: dict[int, slice] = {}
        width = 0
        for variable, low, _ in model.bounds.values():
            self._spans[variable.id] = slice(width, width + len(low))
            width += len(low)
        first_column = {key: span.start for key, span in self._spans.items()}
        rows = rows_of((c.relation for c in model.constraints), first_column, width)
        self.rows, self.row_low, self.row_high = rows.matrix, rows.low, rows.high
        self.low, self.high = np.zeros(width), np.zeros(width)
        self.cost, self.money = np.zeros(width), np.zeros(width)
        for variable, low, high in model.bounds.values():
            self.low[self._span(variable)], self.high[self._span(variable)] = low, high
        for term in model.costs:
            self.cost[self._span(term.variable)] += term.price
            if term.is_money:
                self.money[self._span(term.variable)] += term.price
        self._is_basic = np.zeros(width, dtype=bool)
        for constraint in model.constraints:
            if constraint.solved_for is not None:
                self._is_basic[self._span(constraint.solved_for)] = True
        self._row_is_basic = np.repeat(
            [c.solved_for is None for c in model.constraints], rows.counts
        )
        if model.problem.scenarios:
            self._repeat_for_scenarios(model)
        self._time_limit_s = model.problem.time_limit_s if time_limit_s is None else time_limit_s
        is_long = model.problem.steps >= _PRESOLVE_FROM_STEPS
        self.presolves = is_long if presolve is None else presolve
        self._highs = self.new_highs()
        if not self.presolves:
            self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", _TIE_BREAKING)
            self._highs.setBasis(self.first_basis())

    def _repeat_for_scenarios(self, model: Model) -> None:
        """One copy of every row and column per scenario, but for the first step's powers.

        The first copy keeps its place, so rules and results concern the problem's own series.
        """
        others = [scenario.weight for scenario in model.problem.scenarios]
        weights, (height, width) = np.array([1 - sum(others), *others]), self.rows.shape
        own = np.ones(width, dtype=bool)
        for flow in model.flows:
            own[self.columns(flow.variable)[flow.step == 0]] = False
        column = np.tile(np.arange(width), (len(weights), 1))
        column[1:, own] = width + np.arange(own.sum() * len(others)).reshape(len(others), -1)
        lows, highs = np.tile(self.low, (len(others), 1)), np.tile(self.high, (len(others), 1))
        for key, (low, high) in model.varied.items():
            lows[:, self._spans[key]], highs[:, self._spans[key]] = low, high
        self.low, self.high = np.append(self.low, lows[:, own]), np.append(self.high, highs[:, own])
        self.cost, self.money = (
            np.asarray(np.bincount(column.ravel(), np.outer(weights, prices).ravel()), dtype=float)
            for prices in (self.cost, self.money)
        )
        rows = self.rows.indices + height * np.arange(len(weights))[:, None]
        columns = np.repeat(column, np.diff(self.rows.indptr), axis=1)
        self.rows = sp.csc_array(
            (np.tile(self.rows.data, len(weights)), (rows.ravel(), columns.ravel())),
            shape=(height * len(weights), len(self.cost)),
        )
        self.row_low = np.tile(self.row_low, len(weights))
        self.row_high = np.tile(self.row_high, len(weights))
        self._is_basic = np.append(self._is_basic, np.tile(self._is_basic[own], len(others)))
        self._row_is_basic = np.tile(self._row_is_basic, len(weights))

    def columns(self, variable: Variable) -> Ints:
        span = self._span(variable)
        return np.arange(span.start, span.stop, dtype=np.int64)

    def first_column(self, variable: Variable) -> int:
        return int(self._span(variable).start)

    def values(self, x: Floats) -> Values:
        return lambda variable: x[self._span(variable)]

    @property
    def seconds_left(self) -> float:
        return self._time_limit_s - float(self._highs.getRunTime())

    def spend(self, seconds: float) -> None:
        """Count another solver's time against the limit."""
        self._time_limit_s -= seconds
        self._highs.setOptionValue("time_limit", max(0.0, self._time_limit_s))

    def new_highs(self) -> highspy.Highs:
        """A solver that holds the linear relaxation."""
        sides = (self.row_low, self.row_high)
        highs = highs_with(self.cost, (self.low, self.high), self.rows, sides)
        highs.setOptionValue("time_limit", self._time_limit_s)
        highs.setOptionValue("presolve", "on" if self.presolves else "off")
        return highs

    def first_basis(
        self, columns: Ints | slice = _ALL, rows: Ints | slice = _ALL
    ) -> highspy.HighsBasis:
        """A start in which levels follow from powers. Finding that takes most iterations."""
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        statuses = np.array([status.kLower, status.kBasic], dtype=object)
        basis.col_status = statuses[1 * self._is_basic[columns]].tolist()
        basis.row_status = statuses[1 * self._row_is_basic[rows]].tolist()
        basis.valid, basis.alien = True, False
        return basis

    def set_bounds(self, columns: Ints, low: Floats, high: Floats) -> None:
        """Change bounds for later solves; `self.low` and `self.high` stay the model's own."""
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        """Change costs for later solves; `self.cost` stays the model's own."""
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), costs)

    def solve(self) -> Floats | None:
        """The optimum of the relaxation, starting from the last basis."""
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return solution_of(self._highs)

    def is_feasible(self, x: Floats, tolerance: float) -> bool:
        activity = self.rows @ x
        return bool(
            np.all((x >= self.low - tolerance) & (x <= self.high + tolerance))
            and np.all(activity >= self.row_low - tolerance)
            and np.all(activity <= self.row_high + tolerance)
        )

    def _span(self, variable: Variable) -> slice:
        return self._spans[variable.id]


def highs_with(
    cost: Floats, bounds: tuple[Floats, Floats], rows: sp.csc_array, sides: tuple[Floats, Floats]
) -> highspy.Highs:
    highs, (height, width) = highspy.Highs(), rows.shape
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.passModel(
        *(width, height, rows.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize),
        *(0.0, cost, *bounds, *sides),
        *(rows.indptr, rows.indices, rows.data, np.zeros(width, dtype=np.int32)),
    )
    return highs


def solution_of(highs: highspy.Highs) -> Floats | None:
    # After a time limit HiGHS may hold all zeros, which is no solution.
    if highs.getInfoValue("primal_solution_status")[1] != _FEASIBLE:
        return None
    return np.fromiter(highs.getSolution().col_value, float, highs.getNumCol())
