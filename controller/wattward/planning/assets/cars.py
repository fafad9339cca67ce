"""Cars. There is one entry per car and step in which it is present, and one vector for all.

A car's level is its energy relative to now, measured at the charger. Only cars that can
discharge need a level per step; for the others the sum is enough. A car that comes back from a
trip starts from what its last stay had beyond the target, which links its stays into one course.
"""

from functools import cached_property
from operator import attrgetter

import numpy as np

from wattward.planning.model import (
    TOLERANCE,
    Expression,
    Findings,
    Flow,
    Model,
    NotBoth,
    OffOrAtLeast,
    Values,
    Variable,
    increase,
    matrix,
)
from wattward.planning.plan import Shortfall
from wattward.series.slots import Bools, Floats, Ints, overlaps

# Each further share of a target costs more to miss, so a shortage is spread over the cars.
_MISS_TIERS = np.array([1.0, 1.06, 1.12, 1.18])
_PER_PRIORITY = 0.3
_URGENCY = 0.05
# As multiples of the typical price, per kWh.
_DELAY_PER_HOUR = 1e-4  # of equal prices, take the earlier
_KEEP_RUNNING = 0.015  # a reward on the minimum power of a car that runs
_START = 0.002  # a reward on the first step of a car that runs


class Cars:
    def __init__(self, model: Model) -> None:
        self._model, self._problem = model, model.problem
        problem = self._problem
        self._ids = [car.charger for car in problem.cars]
        self._chargers = [problem.site.charger[name] for name in self._ids]
        self._car, self._step, self._hours = overlaps(
            self._each("arrival_s"), self._each("departure_s"), problem.edges_s
        )
        self._need_kwh, self._room_kwh = self._each("need_kwh"), self._each("room_kwh")
        self._two_way = np.flatnonzero(self._each("discharge_kw")[self._car] > 0)
        self._first = np.diff(self._car, prepend=-1) > 0
        self._linked = np.flatnonzero(self._each("carries_over"))
        count, size = len(self._ids), len(self._car)

        self._charge_kw = model.variable("car_kw", size, high=self._each("max_kw")[self._car])
        share = self._hours / problem.hours[self._step]
        self.charging = Flow(self._charge_kw, self._ids, self._car, self._step, share)
        model.flows.append(self.charging)
        self.discharging: Flow | None = None
        self._vary_departures(self._charge_kw, np.arange(size))
        model.rules.append(OffOrAtLeast(self._charge_kw, self._minimum_kw, self._finishes))
        self._add_gaps()
        one_way = np.flatnonzero(self._each("discharge_kw")[self._car] == 0)
        sums = matrix(self._car[one_way], one_way, self._hours[one_way], (count, size))
        gained_kwh = sums @ self._charge_kw
        if len(self._linked):
            is_one_way = self._each("discharge_kw")[self._linked] == 0
            gained_kwh += self._brought_kwh(self._linked, count, is_one_way)
        if len(self._two_way):
            gained_kwh += self._add_discharging()
        self._add_targets(gained_kwh)
        if problem.rolling:
            self._add_calm()

    def _each(self, key: str) -> Floats:
        return np.fromiter(map(attrgetter(key), self._problem.cars), float, len(self._ids))

    @cached_property
    def _minimum_kw(self) -> Floats:
        """A later step's mean may lie below the minimum: the car runs for part of the step."""
        applies = (self._step == 0) | self._problem.exact
        return np.where(applies, self._each("min_kw")[self._car], 0.0)

    @cached_property
    def _loss_hours(self) -> Floats:
        """A kWh given back must be stored and released, so it costs the efficiency twice."""
        efficiency = np.array([charger.efficiency for charger in self._chargers])
        return np.asarray((self._hours / efficiency[self._car] ** 2)[self._two_way])

    def _vary_departures(self, power_kw: Variable, entry: Ints) -> None:
        problem = self._problem
        if any(scenario.departures_s for scenario in problem.scenarios):
            car, step, highs_kw = self._car[entry], self._step[entry], []
            for scenario in problem.scenarios:
                leaves_s = np.array([scenario.departures_s.get(name, np.inf) for name in self._ids])
                hours = (leaves_s[car] - problem.edges_s[step]) / 3600
                present = (hours / self._hours[entry]).clip(0, 1)
                highs_kw.append(self._model.bounds[power_kw.id][2] * present)
            self._model.vary(power_kw, [0 * kw for kw in highs_kw], highs_kw)

    def _add_discharging(self) -> Expression:
        model, entry = self._model, self._two_way
        car, size = self._car[entry], len(entry)
        own = np.arange(size)
        most_kw = self._each("discharge_kw")[car]
        self._discharge_kw = model.variable("car_discharge_kw", size, high=most_kw)
        level_kwh = model.variable(
            "car_level_kwh", size, -self._each("spare_kwh")[car], self._room_kwh[car]
        )
        self._vary_departures(self._discharge_kw, entry)
        share = -self.charging.factor[entry]
        self.discharging = Flow(self._discharge_kw, self._ids, car, self._step[entry], share)
        model.flows.append(self.discharging)
        brought_kwh = np.zeros(size)
        if len(self._linked):
            first = car.searchsorted(self._linked).clip(max=size - 1)
            brought_kwh = self._brought_kwh(first, size, car[first] == self._linked)
        model.require(
            "energy in cars",
            increase(self._first[entry]) @ level_kwh
            + matrix(own, entry, -self._hours[entry], (size, len(self._car))) @ self._charge_kw
            + matrix(own, own, self._loss_hours, (size, size)) @ self._discharge_kw
            == brought_kwh,
            solved_for=level_kwh,
        )
        model.rules.append(NotBoth(self._charge_kw, self._discharge_kw, entry, own))
        least_kw = np.minimum(self._minimum_kw[entry], most_kw)
        model.rules.append(OffOrAtLeast(self._discharge_kw, least_kw))
        wear = np.array([charger.wear_cost_per_kwh for charger in self._chargers])[car]
        model.pay("car wear", self._discharge_kw, self._hours[entry] * wear)
        friction = 1e-5 * self._problem.typical_price * self._hours[entry]
        model.prefer_less("cycling cars", self._discharge_kw, friction)
        last = np.flatnonzero(np.diff(car, append=len(self._ids)))
        return matrix(car[last], last, 1.0, (len(self._ids), size)) @ level_kwh

    def _add_gaps(self) -> None:
        """Per car: the tiers of what is missed, then what is taken beyond the target."""
        tiers = len(_MISS_TIERS)
        tier_kwh = self._need_kwh.clip(min=0) / tiers
        beyond_kwh = (self._room_kwh - self._need_kwh).clip(min=0)
        most_kwh = np.column_stack([*[tier_kwh] * tiers, beyond_kwh]).ravel()
        self._gap_kwh = self._model.variable("car_gap_kwh", len(most_kwh), high=most_kwh)
        self._surplus = self._linked * (tiers + 1) - 1  # the entry that each linked stay inherits

    def _brought_kwh(self, rows: Ints, height: int, chosen: Bools) -> Expression:
        """What the chosen of the linked stays start with, each in its row."""
        shape = (height, self._gap_kwh.size)
        return matrix(rows[chosen], self._surplus[chosen], 1.0, shape) @ self._gap_kwh

    def beyond_target_kwh(self, cars: Ints) -> Expression:
        entries, rows = (cars + 1) * (len(_MISS_TIERS) + 1) - 1, np.arange(len(cars))
        return matrix(rows, entries, 1.0, (len(cars), self._gap_kwh.size)) @ self._gap_kwh

    def _add_targets(self, gained_kwh: Expression) -> None:
        model, problem = self._model, self._problem
        count, tiers = len(self._ids), len(_MISS_TIERS)
        hours_left = (self._each("departure_s") - problem.edges_s[0]) / 3600
        promise = problem.promise_price * (1 + _URGENCY / (1 + hours_left.clip(min=0)))
        worth = np.array([car.worth_per_kwh for car in problem.cars], dtype=float)
        worth = np.where(np.isnan(worth), promise, worth)
        worth *= 1 + _PER_PRIORITY * self._each("priority")
        gap_kwh = self._gap_kwh
        entry = np.arange(gap_kwh.size)
        signs = np.tile([*[1.0] * tiers, -1.0], count)
        gaps = matrix(entry // (tiers + 1), entry, signs, (count, len(entry)))
        reachable_kwh = np.minimum(self._need_kwh, self._room_kwh)
        model.require("targets", gaps @ gap_kwh + gained_kwh == reachable_kwh)
        prices = np.outer(worth, np.append(_MISS_TIERS, 0))
        model.prefer_less("missed energy", gap_kwh, prices.ravel())

    def _add_calm(self) -> None:
        model, problem = self._model, self._problem
        typical, now = problem.typical_price, self._step == 0
        running = self._each("running")[self._car] > 0
        price = typical * (_DELAY_PER_HOUR * problem.hours_ahead[self._step])
        # Starting is free: a charge on it would put off the start in every plan anew.
        price -= typical * _START * (now & running)
        price -= self._each("insurance_per_kwh")[self._car] * now
        for index, car in enumerate(problem.cars):
            if car.risk_per_kwh is not None:
                own = slice(*self._car.searchsorted([index, index + 1]))
                price[own] += car.risk_per_kwh[self._step[own]]
        model.prefer_less("waiting and starting", self._charge_kw, price * self._hours)
        if len(entry := np.flatnonzero(now & running)):
            kept_kw = model.variable("kept_kw", len(entry), high=self._minimum_kw[entry])
            pick = matrix(np.arange(len(entry)), entry, 1.0, (len(entry), len(self._car)))
            model.require("keeps running", kept_kw <= pick @ self._charge_kw)
            model.prefer_less("stopping", kept_kw, -typical * _KEEP_RUNNING * self._hours[entry])

    def _power_kw(self, values: Values) -> Floats:
        power_kw = values(self._charge_kw).copy()
        if len(self._two_way):
            power_kw[self._two_way] -= values(self._discharge_kw)
        return power_kw

    def _change_kwh(self, power_kw: Floats) -> Floats:
        hours = self._hours.copy()
        giving = power_kw[self._two_way] < 0
        hours[self._two_way[giving]] = self._loss_hours[giving]
        return power_kw * hours

    def _running_sum(self, amounts: Floats) -> Floats:
        """The sum up to and including each entry, restarting with each car."""
        sums = amounts.cumsum()
        before = np.zeros(len(self._ids))
        before[self._car[self._first]] = (sums - amounts)[self._first]
        return np.asarray(sums - before[self._car])

    def _start_kwh(self, values: Values) -> Floats:
        start_kwh = np.zeros(len(self._ids))
        start_kwh[self._linked] = values(self._gap_kwh)[self._surplus]
        return start_kwh

    def _finishes(self, values: Values) -> Bools:
        """The step in which a car finishes may average less than its minimum."""
        change_kwh = self._change_kwh(self._power_kw(values))
        level_kwh, moved_kwh = self._running_sum(change_kwh), self._running_sum(abs(change_kwh))
        level_kwh += self._start_kwh(values)[self._car]
        is_last = moved_kwh >= np.bincount(self._car, abs(change_kwh))[self._car] - TOLERANCE
        is_full = level_kwh >= self._room_kwh[self._car] - TOLERANCE
        return np.asarray(
            is_full | (is_last & (level_kwh >= self._need_kwh[self._car] - TOLERANCE))
        )

    def review(self, values: Values, findings: Findings) -> None:
        power_kw, car = self._power_kw(values), self._car
        most_in_kw, most_out_kw = self._each("max_kw")[car], self._each("discharge_kw")[car]
        findings.require_within("charger power", power_kw, -most_out_kw, most_in_kw)
        charging = (power_kw > TOLERANCE) & ~self._finishes(values)
        least_kw = self._minimum_kw[charging]
        findings.require_within("minimum power", power_kw[charging], least_kw, np.inf)
        change_kwh = self._change_kwh(power_kw)
        low_kwh, high_kwh = -self._each("spare_kwh")[car], self._room_kwh[car]
        start_kwh = self._start_kwh(values)
        level_kwh = start_kwh[car] + self._running_sum(change_kwh)
        findings.require_within("car level", level_kwh, low_kwh, high_kwh)
        short_kwh = self._need_kwh - start_kwh - np.bincount(car, change_kwh, len(self._ids))
        short_kwh[self._linked - 1] += start_kwh[self._linked]
        for index in np.flatnonzero(short_kwh > 10 * TOLERANCE).tolist():
            stay = self._problem.cars[index]
            if stay.worth_per_kwh is None:
                amount = float(short_kwh[index])
                findings.shortfalls.append(
                    Shortfall(stay.charger, amount, "kWh", stay.departure_s, "short")
                )
