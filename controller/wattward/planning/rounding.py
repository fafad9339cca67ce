"""Quick ways from a relaxed solution to one that breaks no rule. Neither is sure to succeed.

Most broken places are ties: a car's remainder could go in any of several steps at one price.
Fixing them one by one only moves the remainder on, so these settle all at once.
"""

import numpy as np

from wattward.planning.branches import broken_places
from wattward.planning.model import TOLERANCE, Model, OffOrAtLeast
from wattward.planning.program import Program
from wattward.series.slots import Floats, Ints

_FREEZE_ROUNDS = 3
_NUDGE_ROUNDS = 20
_FIRST_NUDGE, _NUDGE_GROWTH = 2.5e-5, 1.4  # per kW and step, as a share of the typical price
_PATIENCE = 3  # rounds, before a remainder that will not leave is raised instead


class Rounding:
    """Each method starts from the model's own bounds and costs, and leaves them so."""

    def __init__(self, model: Model, program: Program) -> None:
        self._model, self._program = model, program
        rules = [rule for rule in model.rules if isinstance(rule, OffOrAtLeast)]
        self._minimum = np.zeros(len(program.cost))
        for rule in rules:
            self._minimum[program.columns(rule.variable)] = rule.minimum
        self._ruled = np.flatnonzero(self._minimum)

    def freeze(self, x: Floats) -> Floats | None:
        """Keep what is off off and what is on on, and raise the weak to their minimum.

        The solver then takes each raise out of the same device's other steps.
        """
        program, ruled = self._program, self._ruled
        low, high = program.low.copy(), program.high.copy()
        is_on = x[ruled] >= self._minimum[ruled] - TOLERANCE
        low[ruled] = np.where(is_on, self._minimum[ruled], x[ruled] * (x[ruled] > TOLERANCE))
        high[ruled] = np.where(is_on, high[ruled], low[ruled])
        changed = ruled
        result: Floats | None = x
        for rounds_left in range(_FREEZE_ROUNDS, -1, -1):
            if result is None or not len(places := broken_places(self._model, program, result)):
                break
            columns = places[:, 0].astype(np.int64)
            high[columns] = program.high[columns]
            np.minimum.at(high, columns, places[:, 2])
            low[columns] = np.minimum(places[:, 1], high[columns])
            changed = np.union1d(changed, columns)
            program.set_bounds(changed, low[changed], high[changed])
            result = program.solve() if rounds_left else None
        self._restore(changed)
        return result

    def nudge(self, x: Floats, up_from: float, allowance: float) -> Floats | None:
        """Raise remainders of at least `up_from` of the minimum, and price the others out.

        A price, unlike a closed bound, lets the solver come back to a step that it needs.
        """
        program, ruled = self._program, self._ruled
        price = _FIRST_NUDGE * self._model.problem.typical_price
        nudges, rounds_weak = np.zeros(len(x)), np.zeros(len(x))
        for _ in range(_NUDGE_ROUNDS):
            places = broken_places(self._model, program, x)
            if not len(weak := places[places[:, 1] > 0, 0].astype(np.int64)):
                break
            up = (x[weak] >= up_from * self._minimum[weak]) | (rounds_weak[weak] >= _PATIENCE)
            up &= rounds_weak[weak] >= 0
            rounds_weak[weak] += 1
            off = ruled[x[ruled] < TOLERANCE]
            nudges[off] = nudges[off].clip(min=price)
            nudges[weak] = np.where(up, 0.0, 4 * nudges[weak].clip(min=price))
            price *= _NUDGE_GROWTH
            program.set_costs(ruled, program.cost[ruled] + nudges[ruled])
            solved, refused = self._raise(x, weak[up], allowance)
            rounds_weak[refused], nudges[refused] = -_PATIENCE, 8 * price
            if solved is None:
                break
            x = solved
        program.set_costs(ruled, program.cost[ruled])
        self._restore(ruled)
        return self.freeze(x)

    def _raise(self, x: Floats, columns: Ints, allowance: float) -> tuple[Floats | None, Ints]:
        """Raise as many as is cheap, nearest first. Also returns one that was too dear alone."""
        program = self._program
        columns = columns[np.argsort(-x[columns] / self._minimum[columns], kind="stable")]
        refused = columns[:0]
        while len(columns):
            ordered = np.sort(columns)
            program.set_bounds(ordered, self._minimum[ordered], program.high[ordered])
            trial = program.solve()
            if trial is not None and program.cost @ (trial - x) <= allowance:
                return trial, columns[:0]
            self._restore(ordered)
            refused, columns = columns, columns[: len(columns) // 2]
        return program.solve(), refused

    def _restore(self, columns: Ints) -> None:
        program = self._program
        program.set_bounds(columns, program.low[columns], program.high[columns])
