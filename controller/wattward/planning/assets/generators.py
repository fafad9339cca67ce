"""Generators. Every vector holds one generator's steps after another's."""

import cvxpy as cp
import numpy as np

from wattward.planning.model import TOLERANCE, Findings, Model, OffOrAtLeast, Values, increase
from wattward.series.slots import Floats


class Generators:
    def __init__(self, model: Model) -> None:
        self._problem = problem = model.problem
        self._generators = [problem.site.generator[name] for name in problem.running]
        most_kw, hours = self._each("max_kw"), np.tile(problem.hours, len(self._generators))
        self._output_kw = model.variable("generator_kw", len(hours), high=most_kw)
        first = model.draws(self._output_kw, list(problem.running), -1.0).step == 0
        model.pay("fuel", self._output_kw, hours * self._each("fuel_cost_per_kwh"))
        start_cost = self._each("start_cost")
        if not start_cost.any():
            self._least_kw = self._each("min_kw") * (first | problem.exact)
            model.rules.append(OffOrAtLeast(self._output_kw, self._least_kw))
            return
        # Running for part of each step would hide the starts, so every step is on or off.
        self._least_kw = self._each("min_kw")
        is_on, starts = model.choice("is_on", len(hours)), model.variable("starts", len(hours))
        was_on = np.repeat(list(problem.running.values()), problem.steps) * first
        model.require("least output", cp.multiply(self._least_kw, is_on) <= self._output_kw)
        model.require("most output", self._output_kw <= cp.multiply(most_kw, is_on))
        model.require("starts", increase(first) @ is_on - starts <= 1.0 * was_on)
        model.pay("starting", starts, start_cost)

    def _each(self, key: str) -> Floats:
        return np.repeat([float(getattr(g, key)) for g in self._generators], self._problem.steps)

    def review(self, values: Values, findings: Findings) -> None:
        output_kw = values(self._output_kw)
        least_kw = self._least_kw * (output_kw > 10 * TOLERANCE)
        findings.require_within("generator output", output_kw, least_kw, self._each("max_kw"))
