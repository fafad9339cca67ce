"""Adds what is uncertain to a problem: cars still to come, and how the day may differ.

A plan for the mean day sees no point in keeping room for more sun, or energy for less. So past
days are grouped, from light and sunny to heavy and dull, into a few scenarios that share the
first step's decisions.
"""

from dataclasses import replace

import numpy as np

from wattward.control.insurance import insured
from wattward.control.snapshot import Snapshot
from wattward.forecast.arrivals import ComingCars, forecast_arrivals
from wattward.forecast.surprises import grouped, steps_in_a_day, surprises_kw
from wattward.planning.problem import Arrivals, Problem, Scenario
from wattward.series.slots import Floats, Slots

_FEW = np.array([0.3, 0.5, 0.2])  # with cars; the dull group is the narrowest, as it sets peaks
_MANY = np.full(7, 1 / 7)
_MOST_CARS = 60  # with more, a plan for the mean day is all that is quick
_PUBLISHED_SPREAD = 0.5  # a published forecast is taken to halve the surprise


def hedged(problem: Problem, snapshot: Snapshot) -> Problem:
    site, history, edges_s = problem.site, snapshot.history, problem.edges_s
    coming = forecast_arrivals(site, history.stays, edges_s)
    problem = replace(
        problem, arrivals=_arrivals(problem, coming, coming.weights) if coming else None
    )
    if (load := surprises_kw(history.load_kw, edges_s, site.zone)) is None:
        return problem
    unusual_kw, weights = load
    load_kw = problem.load_kw + _spread(snapshot, "load", edges_s) * unusual_kw
    pv_kw = np.tile(
        sum(problem.available_kw[pv.id] for pv in site.pv) + 0 * problem.load_kw, (len(weights), 1)
    )
    if site.pv and (sun := surprises_kw(history.pv_kw, edges_s, site.zone)):
        pv_kw = (pv_kw + _spread(snapshot, "pv", edges_s) * sun[0]).clip(min=0)
    demand_kwh = ((load_kw - pv_kw) * problem.hours).cumsum(axis=1)
    demand_kwh += coming.least_kwh if coming else 0
    demand_kwh = demand_kwh[:, : steps_in_a_day(edges_s)]
    problem = insured(problem, demand_kwh, weights)
    if not _pays_to_branch(problem):
        return problem

    shares = _FEW if site.chargers else _MANY
    groups = grouped(demand_kwh @ problem.hours[: demand_kwh.shape[1]], weights, shares)
    scenarios = [
        Scenario(
            weight=share,
            load_kw=group @ load_kw,
            available_kw={pv.id: group @ pv_kw * pv.peak_kw / site.pv_peak_kw for pv in site.pv},
            arrivals=_arrivals(problem, coming, group) if coming else None,
        )
        for share, group in zip(shares.tolist(), groups, strict=True)
    ]
    middle = scenarios.pop(len(scenarios) // 2)
    return replace(
        problem,
        load_kw=middle.load_kw,
        available_kw=problem.available_kw | middle.available_kw,
        arrivals=middle.arrivals,
        scenarios=tuple(scenarios),
    )


def _pays_to_branch(problem: Problem) -> bool:
    """Only the main scenario keeps the integer rules, so prices must not reward breaking them."""
    is_tame = (problem.buy >= problem.sell).all() and (problem.buy >= 0).all()
    has_choices = bool(problem.stored_kwh or problem.cars) and not problem.requests
    return bool(is_tame and has_choices and len(problem.cars) <= _MOST_CARS)


def _spread(snapshot: Snapshot, kind: str, edges_s: Floats) -> Floats:
    is_own = np.isnan(snapshot.forecasts.get(kind, Slots()).at(edges_s[:-1]))
    return np.where(is_own, 1.0, _PUBLISHED_SPREAD)


def _arrivals(problem: Problem, coming: ComingCars, weights: Floats) -> Arrivals:
    # Less than a promise to a driver who is here, but enough to make room for.
    worth = 0.1 * problem.promise_price
    tables = (coming.max_kw, coming.least_kwh, coming.most_kwh)
    max_kw, least_kwh, most_kwh = (weights @ table for table in tables)
    return Arrivals(max_kw, np.minimum(least_kwh, most_kwh), most_kwh, worth)
