"""A limit on how much a battery's or a car's power changes from one step to the next."""

import numpy as np

from wattward.planning.model import Findings, Flow, Model, Values, increase, matrix
from wattward.planning.problem import Course, Problem
from wattward.series.slots import Floats


def ramps_per_edge(problem: Problem) -> Floats:
    """How many times a device's `max_ramp_kw` fits at each edge, since steps differ in length."""
    lengths = np.diff(problem.edges_s) / problem.site.planner.step_s
    lengths = lengths.clip(min=1) if problem.rolling else lengths
    return np.asarray(np.minimum(np.append(lengths, np.inf), np.append(np.inf, lengths)))


class Ramps:
    """One row for each entry of `charging`, and with `ends_at_rest` one for each last entry."""

    def __init__(
        self, model: Model, charging: Flow, discharging: Flow | None, ends_at_rest: bool
    ) -> None:
        problem, device, step = model.problem, charging.device, charging.step
        size, first = len(step), np.diff(device, prepend=-1) > 0
        ramp_kw = np.array([problem.site.ramps_kw.get(name, 0.0) for name in charging.ids])[device]
        limited = np.flatnonzero(ramp_kw)
        last = limited[np.roll(first, -1)[limited]][: size * ends_at_rest]
        rows = np.arange(len(limited) + len(last))
        change = matrix(rows[: len(limited)], limited, 1.0, (len(rows), size)) @ increase(first)
        change += matrix(rows[len(limited) :], last, -1.0, (len(rows), size))
        self._terms = [(change, charging.variable)]
        if discharging:
            cells = discharging.device * problem.steps + discharging.step
            entry = (device * problem.steps + step).searchsorted(cells)
            self._terms.append((-change[:, entry], discharging.variable))
        fits = ramps_per_edge(problem)
        self._most_kw = np.append(
            ramp_kw[limited] * fits[step[limited]], ramp_kw[last] * fits[step[last] + 1]
        )
        before_kw = np.array([problem.courses.get(n, Course()).last_step_kw for n in charging.ids])
        self._before_kw = np.append((before_kw[device] * (step == 0))[limited], 0 * last)
        # A battery that is empty must stop at once, and there must still be a plan.
        dropped = model.variable("ramp_dropped", len(rows), high=1.0 * (self._before_kw != 0))
        self._terms.append((matrix(rows, rows, self._before_kw, (len(rows),) * 2), dropped))
        model.prefer_less(
            "stopping at once", dropped, abs(self._before_kw) * problem.overload_price
        )
        change_kw = sum(factors @ variable for factors, variable in self._terms)
        model.require("ramping up", change_kw <= self._before_kw + self._most_kw)
        model.require("ramping down", change_kw >= self._before_kw - self._most_kw)

    def review(self, values: Values, findings: Findings) -> None:
        change_kw = sum(factors @ values(variable) for factors, variable in self._terms)
        findings.require_within(
            "a ramp", change_kw - self._before_kw, -self._most_kw, self._most_kw
        )
