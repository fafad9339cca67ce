"""Blocks with one switch and one state per step, such as a room, and their best on/off patterns.

Such a block's rows read `state[t] = carry[t] * state[t-1] + drift[t] + gain[t] * on[t]`, where the
state is the sum of the row's continuous columns: free within a band, and priced beyond it. All of
that is read from the matrix. A pattern is only a proposal, which the linear program then judges.

The dynamic programme runs forward over many blocks at once. It cuts the band into buckets and
keeps the best path into each, with its exact state, so no rounding error builds up.
"""

from dataclasses import dataclass, fields

import numpy as np

from wattward.planning.split.blocks import SHARED, Blocks
from wattward.series.slots import Bools, Floats, Ints

_BUCKETS = 64
_NEVER = 1e9  # a cost
_CAUTION = 1000  # on the price of leaving the band, so that no pattern does so to save money


@dataclass(frozen=True, eq=False)
class Chains:
    """Each array has a row per chain, and all but `block` a column per step."""

    block: Ints
    switch: Ints  # its column in the program
    row: Ints
    carry: Floats
    drift: Floats
    gain: Floats
    low: Floats
    high: Floats
    below_price: Floats
    above_price: Floats

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Chains":
        return Chains(*(getattr(self, field.name)[chosen] for field in fields(self)))


def find_chains(blocks: Blocks) -> Chains:
    program, height = blocks.program, len(blocks.of_row)
    block, switch, row = _shaped_like_chains(blocks)
    local = program.rows.multiply(~blocks.couples[:, None]).tocsc()
    local.eliminate_zeros()
    local.sort_indices()
    first, entries = local.indptr[:-1], np.diff(local.indptr)
    states = np.flatnonzero(np.isin(blocks.of_column, block) & (blocks.minimum == 0))
    at, weight = local.indices[first[states]], local.data[first[states]]
    carry, lasts = np.zeros(height), entries[states] == 2
    second = first[states[lasts]] + 1
    carry[local.indices[second]] = -local.data[second] / weight[lasts]
    is_free = program.cost[states] == 0
    ends = np.sort(weight * np.array([program.low[states], program.high[states]]), axis=0)
    low, high = (np.bincount(at[is_free], end[is_free], height).astype(float) for end in ends)
    prices = np.full((2, height), _NEVER)
    side = (weight > 0).astype(np.int64)
    np.minimum.at(
        prices, (side[~is_free], at[~is_free]), (program.cost[states] / abs(weight))[~is_free]
    )
    gain = -local.data[first[switch]] * blocks.minimum[switch]
    band = (low[row], high[row], prices[0][row], prices[1][row])
    chains = Chains(block, switch, row, carry[row], program.row_low[row], gain, *band)
    fits = (entries[switch] == 1) & (local.indices[first[switch]] == row)
    fits &= (program.row_low == program.row_high)[row] & np.isfinite(high - low)[row]
    # Bounds are proven on chains, so a block that is anything more must not pass for one.
    is_plain = (entries[states] == np.diff(program.rows.indptr)[states]) & (entries[states] <= 2)
    is_plain &= is_free | ((program.low[states] == 0) & (program.cost[states] > 0))
    is_plain[lasts] &= local.indices[second] == at[lasts] + 1
    is_plain[lasts] &= np.isclose(local.data[second], -carry[local.indices[second]] * weight[lasts])
    is_plain &= lasts | (np.append(carry, 0)[at + 1] == 0)
    fits &= ~np.isin(row, at[~is_plain]) & (chains.carry >= 0) & (chains.carry <= 1)
    return chains[fits.all(axis=1) & (chains.high > chains.low).any(axis=1)]


def _shaped_like_chains(blocks: Blocks) -> tuple[Ints, Ints, Ints]:
    """The blocks with one on/off column and one row per step, then those columns and rows."""
    steps = blocks.model.problem.steps
    ruled, rows = np.flatnonzero(blocks.minimum), np.flatnonzero(blocks.of_row != SHARED)
    switches = ruled[blocks.minimum[ruled] == blocks.program.high[ruled]]
    owners = (blocks.of_column[ruled], blocks.of_column[switches], blocks.of_row[rows])
    fits = np.all([np.bincount(each, minlength=blocks.count) == steps for each in owners], axis=0)

    def table(items: Ints, owner: Ints) -> Ints:
        order = owner[fits[owner]].argsort(kind="stable")
        return np.asarray(items[fits[owner]][order]).reshape(-1, steps)

    return np.flatnonzero(fits), table(switches, owners[1]), table(rows, owners[2])


def best_patterns(chains: Chains, on_cost: Floats, row_duals: Floats) -> Bools:
    """The duals say what a state is worth later, so that paths in one bucket compare fairly."""
    count, steps = on_cost.shape
    floor = chains.low.min(axis=1, keepdims=True)
    per_unit = (_BUCKETS - 2) / (chains.high.max(axis=1, keepdims=True) - floor)
    later = np.roll(row_duals * chains.carry, -1, axis=1)
    offset, paths = _BUCKETS * np.arange(count)[:, None], np.arange(2 * count * _BUCKETS)
    state, cost = np.zeros((2, count, _BUCKETS))
    came_from = np.zeros((steps, count * _BUCKETS), dtype=np.int64)
    for step in range(steps):
        now = np.s_[:, step, None]
        state = chains.carry[now] * state + chains.drift[now]
        state = np.stack([state, state + chains.gain[now]])
        cost = np.stack([cost, cost + on_cost[now]])
        cost += _CAUTION * chains.below_price[now] * np.maximum(chains.low[now] - state, 0)
        cost += _CAUTION * chains.above_price[now] * np.maximum(state - chains.high[now], 0)
        place = ((state - floor) * per_unit + 1).clip(0, _BUCKETS - 1)
        bucket, score = (
            (place.astype(np.int64) + offset).ravel(),
            (cost + later[now] * state).ravel(),
        )
        best = np.full(count * _BUCKETS, np.inf)
        np.minimum.at(best, bucket, score)
        winners = paths[score == best[bucket]]
        came_from[step, bucket[winners]] = winners
        state = state.ravel()[came_from[step]].reshape(count, -1)
        cost = np.where(best < np.inf, cost.ravel()[came_from[step]], np.inf).reshape(count, -1)
    at, pattern = cost.argmin(axis=1) + offset[:, 0], np.zeros((count, steps), dtype=bool)
    for step in reversed(range(steps)):
        pattern[:, step], at = np.divmod(came_from[step, at], count * _BUCKETS)
    return pattern
