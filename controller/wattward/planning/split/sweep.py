"""Rounds a group along time. Later steps are still free, and make up for each rounding.

All before the earliest step that breaks a rule is pinned. Then each block's first weak column is
rounded: what draws too little is raised, so that the remainder moves to the device's last step,
where the rules excuse it, and what supplies too little is switched off. Nothing else may start in
those steps, and whatever has to give way is switched off, so they settle in a few solves. A batch
of steps that is dear is halved; in a single step both ways are tried, place by place.
"""

import numpy as np

from wattward.planning.model import TOLERANCE, NotBoth, OffOrAtLeast
from wattward.planning.split.blocks import SHARED, Blocks
from wattward.planning.split.part import Part
from wattward.series.slots import Bools, Floats, Ints

_ALLOWANCE = 1.0  # per place, as a share of what one step of its device typically costs
_TIE = 2e-4  # per kW and step, as a share of the typical price
_REWARD = 3.0  # per kWh that is to be raised, likewise
Bounds = tuple[Floats, Floats]


class Sweep:
    """`whole` is the solution of the whole site, in which this group's columns are kept current."""

    def __init__(self, blocks: Blocks, part: Part, whole: Floats, is_settled: Bools) -> None:
        self._blocks, self._part, self._whole = blocks, part, whole
        columns, problem = part.columns, blocks.model.problem
        self._minimum, self._step = blocks.minimum[columns], blocks.step[columns]
        self._block, self._supplies = blocks.of_column[columns], blocks.factor[columns] < 0
        self._is_ruled, self._was_rewarded = self._minimum > 0, np.zeros(len(columns), dtype=bool)
        self._allowance = _ALLOWANCE * self._minimum * problem.hours.mean() * problem.typical_price
        self._position = np.full(len(whole), -1)
        self._position[columns] = np.arange(len(columns))
        self._pairs = self._own_pairs(is_settled)
        here = self._position[self._pairs]
        here = here[(here >= 0).all(axis=1) & self._is_ruled[here].all(axis=1)]
        self._rivals = np.concatenate([here, here[:, ::-1]])

    def _own_pairs(self, is_settled: Bools) -> Ints:
        """Columns that exclude each other, but for those that a later group will see to."""
        program, pairs = self._blocks.program, [np.zeros((0, 2), dtype=np.int64)]
        for rule in self._blocks.model.rules:
            if isinstance(rule, NotBoth):
                first = program.columns(rule.first)[rule.first_index]
                pairs.append(np.c_[first, program.columns(rule.second)[rule.second_index]])
        table = np.concatenate(pairs)
        is_here = self._position[table] >= 0
        is_known = is_here | is_settled[self._blocks.of_column[table]]
        return np.asarray(table[is_here.any(axis=1) & is_known.all(axis=1)])

    def run(self, x: Floats) -> Floats | None:
        """A solution in which the group breaks no rule, or None at a dead end."""
        part, failures, reach = self._part, 0, self._blocks.model.problem.steps
        self._steer(x, np.zeros(0, dtype=np.int64))
        result = part.solve(part.low, part.high)
        while result is not None:
            x, weak = result, self._weak(result)
            if len(both := self._both()):
                result = self._part_pairs(x, both)
                continue
            if not len(weak):
                return x
            steps = np.unique(self._step[weak])[:reach]
            self._pin_before(int(steps[0]), x, weak)
            weak = weak[self._step[weak] <= steps[-1]]
            result, bounds = self._close_steps(steps, x, weak)
            allowance = self._allowance[weak].sum() + failures * self._allowance[weak].max()
            if part.cost_of(result) - part.cost_of(x) <= allowance:
                (part.low, part.high), failures, reach = bounds, 0, 2 * len(steps)
            elif len(steps) > 1:
                result, reach = x, len(steps) // 2
            else:
                result, failures = self._one_by_one(x, weak), failures + 1
        return None

    def _steer(self, x: Floats, rewarded: Ints) -> None:
        """Of equal plans, keep to the steps in use and fill them from the earliest on."""
        problem = self._blocks.model.problem
        shares = _TIE * (self._step / problem.steps + np.where(x > TOLERANCE, -1, 1))
        shares[rewarded] = -_REWARD * problem.hours[self._step[rewarded]]
        self._part.steer(problem.typical_price * shares * self._is_ruled)

    def _weak(self, x: Floats, steps: Ints | None = None) -> Ints:
        program, self._whole[self._part.columns] = self._blocks.program, x
        weak = np.flatnonzero((x > TOLERANCE) & (x < self._minimum - TOLERANCE))
        weak = weak if steps is None else weak[np.isin(self._step[weak], steps)]
        for rule in self._blocks.model.rules:
            if isinstance(rule, OffOrAtLeast) and rule.excused:
                entry = self._part.columns[weak] - program.first_column(rule.variable)
                if len(own := np.flatnonzero((entry >= 0) & (entry < len(rule.minimum)))):
                    is_excused = rule.excused(program.values(self._whole))
                    weak = np.delete(weak, own[is_excused[entry[own]]])
        return np.asarray(weak[self._step[weak].argsort(kind="stable")])

    def _both(self) -> Ints:
        return np.asarray(self._pairs[self._whole[self._pairs].min(axis=1) > TOLERANCE])

    def _pin_before(self, step: int, x: Floats, weak: Ints) -> None:
        """A device that has used its excuse is pinned whole, since moving on could void it."""
        is_past = self._is_ruled & (self._step < step)
        excused = self._block[is_past & (x > TOLERANCE) & (x < self._minimum - TOLERANCE)]
        is_done = np.zeros(self._blocks.count + 1, dtype=bool)
        is_done[excused] = True
        is_done[self._block[weak]] = is_done[SHARED] = False
        pinned = (is_past | (is_done[self._block] & self._is_ruled)) & (
            self._part.low < self._part.high
        )
        self._part.low[pinned] = self._part.high[pinned] = x[pinned]

    def _close_steps(self, steps: Ints, x: Floats, weak: Ints) -> tuple[Floats | None, Bounds]:
        """Round each block's first weak column, and switch off what has to give way."""
        first = weak[np.unique(self._block[weak], return_index=True)[1]]
        raised, closed = first[~self._supplies[first]], first[self._supplies[first]]
        low, high = self._raised(raised)
        is_idle = self._is_ruled & (x <= TOLERANCE) & (low <= 0)
        high[closed] = high[is_idle & (np.isin(self._step, steps) | self._is_spent(x, closed))] = 0
        # A reward, unlike a bound, cannot make the whole batch infeasible.
        rewarded = raised[(self._minimum[raised] == high[raised]) & ~self._was_rewarded[raised]]
        low[rewarded] = 0.0
        self._steer(x, rewarded)
        while (trial := self._part.solve(low, high)) is not None:
            weak = self._weak(trial, steps)
            weak = weak[np.isin(weak, first) | ~np.isin(self._block[weak], self._block[first])]
            if not len(weak):
                reached = trial[rewarded] >= high[rewarded] - TOLERANCE
                low[rewarded], self._was_rewarded[rewarded] = high[rewarded] * reached, ~reached
                break
            high[weak] = 0.0
        self._steer(x, raised[:0])
        return trial, (low, high)

    def _is_spent(self, x: Floats, closed: Ints) -> Bools:
        """The supply of blocks with no other remainder to join, where it would only move on."""
        is_part = self._supplies & (x > TOLERANCE) & (x < self._minimum - TOLERANCE)
        is_part[closed] = False
        spent = np.setdiff1d(self._block[closed], self._block[is_part])
        return np.asarray(self._supplies & np.isin(self._block, spent))

    def _one_by_one(self, x: Floats, weak: Ints) -> Floats | None:
        result: Floats | None = x
        for column in weak.tolist():
            if (
                result is not None
                and TOLERANCE < result[column] < self._minimum[column] - TOLERANCE
            ):
                ways = [way(np.array([column])) for way in (self._raised, self._closed)]
                ways = ways[::-1] if self._supplies[column] else ways
                result = self._best_way(
                    ways, self._part.cost_of(result) + self._allowance[column] / 4
                )
        return result

    def _part_pairs(self, x: Floats, both: Ints) -> Floats | None:
        """Close the smaller of each pair, or else settle the first pair alone."""
        may_close = (self._position[both] >= 0) & (self._part.low[self._position[both]] <= 0)
        size = np.where(may_close, self._whole[both], np.inf)
        ordered = self._position[np.take_along_axis(both, size.argsort(axis=1), axis=1)]
        ways = [ordered[:, 0], *(np.array([column]) for column in ordered[0] if column >= 0)]
        return self._best_way(
            [self._closed(columns) for columns in ways],
            self._part.cost_of(x) + self._allowance.max(),
        )

    def _raised(self, columns: Ints) -> Bounds:
        """With the opposite direction closed, or a device would burn what it was raised by."""
        low, high = self._closed(self._rivals[np.isin(self._rivals[:, 0], columns), 1])
        low[columns] = self._minimum[columns]
        return low, high

    def _closed(self, columns: Ints) -> Bounds:
        high = self._part.high.copy()
        high[columns] = 0.0
        return self._part.low.copy(), high

    def _best_way(self, ways: list[Bounds], cheap: float) -> Floats | None:
        """Keep the first way that is cheap, or else the cheapest."""
        part, best = self._part, None
        for low, high in ways:
            if part.cost_of(trial := part.solve(low, high)) < part.cost_of(best):
                best, part.low, part.high = trial, low, high
            if part.cost_of(best) <= cheap:
                break
        return best
