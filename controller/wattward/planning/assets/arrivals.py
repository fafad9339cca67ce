"""Cars that have not arrived yet, as one load between its earliest and its latest course."""

import cvxpy as cp
import numpy as np

from wattward.planning.model import Findings, Model, Values, increase
from wattward.planning.problem import Arrivals

EXPECTED = "/expected"  # no device can have this id


class ExpectedArrivals:
    def __init__(self, model: Model, arrivals: Arrivals) -> None:
        self._arrivals = arrivals
        steps, hours = model.problem.steps, model.problem.hours
        self._power_kw = model.variable("expected_kw", steps, high=arrivals.max_kw)
        served_kwh = model.variable("expected_kwh", steps, arrivals.least_kwh, arrivals.most_kwh)
        missed_kwh = model.variable("expected_missed_kwh", steps)
        others = [scenario.arrivals or arrivals for scenario in model.problem.scenarios]
        model.vary(self._power_kw, [0 * o.max_kw for o in others], [o.max_kw for o in others])
        model.vary(served_kwh, [o.least_kwh for o in others], [o.most_kwh for o in others])
        model.draws(self._power_kw, [EXPECTED])
        model.require(
            "expected energy",
            increase(np.arange(steps) == 0) @ served_kwh
            == cp.multiply(hours, self._power_kw) + missed_kwh,
            solved_for=served_kwh,
        )
        model.prefer_less("missing expected cars", missed_kwh, arrivals.worth_per_kwh)

    def review(self, values: Values, findings: Findings) -> None:
        findings.require_within("expected power", values(self._power_kw), 0, self._arrivals.max_kw)
