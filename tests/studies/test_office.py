"""The peak as the objective, DC buses, limits on switches, and planning in two stages."""

import itertools

import numpy as np
import pytest
from pydantic import ValidationError

from rig import HOUR, battery, charger, make_site, problem, roof, stay
from rig import START as RIG_START
from support.studies import START, benchmark, case_of, planned, simulated, study
from wattward.planning.planner import make_plan
from wattward.planning.problem import Scenario
from wattward.series.case import Stay
from wattward_sim.immediate import charge_immediately
from wattward_sim.window import Window

HYBRID = {"id": "hybrid", "max_kw": 4.5, "efficiency": 0.9}


def switches(power_kw):
    return int((np.diff(np.sign(power_kw[abs(power_kw) > 0.01])) != 0).sum())


@pytest.mark.parametrize(("hours", "last_kw"), [([], 6), ([{"start": "02:00"}], 2)])
def test_the_peak_comes_before_the_bill(hours, last_kw):
    objective, store = {"minimise": "peak", "peak_hours": hours}, battery(initial_soc_pct=0)
    case = case_of([0.9, 0.8, 0.1], {"load_kw": [2, 9, 7]}, objective=objective, batteries=[store])
    assert planned(case).trace.grid_kw[2] == pytest.approx(last_kw)


@pytest.mark.parametrize("run", [planned, simulated])
def test_a_hybrid_inverter_stores_what_it_cannot_carry(run):
    case = case_of(
        [0.3, 0.3, 0.3],
        {"load_kw": [10, 2.7, 0], "pv_kw": [8, 0, 0]},
        converters=[HYBRID],
        pv=[roof(curtailable=True, converter="hybrid")],
        batteries=[battery(converter="hybrid", initial_soc_pct=0)],
    )
    outcome = run(case)
    assert outcome.trace.of("battery")[:2] == pytest.approx([8 - 4.5 / 0.9, -2.7 / 0.9], abs=0.01)
    assert outcome.trace.grid_kw == pytest.approx([10 - 4.5, 0, 0], abs=0.01)
    assert outcome.overloaded_steps == 0


@pytest.mark.parametrize("run", [planned, simulated, lambda c: charge_immediately(c, Window.of(c))])
def test_a_car_on_a_dc_bus_pays_for_the_loss_and_keeps_the_rating(run):
    car = Stay("car", START, START + 2 * HOUR, 8.1, START + 2 * HOUR, 8.1)
    case = case_of(
        [0.1, 0.5], stays=[car], converters=[HYBRID], chargers=[charger(converter="hybrid")]
    )
    assert run(case).trace.grid_kw == pytest.approx([4.5, 4.5], abs=0.01)


def test_pv_may_be_exported_and_stored_energy_may_not():
    case = case_of(
        [0.1, 0.6, 0.1],
        {"load_kw": 1, "pv_kw": [0, 3, 0], "sell_price": [0, 0.5, 0]},
        pv=[roof()],
        batteries=[battery(export_to_grid=False)],
    )
    assert planned(case).trace.grid_kw[1] == pytest.approx(-2)


@pytest.mark.parametrize("limit", [0, 1, 2, 3])
def test_trying_every_pattern_gives_the_same_optimum_under_a_limit_on_switches(limit):
    buy = np.array([0.1, 0.5, 0.2, 0.7, 0.15, 0.4])
    patterns = (5.0 * np.array(ways) for ways in itertools.product((-1, 0, 1), repeat=6))
    least = min(
        buy @ (5 + kw) for kw in patterns if switches(kw) <= limit and set(kw.cumsum()) <= {0, 5}
    )
    store = battery(capacity_kwh=5, initial_soc_pct=0, max_switches_per_day=limit)
    outcome = planned(case_of(buy, {"load_kw": 5}, batteries=[store]))
    assert outcome.bill.total == pytest.approx(least, rel=1e-3)


def test_the_closed_loop_counts_switches_across_plans_and_starts_again_each_day():
    store = battery(capacity_kwh=5, initial_soc_pct=0, max_switches_per_day=3)
    planner = {"step_minutes": 60, "horizon_hours": 4}
    case = case_of([0.1, 0.1, 0.5, 0.5] * 8, {"load_kw": 5}, batteries=[store], planner=planner)
    power_kw = simulated(case).trace.of("battery")
    assert switches(power_kw[:24]) == 3
    assert switches(power_kw[24:]) >= 1


def test_the_study_lowers_the_peak_and_serves_every_trip():
    case = study("office")
    outcome = planned(case)
    assert outcome.bill.peak_kw < (case.columns["load_kw"] - case.columns["pv_kw"]).max()
    assert outcome.cars_served == len(outcome.served) == 8
    assert max(switches(outcome.trace.of(name)) for name in case.site.charger) <= 2


@pytest.mark.parametrize("seed", range(3))
def test_the_heuristic_is_close_to_the_best_of_all_on_off_schedules(seed):
    office, load_kw = benchmark("office"), np.random.default_rng(seed).uniform(2, 12, 8)
    ways = [np.isin(range(8), hours) for hours in itertools.combinations(range(8), 3)]
    least_kw = min((load_kw + 3 * a + 3 * b).max() for a in ways for b in ways)
    stays = [Stay(name, START, START + 8 * HOUR, 9) for name in "ab"]
    chargers = [charger(name, min_kw=3, max_kw=3) for name in "ab"]
    case = case_of(
        [0.2] * 8, {"load_kw": load_kw}, stays, chargers=chargers, objective={"minimise": "peak"}
    )
    _, dived = office.dive(office.hindsight_problem(case.site, Window.of(case), exact=True))
    assert dived.grid_kw.max() <= 1.1 * least_kw
    assert planned(case, exact=True).bill.peak_kw <= 1.004 * least_kw


def test_the_shared_first_step_provides_for_a_car_that_may_leave_early():
    site, early = make_site(chargers=[charger()]), {"car": RIG_START + HOUR}
    keys = {"cars": (stay(kwh=6, hours=2),), "rolling": False}
    scenarios = (Scenario(0.2, np.zeros(2), departures_s=early),)
    assert make_plan(problem(site, [0.3, 0.1], **keys)).power_kw["car"] == pytest.approx([0, 6])
    hedged = make_plan(problem(site, [0.3, 0.1], scenarios=scenarios, **keys))
    assert hedged.power_kw["car"] == pytest.approx([6, 0])


def test_two_stages_leave_fewer_trips_short_than_mean_values_over_sampled_days():
    (mean_peak_kw, mean_short), (peak_kw, short) = benchmark("office").sampled_days(8)
    assert short < mean_short / 2
    assert peak_kw < 1.15 * mean_peak_kw


@pytest.mark.parametrize(
    ("pv", "complaint"),
    [
        (roof(converter="hybird"), "Did you mean 'hybrid'"),
        (roof(converter="hybrid"), "curtailable"),
    ],
)
def test_a_bus_that_cannot_work_is_refused(pv, complaint):
    with pytest.raises(ValidationError, match=complaint):
        make_site(converters=[HYBRID], pv=[pv])
