"""Queues for shared chargers: who gets a turn, where, when, and at what price.

Each request becomes one candidate car per charger, with no target. A candidate's possible turns
are listed, one for each first and last step, and at most one turn per request is chosen. The car
may move power only in that turn. Listing turns gives a relaxation so close to the optimum that
little is left to search, and only a car's presence in each step need be a binary.

Income is the energy times the price at which the driver wants just that much. This is concave,
so equal slices of the demand, each worth less than the last, keep it linear.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wattward.planning.assets.cars import Cars
from wattward.planning.assets.ramps import ramps_per_edge
from wattward.planning.known import known_car
from wattward.planning.model import TOLERANCE, Expression, Findings, Model, Values, increase, matrix
from wattward.planning.plan import Turn
from wattward.planning.problem import Car, Problem
from wattward.series.clock import HOUR_S
from wattward.series.slots import Floats, Ints, overlaps

_SLICES = 20
# Of the typical price, per hour: of equal turns, take the shortest and earliest.
_HOLDING, _WAITING = 2e-3, 5e-4


def with_candidates(problem: Problem) -> Problem:
    return replace(problem, cars=(*problem.cars, *_candidates(problem)))


def _candidates(problem: Problem) -> Iterator[Car]:
    site, edges_s = problem.site, problem.edges_s
    for request in problem.requests:
        queue = site.queue[request.charger]
        latest_s = request.departure_s + 60 * queue.max_late_minutes
        usable_s = edges_s[(edges_s >= request.arrival_s) & (edges_s <= latest_s)].tolist()
        for name in queue.chargers if len(usable_s) > 1 and request.energy_kwh else ():
            stay = replace(request, charger=name, arrival_s=usable_s[0], departure_s=usable_s[-1])
            yield replace(known_car(site, stay), need_kwh=0.0, request=request)


class Queues:
    def __init__(self, model: Model, cars: Cars) -> None:
        self._model, self._problem = model, model.problem
        problem = self._problem
        self._index = index = np.flatnonzero([car.request is not None for car in problem.cars])
        self._flows = [cars.charging, *filter(None, [cars.discharging])]
        self._cars = [problem.cars[i] for i in index]
        self._requests = [car.request for car in self._cars if car.request]
        self._queues = [problem.site.queue[request.charger] for request in self._requests]
        self._asked_kwh = np.array([request.energy_kwh for request in self._requests])
        self._car, self._start, self._stop = self._possible_turns()
        self._chosen = model.variable("turn_chosen", len(self._car), high=1.0)
        self._add_presence()
        self._add_income(cars.beyond_target_kwh(index))
        self._add_lateness()

    def _possible_turns(self) -> tuple[Ints, Ints, Ints]:
        """The candidate of each, its first step, and the step after its last."""
        edges_s, turns = self._problem.edges_s, []
        for index, (car, queue) in enumerate(zip(self._cars, self._queues, strict=True)):
            first, last = edges_s.searchsorted([car.arrival_s, car.departure_s])
            start, stop = first + np.array(np.triu_indices(last - first + 1, 1))
            fits = edges_s[stop] - edges_s[start] <= 60 * queue.max_service_minutes
            fits |= stop == start + 1
            turns.append(np.array([np.full(fits.sum(), index), start[fits], stop[fits]]))
        car_of, starts, stops = np.concatenate(turns, axis=1)
        return car_of, starts, stops

    def _add_presence(self) -> None:
        model, problem, turn = self._model, self._problem, np.arange(len(self._car))
        spans_s = np.array([(car.arrival_s, car.departure_s) for car in self._cars])
        car, step, _ = overlaps(spans_s[:, 0], spans_s[:, 1], problem.edges_s)
        cells, shape = car * problem.steps + step, (len(car), len(turn))
        begins = cells.searchsorted(self._car * problem.steps + self._start)
        goes_on = np.flatnonzero(problem.edges_s[self._stop] < spans_s[self._car, 1])
        ends = (begins + self._stop - self._start)[goes_on]
        moves = matrix(begins, turn, 1.0, shape) - matrix(ends, goes_on, 1.0, shape)
        present = model.choice("at_charger", len(car))
        arrivals = increase(np.diff(car, prepend=-1) > 0) @ present
        model.require("turns", arrivals == moves @ self._chosen)
        for flow in self._flows:
            if len(entry := np.flatnonzero(np.isin(flow.device, self._index))):
                own = (
                    self._index.searchsorted(flow.device[entry]) * problem.steps + flow.step[entry]
                )
                rows, most_kw = np.arange(len(entry)), model.extremes(flow.variable)[1][entry]
                model.require(
                    "power only in its turn",
                    matrix(rows, entry, 1.0, (len(rows), len(flow.step))) @ flow.variable
                    <= matrix(rows, cells.searchsorted(own), most_kw, (len(rows), len(car)))
                    @ present,
                )
        names, charger = np.unique([each.charger for each in self._cars], return_inverse=True)
        free = np.concatenate([self._is_free(name) for name in names])
        sharing = charger[car] * problem.steps + step
        users = matrix(sharing, np.arange(len(car)), 1.0, (len(free), len(car)))
        model.require("one car at a time", users @ present <= free)
        drivers, driver = np.unique([str(r.driver) for r in self._requests], return_inverse=True)
        turns = matrix(driver[self._car], turn, 1.0, (len(drivers), len(turn)))
        model.require("one turn each", turns @ self._chosen <= np.ones(len(drivers)))

    def _is_free(self, charger: str) -> Floats:
        """A turn that was promised earlier is in the problem as an ordinary car."""
        edges_s, free = self._problem.edges_s, np.ones(self._problem.steps)
        for car in self._problem.cars:
            if car.charger == charger and car.request is None:
                free[(edges_s[:-1] < car.departure_s) & (edges_s[1:] > car.arrival_s)] = 0
        return free

    def _most_kwh(self) -> Floats:
        """What each turn can deliver, ramping up from rest and back down."""
        problem, edges_s = self._problem, self._problem.edges_s
        turn, step, hours = overlaps(edges_s[self._start], edges_s[self._stop], edges_s)
        ramps = np.append(0, ramps_per_edge(problem).cumsum())
        rising, falling = ramps[step + 1] - ramps[self._start[turn]], -ramps[step + 1]
        falling += ramps[self._stop[turn] + 1]
        ramp_kw = np.array([problem.site.ramps_kw.get(car.charger, np.inf) for car in self._cars])
        most_kw = np.array([car.max_kw for car in self._cars])[self._car[turn]]
        most_kw = np.minimum(most_kw, ramp_kw[self._car[turn]] * np.minimum(rising, falling))
        return np.bincount(turn, most_kw * hours).astype(float)

    def _add_income(self, gained_kwh: Expression) -> None:
        model, count, turn = self._model, len(self._cars), np.arange(len(self._car))
        served = model.variable("served", count, high=1.0)
        turns = matrix(self._car, turn, 1.0, (count, len(turn)))
        model.require("served", turns @ self._chosen == served)
        entry = np.arange(count * _SLICES)
        car, width_kwh = entry // _SLICES, np.repeat(self._asked_kwh / _SLICES, _SLICES)
        self._sold = model.variable("slice_sold", len(entry), high=1.0)
        self._sums = matrix(car, entry, width_kwh, (count, len(entry)))
        model.require("energy sold", self._sums @ self._sold == gained_kwh)
        # A turn that is too short for the whole demand rules out the last slices.
        reach = _SLICES * self._most_kwh() / self._asked_kwh[self._car]
        lacking = (np.arange(1, _SLICES + 1) - reach[:, None]).clip(0, 1)
        short, part = np.nonzero(lacking > 1e-9)
        rows, shape = self._car[short] * _SLICES + part, (len(entry), len(turn))
        unsold = matrix(entry, car, 1.0, (len(entry), count)) @ served - self._sold
        model.require(
            "reach", unsold >= matrix(rows, short, lacking[short, part], shape) @ self._chosen
        )
        may_take_less = np.array([queue.is_elastic for queue in self._queues])
        model.require("least sale", unsold <= 1.0 * may_take_less[car] * (entry % _SLICES > 0))
        shares = np.linspace(0, 1, _SLICES + 1).tolist()
        income = [[share * queue.price_for(share) for share in shares] for queue in self._queues]
        model.pay("income", self._sold, -(np.diff(income) * self._asked_kwh[:, None]).ravel())

    def _add_lateness(self) -> None:
        problem = self._problem
        start_s, end_s = problem.edges_s[self._start], problem.edges_s[self._stop]
        rates = [request.lateness_rate(problem.site) for request in self._requests]
        ready_s, due_s = np.array([(r.arrival_s, r.departure_s) for r in self._requests])[
            self._car
        ].T
        late_h = (end_s - due_s).clip(min=0) / HOUR_S
        self._model.pay("lateness", self._chosen, late_h * np.array(rates)[self._car])
        weighted_h = (_HOLDING * (end_s - start_s) + _WAITING * (end_s - ready_s)) / HOUR_S
        self._model.prefer_less(
            "holding chargers", self._chosen, problem.typical_price * weighted_h
        )

    def review(self, values: Values, findings: Findings) -> None:
        edges_s, chosen = self._problem.edges_s.tolist(), values(self._chosen)
        findings.require_within("the choice of turns", chosen - chosen.round(), 0, 0)
        sold_kwh = (self._sums @ values(self._sold)).tolist()
        for turn in np.flatnonzero(chosen > 0.5):
            car = self._car[turn]
            price = self._queues[car].price_for(sold_kwh[car] / self._requests[car].energy_kwh)
            busy = np.concatenate(  # idle steps at either end would hold the charger for nothing
                [
                    flow.step[
                        (flow.device == self._index[car]) & (values(flow.variable) > TOLERANCE)
                    ]
                    for flow in self._flows
                ]
            )
            start, stop = self._start[turn], self._stop[turn]
            findings.require_within("power outside a turn", busy, start, stop - 1)
            span_s = edges_s[busy.min(initial=stop - 1)], edges_s[busy.max(initial=start) + 1]
            driver, charger = str(self._requests[car].driver), self._cars[car].charger
            findings.turns.append(Turn(driver, charger, *span_s, sold_kwh[car], price))
