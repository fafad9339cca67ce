"""A limit on how often a battery or a car turns between charging and discharging in a day.

A binary per step says which way a device may go. Most plans keep the limit without trying, so the
binaries are enforced only on a day whose powers break it.
"""

import cvxpy as cp
import numpy as np

from wattward.planning.assets.totals import Totals
from wattward.planning.model import (
    TOLERANCE,
    Findings,
    Model,
    OffOrAtLeast,
    Values,
    increase,
    matrix,
)
from wattward.planning.problem import Course
from wattward.series.clock import DAY_S, wall_s
from wattward.series.slots import Bools, Floats


class Switches:
    def __init__(self, model: Model) -> None:
        problem, limits = model.problem, model.problem.site.switch_limits
        group, size = {name: row for row, name in enumerate(limits)}, len(limits) * problem.steps
        self._in, self._out = (Totals(model, group, len(group), sign) for sign in (1, -1))
        new_day = np.diff(wall_s(problem.edges_s[:-1], problem.site.zone) // DAY_S, prepend=-1) > 0
        first = np.tile(new_day, len(limits))
        self._day = first.cumsum() - 1  # numbers each day of each device
        now = self._day[:: problem.steps]
        so_far = [problem.courses.get(name, Course()) for name in limits]
        self._allowed = np.repeat(list(limits.values()), new_day.sum()).astype(float)
        self._allowed[now] = (self._allowed[now] - [c.switches for c in so_far]).clip(min=0)
        self._before = np.zeros(len(self._allowed))  # the direction in which each day begins
        self._before[now] = [course.direction for course in so_far]

        charging = model.variable("may_charge", size, high=1.0)
        model.rules.append(OffOrAtLeast(charging, np.ones(size), self._is_kept))
        most_in_kw, most_out_kw = self._in.most_kw, self._out.most_kw
        model.require("charging way", cp.multiply(most_in_kw, charging) >= self._in.kw)
        model.require("other way", cp.multiply(most_out_kw, charging) + self._out.kw <= most_out_kw)
        up, down = (model.variable(name, size) for name in ("to_charging", "to_discharging"))
        before = self._before[self._day] * first
        model.require("turns", increase(first) @ charging - up + down == (before > 0) * 1.0)
        counts = (~first | (before != 0)).astype(float)  # a day's first move is no switch
        per_day = matrix(self._day, np.arange(size), counts, (len(self._allowed), size))
        model.require("switches", per_day @ up + per_day @ down <= self._allowed)

    def _switches(self, values: Values) -> Floats:
        power_kw = self._in.of(values) - self._out.of(values)
        moving = np.abs(power_kw) > 10 * TOLERANCE
        way, day = np.sign(power_kw[moving]), self._day[moving]
        previous = np.where(np.diff(day, prepend=-1) > 0, self._before[day], np.roll(way, 1))
        return np.bincount(day[way * previous < 0], minlength=len(self._allowed)).astype(float)

    def _is_kept(self, values: Values) -> Bools:
        return np.asarray((self._switches(values) <= self._allowed)[self._day])

    def review(self, values: Values, findings: Findings) -> None:
        findings.require_within("the number of switches", self._switches(values), 0, self._allowed)
