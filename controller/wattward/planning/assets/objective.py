"""A weight on the plan's highest import, for sites that want a flat load as well as a low bill."""

import numpy as np

from wattward.planning.assets.grid import Grid
from wattward.planning.model import Model, matrix
from wattward.series.slots import overlaps
from wattward.series.timetable import occurrences


def add_peak_weight(model: Model, grid: Grid) -> None:
    problem, step = model.problem, np.arange(model.problem.steps)
    if not problem.peak_weight_per_kw:
        return
    if windows := problem.site.objective.peak_hours:
        spans = occurrences(windows, problem.site.zone, *problem.edges_s[[0, -1]].tolist())
        starts_s, ends_s = np.array([(s.start_s, s.end_s) for s in spans]).reshape(-1, 2).T
        step = np.unique(overlaps(starts_s, ends_s, problem.edges_s)[1])
    if not len(step):
        return
    highest_kw, rows = model.variable("highest_kw", 1), np.arange(len(step))
    pick = matrix(rows, step, 1.0, (len(step), problem.steps))
    for_each = matrix(rows, 0 * rows, 1.0, (len(step), 1))
    bought_kw = pick @ grid.import_kw + pick @ grid.excess_in_kw
    model.require("under the highest import", bought_kw <= for_each @ highest_kw)
    model.pay("highest import", highest_kw, problem.peak_weight_per_kw)
