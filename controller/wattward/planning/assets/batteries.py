"""Stationary batteries. Every vector holds one battery's steps after another's."""

import cvxpy as cp
import numpy as np

from wattward.planning.model import TOLERANCE, Findings, Model, Values, increase, matrix
from wattward.planning.plan import Shortfall
from wattward.series.slots import Floats

# As multiples of the typical price.
_FRICTION = 1e-5  # per kWh: stops an ideal battery from cycling for nothing
_OUTSIDE_BAND = 0.5  # per kWh and hour


class Batteries:
    def __init__(self, model: Model) -> None:
        self._model, self._problem = model, model.problem
        problem = self._problem
        self.devices = [b for b in problem.site.batteries if b.id in problem.stored_kwh]
        ids = [battery.id for battery in self.devices]
        size = len(ids) * problem.steps
        self._hours = np.tile(problem.hours, len(ids))
        self._start_kwh = np.repeat([problem.stored_kwh[name] for name in ids], problem.steps)
        # A level outside the band is taken as it is, but may not move further out.
        self._low_kwh = np.minimum(self.each("floor_kwh"), self._start_kwh)
        self._high_kwh = np.maximum(self.each("ceiling_kwh"), self._start_kwh)
        self._gain = self._hours * self.each("charge_efficiency")
        self._loss = self._hours / self.each("discharge_efficiency")

        self.charge_kw = model.variable("charge_kw", size, high=self.each("max_charge_kw"))
        self.discharge_kw = model.variable("discharge_kw", size, high=self.each("max_discharge_kw"))
        self._level_kwh = model.variable("level_kwh", size, self._low_kwh, self._high_kwh)
        self.charging = model.draws(self.charge_kw, ids)
        self.discharging = model.draws(self.discharge_kw, ids, -1.0)
        model.not_both(self.charge_kw, self.discharge_kw)
        first = self.charging.step == 0
        model.require(
            "stored energy",
            increase(first) @ self._level_kwh
            + cp.multiply(-self._gain, self.charge_kw)
            + cp.multiply(self._loss, self.discharge_kw)
            == self._start_kwh * first,
            solved_for=self._level_kwh,
        )
        model.pay("battery wear", self.discharge_kw, self._hours * self.each("wear_cost_per_kwh"))
        friction = _FRICTION * problem.typical_price * self._hours
        model.prefer_less("cycling", self.discharge_kw, friction)
        if problem.rolling:
            self._value_what_is_left()
            self._return_to_band()
            insurance = problem.insurance_per_kwh * self.each("discharge_efficiency") * first
            model.prefer_less("going uninsured", self._level_kwh, -insurance)
        else:
            self._end_no_lower()

    def each(self, key: str) -> Floats:
        """A battery setting, for every entry."""
        settings = [float(getattr(battery, key)) for battery in self.devices]
        return np.repeat(settings, self._problem.steps)

    def _value_what_is_left(self) -> None:
        """Worth more than selling it and less than buying it: no sell-off and no hoarding."""
        problem = self._problem
        last_day = problem.hours_ahead >= problem.hours_ahead[-1] - 24
        buy, sell = problem.buy[last_day].min(), problem.sell[last_day].mean()
        in_use = buy * self.each("discharge_efficiency") - self.each("wear_cost_per_kwh")
        stored = sell / self.each("charge_efficiency")
        at_most = buy / self.each("charge_efficiency") - 1e-3 * problem.typical_price
        worth = np.minimum((np.maximum(in_use, stored) + stored) / 2, at_most).clip(min=0)
        last = self.charging.step == problem.steps - 1
        self._model.prefer_less("energy left", self._level_kwh, -worth * last)

    def _return_to_band(self) -> None:
        floor_kwh, ceiling_kwh = self.each("floor_kwh"), self.each("ceiling_kwh")
        if (self._start_kwh < floor_kwh - TOLERANCE).any():
            self._keep_softly("above the floor", 1, floor_kwh)
        if (self._start_kwh > ceiling_kwh + TOLERANCE).any():
            self._keep_softly("below the ceiling", -1, ceiling_kwh)

    def _keep_softly(self, name: str, side: int, bound_kwh: Floats) -> None:
        model, level_kwh = self._model, self._level_kwh
        price = _OUTSIDE_BAND * self._problem.typical_price
        beyond_kwh = model.variable("beyond_kwh", len(bound_kwh))
        if side > 0:
            model.require(name, level_kwh + beyond_kwh >= bound_kwh)
        else:
            model.require(name, level_kwh - beyond_kwh <= bound_kwh)
        model.prefer_less(name, beyond_kwh, price * self._hours)

    def _end_no_lower(self) -> None:
        model, count = self._model, len(self.devices)
        last = np.flatnonzero(self.charging.step == self._problem.steps - 1)
        short_kwh = model.variable("end_short_kwh", count)
        end_kwh = matrix(np.arange(count), last, 1.0, (count, len(self._hours))) @ self._level_kwh
        model.require("end no lower", end_kwh + short_kwh >= self._start_kwh[last])
        model.prefer_less("ending lower", short_kwh, 4 * self._problem.promise_price)

    def review(self, values: Values, findings: Findings) -> None:
        problem = self._problem
        power_kw = values(self.charge_kw) - values(self.discharge_kw)
        change_kwh = power_kw * np.where(power_kw > 0, self._gain, self._loss)
        levels_kwh = self._start_kwh + change_kwh.reshape(-1, problem.steps).cumsum(axis=1).ravel()
        most_in_kw, most_out_kw = self.each("max_charge_kw"), self.each("max_discharge_kw")
        findings.require_within("battery power", power_kw, -most_out_kw, most_in_kw)
        findings.require_within("battery level", levels_kwh, self._low_kwh, self._high_kwh)
        for battery, level in zip(self.devices, levels_kwh.reshape(-1, problem.steps), strict=True):
            findings.levels[battery.id] = level
            short_kwh = problem.stored_kwh[battery.id] - float(level[-1])
            if not problem.rolling and short_kwh > 10 * TOLERANCE:
                end_s = float(problem.edges_s[-1])
                findings.shortfalls.append(Shortfall(battery.id, short_kwh, "kWh", end_s, "lower"))
