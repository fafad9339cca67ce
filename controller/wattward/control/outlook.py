"""From a snapshot to a plan: choose the horizon, forecast over it, and solve."""

from dataclasses import replace

import numpy as np

from wattward.control.expected_cars import expected_cars
from wattward.control.expected_loads import with_loads
from wattward.control.expected_trips import timetabled_cars
from wattward.control.expected_turns import booked_cars, last_turn_s, open_requests
from wattward.control.hedging import hedged
from wattward.control.limits import controllable_limit_kw
from wattward.control.snapshot import Snapshot
from wattward.forecast.load import forecast_load
from wattward.forecast.peak import peak_months
from wattward.forecast.prices import ExpectedPrices, forecast_prices
from wattward.forecast.pv import forecast_pv
from wattward.forecast.wind import forecast_wind
from wattward.planning.known import billed_months, with_fine
from wattward.planning.plan import Plan
from wattward.planning.planner import make_plan
from wattward.planning.problem import Car, PeakMonth, Problem
from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.slots import Floats, Slots

MAX_HORIZON_S = 7 * DAY_S
# Steps lengthen with distance, where forecasts cannot tell quarter hours apart anyway.
_LONGER_STEPS_S = ((2 * HOUR_S, 1800.0), (5 * HOUR_S, HOUR_S), (24 * HOUR_S, 2 * HOUR_S))
_SHORTEST_STEP_S = 5.0
_SOLVER_SHARE = 0.6  # of the deadline; the rest is for forecasting, compiling and overruns


def plan_from(snapshot: Snapshot) -> Plan:
    """Raises `PlanningError` if the solver fails."""
    return make_plan(problem_from(snapshot))


def problem_from(snapshot: Snapshot) -> Problem:
    site, limit, history = snapshot.site, snapshot.limit, snapshot.history
    edges_s = horizon(snapshot)
    prices = forecast_prices(site, snapshot.prices, edges_s)
    load_kw = forecast_load(history.load_kw, snapshot.load_kw, edges_s, site.zone)
    in_force = edges_s[:-1] < (limit.until_s or np.inf)

    def while_in_force(most_kw: float | None) -> Floats | None:
        return None if most_kw is None else np.where(in_force, most_kw, np.inf)

    problem = Problem(
        site=site,
        edges_s=edges_s,
        load_kw=_best_known(snapshot, "load", load_kw, snapshot.load_kw, edges_s),
        buy=prices.buy,
        sell=prices.sell,
        available_kw=_sun_kw(snapshot, edges_s) | _wind_kw(snapshot, edges_s),
        stored_kwh=snapshot.stored_kwh,
        cars=_cars(snapshot, edges_s, prices),
        requests=open_requests(snapshot),
        running=snapshot.running,
        peaks=_peaks(snapshot, edges_s),
        quarter_import_kwh=snapshot.quarter_import_kwh,
        max_import_kw=while_in_force(limit.max_import_kw),
        max_export_kw=while_in_force(limit.max_export_kw),
        max_controllable_kw=while_in_force(controllable_limit_kw(site, limit)),
        courses=snapshot.courses,
        other_use=snapshot.other_use,
        estimated_from_s=prices.estimated_from_s,
        time_limit_s=_SOLVER_SHARE * site.planner.deadline_seconds,
    )
    return hedged(with_loads(problem, snapshot), snapshot)


def horizon(snapshot: Snapshot) -> Floats:
    """Step edges: now, then on the clock, to beyond the last stated departure."""
    now_s, planner = snapshot.now_s, snapshot.site.planner
    departures_s = [car.wishes.departure_s or now_s for car in snapshot.cars]
    departures_s.append(queued_s := last_turn_s(snapshot))
    end_s = max([now_s + planner.horizon_hours * HOUR_S, *(s + HOUR_S for s in departures_s)])
    edges_s = [now_s]
    while edges_s[-1] < min(end_s, now_s + MAX_HORIZON_S):
        longer = [step_s for ahead_s, step_s in _LONGER_STEPS_S if edges_s[-1] - now_s >= ahead_s]
        step_s = max([planner.step_s, *longer]) if edges_s[-1] >= queued_s else planner.step_s
        edges_s.append(((edges_s[-1] + _SHORTEST_STEP_S) // step_s + 1) * step_s)
    return np.array(edges_s)


def _cars(snapshot: Snapshot, edges_s: Floats, prices: ExpectedPrices) -> tuple[Car, ...]:
    planned = timetabled_cars(snapshot, float(edges_s[-1])) + booked_cars(snapshot)
    if known := {car.charger for car in planned} | snapshot.site.shared_chargers:
        snapshot = replace(snapshot, cars=tuple(c for c in snapshot.cars if c.charger not in known))
    return expected_cars(snapshot, edges_s, prices.buy, prices.sell) + planned


def _peaks(snapshot: Snapshot, edges_s: Floats) -> tuple[PeakMonth, ...]:
    site, reached_kw = snapshot.site, snapshot.month_peak_kw
    shared = [PeakMonth(*m) for m in peak_months(site, snapshot.history, edges_s, reached_kw)]
    months = shared or billed_months(site, edges_s[0], edges_s[-1], reached_kw)
    return tuple(with_fine(month, site.tariff) for month in months)


def _wind_kw(snapshot: Snapshot, edges_s: Floats) -> dict[str, Floats]:
    turbines, available_kw = snapshot.site.wind, {}
    for wind in turbines:
        share = wind.peak_kw / sum(other.peak_kw for other in turbines)
        now_kw = snapshot.available_kw[wind.id]
        own_kw = forecast_wind(now_kw, wind.peak_kw * wind.usual_output_pct / 100, edges_s)
        all_now_kw = None if now_kw is None else now_kw / share
        all_kw = _best_known(snapshot, "wind", own_kw / share, all_now_kw, edges_s)
        available_kw[wind.id] = share * all_kw
    return available_kw


def _sun_kw(snapshot: Snapshot, edges_s: Floats) -> dict[str, Floats]:
    site = snapshot.site
    if not site.pv:
        return {}
    readings = [snapshot.available_kw[pv.id] for pv in site.pv]
    now_kw = None if None in readings else sum(kw or 0.0 for kw in readings)
    own_kw = forecast_pv(snapshot.history.pv_kw, now_kw, site.pv_peak_kw, edges_s, site.zone)
    total_kw = _best_known(snapshot, "pv", own_kw, now_kw, edges_s)
    return {pv.id: total_kw * pv.peak_kw / site.pv_peak_kw for pv in site.pv}


def _best_known(
    snapshot: Snapshot, kind: str, own_kw: Floats, now_kw: float | None, edges_s: Floats
) -> Floats:
    """The reading for the first step; after it, a published forecast before our own."""
    published_kw = snapshot.forecasts.get(kind, Slots()).mean_over(edges_s)
    power_kw = np.where(np.isnan(published_kw), own_kw, published_kw)
    if now_kw is not None:
        power_kw[0] = now_kw
    return power_kw
