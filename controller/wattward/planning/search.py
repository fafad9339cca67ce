"""Branch and bound, with a binary only at places where some solution has broken a rule."""

from dataclasses import dataclass

import highspy
import numpy as np
import scipy.sparse as sp

from wattward.planning.branches import broken_places
from wattward.planning.model import TOLERANCE, Model
from wattward.planning.program import Program, solution_of
from wattward.series.slots import Floats

# Limits on work rather than on time keep backtests deterministic.
_MAX_ROUNDS = 8
_MAX_NODES = {True: 200, False: 20_000}  # by `Problem.rolling`


@dataclass(frozen=True)
class Found:
    x: Floats | None
    bound: float
    places: Floats  # that had a binary


def search(
    model: Model, program: Program, places: Floats, best: Floats | None, tolerance: float
) -> Found:
    """Improve on `best`. The bound holds for the rules without their excuses."""
    bound = -np.inf
    seconds_left = program.seconds_left
    for _ in range(_MAX_ROUNDS):
        if seconds_left <= 0:
            break
        places = np.unique(places, axis=0)
        highs = _with_binaries(program, places)
        highs.setOptionValue("presolve", "on")
        highs.setOptionValue("time_limit", seconds_left)
        highs.setOptionValue("mip_max_nodes", _MAX_NODES[model.problem.rolling])
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 0.9 * tolerance)
        highs.setOptionValue("mip_feasibility_tolerance", 1e-7)
        if best is not None:
            _start_from(highs, best, places)
        highs.run()
        seconds_left -= highs.getRunTime()
        if (x := solution_of(highs)) is None:
            break
        x, bound = x[: len(program.cost)], max(bound, highs.getInfo().mip_dual_bound)
        if not len(more := broken_places(model, program, x)):
            if best is None or program.cost @ x < program.cost @ best:
                best = x
            break
        if best is not None and program.cost @ best - bound <= tolerance:
            break
        places = np.concatenate([places, more])
    return Found(best, bound, places)


def _with_binaries(program: Program, places: Floats) -> highspy.Highs:
    """A binary of 1 takes a place's first way, and 0 its second, which closes a column."""
    highs, count, width = program.new_highs(), len(places), len(program.cost)
    binaries = np.arange(width, width + count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsIntegrality(count, binaries, np.ones(count, dtype=np.uint8))
    first, second = places[:, 0].astype(np.int64), places[:, 3].astype(np.int64)
    is_minimum = first == second
    # First way: x >= minimum * b, or x <= high * (1 - b). Second way: x <= high * b.
    on_column = np.concatenate([np.where(is_minimum, -1.0, 1.0), np.ones(count)])
    on_binary = np.concatenate(
        [np.where(is_minimum, places[:, 1], program.high[first]), -program.high[second]]
    )
    sides = np.concatenate([np.where(is_minimum, 0.0, program.high[first]), np.zeros(count)])
    columns = np.concatenate([first, second, binaries, binaries])
    rows = sp.csr_array(
        (np.concatenate([on_column, on_binary]), (np.tile(np.arange(2 * count), 2), columns))
    )
    unbounded = np.full(2 * count, -np.inf)
    highs.addRows(2 * count, unbounded, sides, rows.nnz, rows.indptr, rows.indices, rows.data)
    return highs


def _start_from(highs: highspy.Highs, x: Floats, places: Floats) -> None:
    start = highspy.HighsSolution()
    start.col_value = np.concatenate([x, x[places[:, 3].astype(np.int64)] > TOLERANCE]).tolist()
    highs.setSolution(start)
