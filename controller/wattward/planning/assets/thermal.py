"""Rooms and tanks. Every vector holds one load's steps after another's.

Within a step the temperature moves exponentially towards where gains and losses would balance,
which is exact for steps of any length.
"""

import cvxpy as cp
import numpy as np

from wattward.planning.model import Findings, Model, OffOrAtLeast, Values, matrix
from wattward.planning.plan import Shortfall
from wattward.series.slots import Floats, overlaps
from wattward.series.timetable import occurrences

# An hour outside the band, as a share of a broken promise of the energy that would restore it.
_DISCOMFORT_PER_HOUR = 0.5
_NOTICED_C = 0.01


class ThermalLoads:
    def __init__(self, model: Model) -> None:
        self._problem = problem = model.problem
        self._ids = list(problem.temperatures_c)
        self._loads = [problem.site.thermal_load[name] for name in self._ids]
        hours, rating_kw = np.tile(problem.hours, len(self._ids)), self._each("power_kw")
        loss_kw_per_c, capacity = self._each("loss_kw_per_c"), self._each("capacity_kwh_per_c")
        self._kept = np.exp(-hours * loss_kw_per_c / capacity)
        self._c_per_kw = (1 - self._kept) * self._each("heat_kw") / rating_kw / loss_kw_per_c
        self._drift_c = (1 - self._kept) * (self._ambient_c() - self._draws_kw() / loss_kw_per_c)

        self._power_kw = model.variable("thermal_kw", len(hours), high=rating_kw)
        step = model.draws(self._power_kw, self._ids).step
        model.rules.append(OffOrAtLeast(self._power_kw, rating_kw * ((step == 0) | problem.exact)))
        start_c = np.repeat(list(problem.temperatures_c.values()), problem.steps)
        self._drift_c += self._kept * start_c * (step == 0)
        within_c = model.variable("within_c", len(hours), *self._band_c(start_c))
        above_c, below_c = (model.variable(name, len(hours)) for name in ("above_c", "below_c"))
        own, later = np.arange(len(hours)), np.flatnonzero(step > 0)
        shape = (len(hours), len(hours))
        change = matrix(own, own, 1.0, shape) - matrix(later, later - 1, self._kept[later], shape)
        model.require(
            "temperature",
            change @ within_c + change @ above_c - change @ below_c
            == cp.multiply(self._c_per_kw, self._power_kw) + self._drift_c,
            solved_for=within_c,
        )
        price = _DISCOMFORT_PER_HOUR * problem.promise_price * capacity / self._each("cop")
        for outside_c in (above_c, below_c):
            model.prefer_less("discomfort", outside_c, price * hours)

    def _each(self, key: str) -> Floats:
        return np.repeat([float(getattr(load, key)) for load in self._loads], self._problem.steps)

    def _ambient_c(self) -> Floats:
        problem = self._problem
        given = (problem.outdoor_c if x.ambient_c is None else x.ambient_c for x in self._loads)
        return np.concatenate([np.full(problem.steps, ambient_c, float) for ambient_c in given])

    def _draws_kw(self) -> Floats:
        problem, rows = self._problem, []
        for load in self._loads:
            draws = occurrences(load.draws, problem.site.zone, *problem.edges_s[[0, -1]].tolist())
            table = np.array([(d.start_s, d.end_s, d.window.heat_kw) for d in draws]).reshape(-1, 3)
            draw, step, hours = overlaps(table[:, 0], table[:, 1], problem.edges_s)
            rows.append(np.bincount(step, table[draw, 2] * hours, problem.steps) / problem.hours)
        return np.concatenate(rows)

    def _band_c(self, start_c: Floats) -> tuple[Floats, Floats]:
        """In a closed window, a load ends with no less warmth or cold than it began with."""
        low_c, high_c = self._each("min_c"), self._each("max_c")
        if self._problem.rolling:
            return low_c, high_c
        last = (np.arange(len(start_c)) + 1) % self._problem.steps == 0
        end_c, heats = start_c.clip(low_c, high_c), self._each("heat_kw") > 0
        return np.where(last & heats, end_c, low_c), np.where(last & ~heats, end_c, high_c)

    def review(self, values: Values, findings: Findings) -> None:
        problem, power_kw = self._problem, values(self._power_kw)
        findings.require_within("thermal power", power_kw, 0, self._each("power_kw"))
        kept = self._kept.reshape(-1, problem.steps)
        levels_c = (self._c_per_kw * power_kw + self._drift_c).reshape(kept.shape)
        for step in range(1, problem.steps):
            levels_c[:, step] += kept[:, step] * levels_c[:, step - 1]
        for load, level_c in zip(self._loads, levels_c, strict=True):
            findings.levels[load.id] = level_c
            outside_c = np.abs(level_c - level_c.clip(load.min_c, load.max_c))
            if outside_c.max() > _NOTICED_C:
                amount, time_s = outside_c @ problem.hours, problem.edges_s[outside_c.argmax() + 1]
                findings.shortfalls.append(
                    Shortfall(load.id, float(amount), "°C h", float(time_s), "outside its band")
                )
