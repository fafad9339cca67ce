"""What chosen devices draw, for rules that hold whatever kind of asset they are."""

from collections.abc import Mapping

import cvxpy as cp
import numpy as np

from wattward.planning.model import Expression, Model, Values, matrix
from wattward.series.slots import Floats


class Totals:
    """Mean kW, one group's steps after another's. `group` numbers the devices that count.

    With a `sign`, only what they draw (+1) or supply (-1) counts, and as positive.
    """

    def __init__(self, model: Model, group: Mapping[str, int], count: int, sign: int = 0) -> None:
        steps = model.problem.steps
        self._model, self._zeros, self._terms = model, np.zeros(count * steps), []
        for flow in model.flows:
            row = np.array([group.get(name, -1) for name in flow.ids])[flow.device]
            entry = np.flatnonzero((row >= 0) & (sign * flow.factor >= 0))
            if len(entry):
                rows, shape = row[entry] * steps + flow.step[entry], (count * steps, len(row))
                sums = matrix(rows, entry, flow.factor[entry] * (sign or 1), shape)
                self._terms.append((sums, flow.variable))

    @property
    def kw(self) -> Expression:
        return cp.sum([sums @ variable for sums, variable in self._terms] or [self._zeros])

    @property
    def most_kw(self) -> Floats:
        """Only with a sign."""
        return self.of(lambda variable: self._model.extremes(variable)[1])

    def of(self, values: Values) -> Floats:
        return sum((sums @ values(variable) for sums, variable in self._terms), self._zeros)
