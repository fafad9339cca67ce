"""Plans a large site one group of devices at a time.

The simplex method's work grows much faster than the site, so the blocks are dealt into groups of a
size that it solves quickly. After the relaxation, each group in turn is made on/off within what
the others leave: first its chains, then all else. The solution is feasible throughout, and the
headroom that one group's rounding wastes is there for the next.
"""

from typing import NamedTuple

import numpy as np

from wattward.planning.branches import broken_places
from wattward.planning.model import Model
from wattward.planning.program import Program
from wattward.planning.split.blocks import Blocks, minimums
from wattward.planning.split.chains import Chains, find_chains
from wattward.planning.split.part import Part
from wattward.planning.split.patterns import Patterns
from wattward.planning.split.relaxation import Relaxation, relax
from wattward.planning.split.sweep import Sweep
from wattward.series.slots import Bools, Floats, Ints

# Below either, branching on the whole has a chance.
_FROM_SWITCHES, _FROM_BLOCKS = 2000, 50
GROUP_COLUMNS = 20_000
_SWEEP_COLUMNS = 8_000
_LAST_CHANCES = 3  # groups that are swept again for blocks that still fare badly
_HURT_KWH = 0.1  # a penalty that counts, as energy at the typical price


class Split(NamedTuple):
    x: Floats  # it breaks no rule
    bound: float


def solve_split(model: Model, program: Program) -> Split | None:
    """None if the site does not suit the method, or if the method meets a dead end."""
    if not model.problem.exact or model.problem.scenarios:
        return None
    minimum = minimums(model, program)
    if np.count_nonzero((minimum > 0) & (minimum == program.high)) < _FROM_SWITCHES:
        return None
    if (blocks := Blocks(model, program)).count < _FROM_BLOCKS:
        return None
    groups = blocks.groups(np.arange(blocks.count), GROUP_COLUMNS)
    chains = find_chains(blocks)
    if (relaxation := relax(blocks, groups, chains)) is None:
        return None
    x = relaxation.x.copy()
    is_settled = _fix_chains(blocks, groups, chains, relaxation, x)
    if not _sweep(blocks, is_settled, x) or len(broken_places(model, program, x)):
        return None
    return Split(x, relaxation.bound + relaxation.lift)


def _fix_chains(
    blocks: Blocks, groups: list[Ints], chains: Chains, relaxation: Relaxation, x: Floats
) -> Bools:
    """Changes `x`, and says which blocks are settled in it."""
    is_settled = np.zeros(blocks.count, dtype=bool)
    for group, basis in zip(groups, relaxation.bases, strict=True):
        if (is_member := np.isin(chains.block, group)).any():
            part = Part(blocks, group)
            part.take_rest(x)
            if (own := part.start(basis)) is not None:
                x[part.columns], fixed = Patterns(blocks, part, chains[is_member]).fix(own)
                is_settled[fixed] = True
    return is_settled


def _sweep(blocks: Blocks, is_settled: Bools, x: Floats) -> bool:
    """Changes `x`, and says whether every block came through.

    A block that fares badly gets another chance with the next group, and in the end with the first.
    """
    groups = blocks.groups(np.flatnonzero(~is_settled), _SWEEP_COLUMNS)
    again, cost = groups[0][:0], blocks.program.cost
    for number, dealt in enumerate([*groups, *groups[:_LAST_CHANCES]]):
        if number >= len(groups) and not len(again):
            break
        group = np.union1d(dealt, again)
        if (swept := _swept(blocks, group, is_settled, x)) is None:
            again = group[~is_settled[group]]
        elif not is_settled.all() or cost @ swept.x < cost @ x:
            x[:], again, is_settled[group] = swept.x, swept.hurt, True
    return bool(is_settled.all())


class _Swept(NamedTuple):
    x: Floats
    hurt: Ints  # the blocks that miss more of their wishes than the relaxation did


def _swept(blocks: Blocks, group: Ints, is_settled: Bools, x: Floats) -> _Swept | None:
    part, x = Part(blocks, group), x.copy()
    part.take_rest(x)
    if (relaxed := part.start()) is None:
        return None
    if (rounded := Sweep(blocks, part, x, is_settled).run(relaxed)) is None:
        return None
    penalty = (part.cost - blocks.program.money[part.columns]) * (rounded - relaxed)
    by_block = np.bincount(
        blocks.of_column[part.columns][~part.is_shared], penalty[~part.is_shared]
    )
    return _Swept(x, np.flatnonzero(by_block > _HURT_KWH * blocks.model.problem.typical_price))
