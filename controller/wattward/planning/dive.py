"""Repairs a relaxed solution by closing one way at each broken place and solving again.

Each solve starts from the last basis and takes a few pivots. Places are fixed in batches. A
batch that costs more than its share of the tolerance is undone and halved; for a single place
both ways are tried and the cheaper is kept.
"""

import numpy as np

from wattward.planning.branches import FIRST_WAY, SECOND_WAY, broken_places
from wattward.planning.model import Model
from wattward.planning.program import Program
from wattward.series.slots import Floats, Ints


class Dive:
    def __init__(self, model: Model, program: Program) -> None:
        self._model, self._program = model, program
        self._low, self._high = program.low.copy(), program.high.copy()
        self.visited: list[Floats] = []

    def run(self, x: Floats, tolerance: float) -> Floats | None:
        """A solution that breaks no rule, or None at a dead end."""
        places = broken_places(self._model, self._program, x)
        batch = len(places)
        allowance = tolerance / max(batch, 1)  # per place
        while len(places):
            if self._program.seconds_left <= 0:
                return None
            chosen = places[:: -(-len(places) // batch)]
            self.visited.append(chosen)
            before = self._cost(x)
            trial = self._try(chosen[:, FIRST_WAY])
            if trial is not None and self._cost(trial) <= before + allowance * len(chosen):
                self._keep(chosen[:, FIRST_WAY])
                x, batch = trial, 2 * len(chosen)
            elif len(chosen) > 1:
                self._undo(chosen[:, FIRST_WAY])
                batch = len(chosen) // 2
            elif (better := self._better_way(chosen, trial)) is not None:
                # Where even the better way is dear, the tolerance cannot be met: stop halving.
                allowance = max(allowance, min(self._cost(better) - before, 2 * allowance))
                x, batch = better, 2
            else:
                return None
            places = broken_places(self._model, self._program, x)
        return x

    def _better_way(self, place: Floats, first: Floats | None) -> Floats | None:
        self._undo(place[:, FIRST_WAY])
        second = self._try(place[:, SECOND_WAY])
        if self._cost(second) <= self._cost(first):
            self._keep(place[:, SECOND_WAY])
            return second
        self._undo(place[:, SECOND_WAY])
        self._keep(place[:, FIRST_WAY])
        return first

    def _try(self, ways: Floats) -> Floats | None:
        columns, low, high = self._narrowed(ways)
        if (low > high).any():
            return None
        self._program.set_bounds(columns, low, high)
        return self._program.solve()

    def _keep(self, ways: Floats) -> None:
        columns, low, high = self._narrowed(ways)
        self._low[columns], self._high[columns] = low, high
        self._program.set_bounds(columns, low, high)

    def _undo(self, ways: Floats) -> None:
        columns = np.unique(ways[:, 0]).astype(np.int64)
        self._program.set_bounds(columns, self._low[columns], self._high[columns])

    def _narrowed(self, ways: Floats) -> tuple[Ints, Floats, Floats]:
        columns, first = np.unique(ways[:, 0].astype(np.int64), return_index=True)
        low = np.maximum(self._low[columns], ways[first, 1])
        return columns, low, np.minimum(self._high[columns], ways[first, 2])

    def _cost(self, x: Floats | None) -> float:
        return np.inf if x is None else float(self._program.cost @ x)
