"""Fixes a group's chains to on/off patterns, a batch at a time.

Patterns are the best at the linear program's prices. After each batch the program is solved again,
so the devices that are still free make up for its errors and the prices follow. A batch that costs
much more than its prices promised has crowded into the same steps: it is halved, and its patterns
are drawn closer to the relaxed solution. A chain that fits nowhere is left to the sweep.
"""

import math

import numpy as np

from wattward.planning.model import TOLERANCE
from wattward.planning.split.blocks import Blocks
from wattward.planning.split.chains import Chains, best_patterns
from wattward.planning.split.part import Part
from wattward.series.slots import Bools, Floats, Ints

_BATCH_SHARE = 0.85  # of the chains that are still free
_PULLS = (0.01, 0.05, 0.3)  # towards the relaxed solution, as shares of the typical price
_ALLOWANCE = 0.1  # per chain, as a share of what one step of it typically costs
_BARRED = 1e15  # a cost


class Patterns:
    def __init__(self, blocks: Blocks, part: Part, chains: Chains) -> None:
        self._part, self._chains, problem = part, chains, blocks.model.problem
        self._switch = part.columns.searchsorted(chains.switch)
        self._row = part.rows.searchsorted(chains.row)
        self._on = blocks.minimum[chains.switch]
        self._typical = self._on * problem.hours * problem.typical_price
        self._coupling = part.matrix[np.flatnonzero(part.couples)]

    def fix(self, x: Floats) -> tuple[Floats, Ints]:
        """The new solution, and the blocks that are settled in it."""
        part, duals = self._part, self._part.duals
        waiting, is_fixed = np.arange(len(self._on)), np.zeros(len(self._on), dtype=bool)
        failures, size = 0, len(waiting)
        while len(waiting):
            size = min(size, math.ceil(_BATCH_SHARE * len(waiting)))
            batch = waiting[np.arange(size) * len(waiting) // size]
            pull = _PULLS[min(failures, len(_PULLS) - 1)]
            low, high = part.low.copy(), part.high.copy()
            switch = self._switch[batch]
            low[switch] = high[switch] = self._on[batch] * self._propose(batch, x, duals, pull)
            trial = part.solve(low, high)
            is_last_try = size == 1 and failures >= len(_PULLS) - 1
            if trial is not None and self._is_cheap(batch, x, trial, duals, is_last_try):
                x, duals, part.low, part.high = trial, part.duals, low, high
                is_fixed[batch] = True
            elif not is_last_try:
                failures, size = failures + 1, math.ceil(size / 2)
                continue
            waiting, failures, size = np.setdiff1d(waiting, batch), 0, 2 * size
        return x, self._chains.block[is_fixed]

    def _propose(self, batch: Ints, x: Floats, duals: Floats, pull: float) -> Bools:
        switch, on = self._switch[batch], self._on[batch]
        on_cost = self._priced(duals)[switch] * on
        on_cost += pull * self._typical[batch] * (1 - 2 * x[switch] / on)
        on_cost[on > self._headroom()[switch] + TOLERANCE] = _BARRED
        return best_patterns(self._chains[batch], on_cost, duals[self._row[batch]])

    def _priced(self, duals: Floats) -> Floats:
        return np.asarray(self._part.cost - duals[self._part.couples] @ self._coupling)

    def _headroom(self) -> Floats:
        """How far each column could rise if all that is still free made way for it."""
        part, entries = self._part, self._coupling.tocoo()
        headroom = np.full(len(part.cost), np.inf)
        for sign, side in ((1, part.row_high), (-1, part.row_low)):
            weight = sign * entries.data
            least = weight * np.where(weight > 0, part.low[entries.col], part.high[entries.col])
            room = sign * side[part.couples] - np.bincount(entries.row, least, entries.shape[0])
            np.minimum.at(
                headroom, entries.col[weight > 0], (room[entries.row] / weight)[weight > 0]
            )
        return headroom

    def _is_cheap(
        self, batch: Ints, x: Floats, trial: Floats, duals: Floats, is_last_try: bool
    ) -> bool:
        """What being on or off costs a chain itself cannot be helped, so only the rest counts."""
        part = self._part
        own = np.unique(part.matrix[self._row[batch].ravel()].nonzero()[1])
        promised = self._priced(duals)[own] @ (trial - x)[own]
        allowance = self._typical[batch].mean(axis=1).sum() * (1 if is_last_try else _ALLOWANCE)
        return bool(part.cost @ (trial - x) - promised <= allowance)
