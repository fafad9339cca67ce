"""The linear program of one group of blocks, with the shared blocks and the coupling rows."""

import highspy
import numpy as np

from wattward.planning.plan import PlanningError
from wattward.planning.program import highs_with
from wattward.planning.split.blocks import SHARED, Blocks
from wattward.series.slots import Floats, Ints

_DEVEX = 1  # steepest edge would have to compute its weights anew for each basis given


class Part:
    """Its vectors are indexed by position in `columns` and `rows`."""

    def __init__(self, blocks: Blocks, group: Ints) -> None:
        self._program = program = blocks.program
        is_member = np.zeros(blocks.count + 1, dtype=bool)
        is_member[group] = is_member[SHARED] = True
        self.columns = np.flatnonzero(is_member[blocks.of_column])
        self.rows = np.flatnonzero(is_member[blocks.of_row])
        self.is_shared = blocks.of_column[self.columns] == SHARED
        self.shared_rows = np.flatnonzero(blocks.of_row[self.rows] == SHARED)
        self.couples = blocks.couples[self.rows]
        self.matrix = program.rows[:, self.columns][self.rows]
        self.cost = program.cost[self.columns]
        self.low, self.high = program.low[self.columns], program.high[self.columns]
        self.row_low, self.row_high = program.row_low[self.rows], program.row_high[self.rows]
        self.duals = np.zeros(len(self.rows))

    def take_share(self, share: float) -> None:
        """Be a site of its own, with a share of the load, the grid and every limit."""
        for bounds in (self.low, self.high):
            bounds[self.is_shared] *= share
        for sides in (self.row_low, self.row_high):
            sides[self.shared_rows] *= share

    def take_rest(self, x: Floats) -> None:
        """Have what the other groups leave if they keep to `x`."""
        others = (self._program.rows @ x)[self.rows] - self.matrix @ x[self.columns]
        for sides in (self.row_low, self.row_high):
            sides[self.shared_rows] -= others[self.shared_rows]

    def take_prices(self, prices: Floats) -> float:
        """Pay for the coupling rows instead of keeping them. Returns the constant of the cost."""
        rows = np.flatnonzero(self.couples)
        side = np.where(prices > 0, self.row_low[rows], self.row_high[rows])
        prices = np.where(np.isfinite(side), prices, 0.0)
        self.cost = self.cost - prices @ self.matrix[rows]
        self.row_low[rows], self.row_high[rows] = -np.inf, np.inf
        return float(prices[prices != 0] @ side[prices != 0])

    def start(self, basis: highspy.HighsBasis | None = None) -> Floats | None:
        sides = (self.row_low, self.row_high)
        self._highs = highs_with(self.cost, (self.low, self.high), self.matrix, sides)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._held = (self.low.copy(), self.high.copy())
        self._highs.setBasis(basis or self._program.first_basis(self.columns, self.rows))
        return self.solve(self.low, self.high)

    def steer(self, extra: Floats) -> None:
        """Add to the costs of later solves; `self.cost` stays the model's own."""
        columns = np.arange(len(extra), dtype=np.int32)
        self._highs.changeColsCost(len(extra), columns, self.cost + extra)
        # The solver's own way to break ties would drown these, and undo them in every solve.
        self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)

    def solve(self, low: Floats, high: Floats) -> Floats | None:
        """The optimum within these bounds, from the last basis."""
        if (low > high).any():
            return None
        if self._program.seconds_left <= 0:
            raise PlanningError("the solver found no solution in time")
        highs, before_s = self._highs, self._highs.getRunTime()
        changed = np.flatnonzero((low != self._held[0]) | (high != self._held[1]))
        highs.changeColsBounds(len(changed), changed.astype(np.int32), low[changed], high[changed])
        self._held = (low.copy(), high.copy())
        highs.run()
        self._program.spend(highs.getRunTime() - before_s)
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        self.duals = np.fromiter(solution.row_dual, float, len(self.rows))
        return np.fromiter(solution.col_value, float, len(self.columns))

    def cost_of(self, x: Floats | None) -> float:
        return np.inf if x is None else float(self.cost @ x)

    @property
    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()
