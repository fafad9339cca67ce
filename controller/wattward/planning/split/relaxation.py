"""A relaxed solution and a proven bound, without solving the whole relaxation.

Each group is planned as a site of its own, with an equal share of all that is shared. The sum of
these plans is feasible for the whole. The mean of their prices for the coupling rows is close to
the whole's prices, and any prices give a Lagrangian bound, which the relaxation cannot undercut.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from wattward.planning.split.blocks import Blocks
from wattward.planning.split.chains import Chains
from wattward.planning.split.floors import least_costs
from wattward.planning.split.part import Part
from wattward.series.slots import Floats, Ints


@dataclass(frozen=True, eq=False)
class Relaxation:
    x: Floats
    bound: float  # on the relaxation
    lift: float  # what the chains must cost beyond that, being on or off
    bases: list[highspy.HighsBasis]  # by group


def relax(blocks: Blocks, groups: list[Ints], chains: Chains) -> Relaxation | None:
    x, prices, bases = np.zeros(len(blocks.of_column)), np.zeros(blocks.couples.sum()), []
    for group in groups:
        part = Part(blocks, group)
        part.take_share(1 / len(groups))
        if (own := part.start()) is None:
            return None
        x[part.columns] += own
        prices += part.duals[part.couples] / len(groups)
        bases.append(part.basis)
    bound = lift = 0.0
    for group, basis in zip(groups, bases, strict=True):
        part = Part(blocks, group)
        part.take_share(1 / len(groups))
        bound += part.take_prices(prices)
        if (own := part.start(basis)) is None:
            return None
        bound += part.cost_of(own)
        lift += _lift(blocks, part, own, chains[np.isin(chains.block, group)])
    return Relaxation(x, bound, lift, bases)


def _lift(blocks: Blocks, part: Part, x: Floats, chains: Chains) -> float:
    """At fixed prices the blocks are independent, so each may take its own best bound."""
    if not len(chains.block):
        return 0.0
    block = blocks.of_column[part.columns]
    relaxed = np.bincount(block[~part.is_shared], (part.cost * x)[~part.is_shared])[chains.block]
    on_cost = part.cost[part.columns.searchsorted(chains.switch)] * blocks.minimum[chains.switch]
    least = least_costs(chains, on_cost, part.duals[part.rows.searchsorted(chains.row)])
    return float((least - relaxed).clip(min=0).sum())
