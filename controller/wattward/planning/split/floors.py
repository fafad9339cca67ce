"""A proven floor under the cost of a chain that is on or off in every step.

The relaxation lets a room ride the edge of its band, which no pattern can, so its bound is weak.
This dynamic programme runs backward over cells of the state. A path may be anywhere in its cell,
so no true path costs less. Costs are reduced by the rows' duals first: that changes no true path's
total, and leaves nothing to gain from creeping through the cells.
"""

import numpy as np
from numpy.typing import NDArray

from wattward.planning.split.chains import Chains
from wattward.series.slots import Floats

_CELLS = 1024
_AT_ONCE = 32  # chains, so that their cells stay in the cache
_MARGIN = 0.04  # of the band, on each side
_Singles = NDArray[np.float32]


def least_costs(chains: Chains, on_cost: Floats, row_duals: Floats) -> Floats:
    """Per chain. It holds for any duals, and is tightest with those of the relaxation."""
    on_cost = on_cost + row_duals * chains.gain
    slope = -row_duals
    slope[:, :-1] += (row_duals * chains.carry)[:, 1:]
    best_state = np.where(slope > 0, chains.low, chains.high)
    relaxed = (row_duals * chains.drift + on_cost.clip(max=0) + slope * best_state).sum(axis=1)
    is_bounded = (slope <= chains.below_price + 1e-9) & (-slope <= chains.above_price + 1e-9)
    batches = np.split(np.arange(len(slope)), range(_AT_ONCE, len(slope), _AT_ONCE))
    regret = np.concatenate([_least_regret(chains[b], on_cost[b], slope[b]) for b in batches])
    return np.where(is_bounded.all(axis=1), relaxed + regret, -np.inf)


def _least_regret(chains: Chains, on_cost: Floats, slope: Floats) -> Floats:
    """What a path must pay beyond the cheapest switch and state of each step on its own."""
    count, steps = on_cost.shape
    floor, ceiling = chains.low.min(axis=1, keepdims=True), chains.high.max(axis=1, keepdims=True)
    width = (1 + 2 * _MARGIN) * (ceiling - floor) / _CELLS
    origin = floor - _MARGIN * (ceiling - floor)

    def by_step(values: Floats) -> _Singles:
        return values.T[:, :, None].astype(np.float32)

    # From here on, states are counted in cells.
    low, high = by_step((chains.low - origin) / width - 1), by_step((chains.high - origin) / width)
    best = by_step((np.where(slope > 0, chains.low, chains.high - width) - origin) / width)
    inside = by_step(slope * width)
    below = by_step((chains.below_price - slope.clip(min=0)).clip(min=0) * width)
    above = by_step((chains.above_price + slope.clip(max=0)).clip(min=0) * width)
    drift = (chains.drift + (chains.carry - 1) * origin) / width
    carry, ways = by_step(chains.carry), (by_step(drift), by_step(drift + chains.gain / width))
    regrets = (by_step(-on_cost.clip(max=0)), by_step(on_cost.clip(min=0)))
    cell, offset = np.arange(_CELLS, dtype=np.float32), _CELLS * np.arange(count)[:, None]
    ahead = np.zeros((count, _CELLS), dtype=np.float32)
    for step in reversed(range(steps)):
        ahead[:, [0, -1]] = 0  # the outer cells have no end, so nothing is known of their future
        ahead += np.maximum(inside[step] * (cell - best[step]), 0)
        ahead += np.maximum(below[step] * (low[step] - cell), 0)
        ahead += np.maximum(above[step] * (cell - high[step]), 0)
        # A cell does not widen in a step, so it lands within two neighbours.
        ahead[:, :-1] = np.minimum(ahead[:, :-1], ahead[:, 1:])
        kept = carry[step] * cell
        off, on = (
            ahead.take((kept + way[step]).clip(0, _CELLS - 1).astype(np.int64) + offset) + pay[step]
            for way, pay in zip(ways, regrets, strict=True)
        )
        ahead = np.minimum(off, on)
    return ahead[:, 0].astype(float)  # the first step carries nothing, so all cells agree
