"""Cars and circuits. Steps are hours, so kW and kWh have the same numbers."""

import numpy as np
import pytest

from rig import HOUR, START, charger, make_site, problem, stay, wallbox
from wattward.planning.planner import make_plan


def plan_for(buy, *cars, import_kw=50, keys=None, **series):
    site = make_site(import_kw, chargers=[charger(car.charger, **keys or {}) for car in cars])
    return make_plan(problem(site, buy, cars=cars, **series))


def short_kwh(plan):
    return {shortfall.subject: shortfall.amount for shortfall in plan.shortfalls}


def test_an_unreachable_target_charges_flat_out_and_reports_the_rest():
    plan = plan_for([0.3, 5.0, 0.1], stay(kwh=30, hours=2))
    assert plan.power_kw["car"] == pytest.approx([11, 11, 0])
    assert short_kwh(plan) == pytest.approx({"car": 8})


def test_a_stay_need_not_lie_on_whole_steps():
    plan = plan_for([0.3] * 3, stay(kwh=30, hours=2.25, arrival_s=START + HOUR / 2))
    assert plan.power_kw["car"] == pytest.approx([5.5, 11, 2.75])


def test_at_a_flat_price_charging_starts_now():
    plan = plan_for([0.3] * 32, stay(kwh=11), step_s=900)
    assert plan.power_kw["car"] == pytest.approx([11] * 4 + [0] * 28)


def test_two_cars_share_a_cheap_window_and_both_finish():
    plan = plan_for([0.4, 0.1, 0.1, 0.3, 0.5], stay("a", 20, 5), stay("b", 20, 5), import_kw=11)
    assert plan.grid_kw == pytest.approx([7, 11, 11, 11, 0])
    assert plan.shortfalls == ()


def test_only_the_first_step_must_respect_the_minimum_power():
    plan = plan_for([0.1, 0.1, 0.5], stay(kwh=8, hours=3, min_kw=4.2), import_kw=10, load=[7, 7, 0])
    assert plan.power_kw["car"] == pytest.approx([0, 3, 5])


def test_an_exact_plan_respects_the_minimum_power_in_every_step():
    car = stay(kwh=8, hours=3, min_kw=4.2)
    plan = plan_for([0.1, 0.1, 0.5], car, import_kw=10, load=[7, 7, 0], exact=True)
    assert plan.power_kw["car"] == pytest.approx([0, 0, 8])


@pytest.mark.parametrize(("price", "kwh"), [(0.1, 5), (-0.1, 8)])
def test_a_target_is_a_floor_and_the_ceiling_is_separate(price, kwh):
    plan = plan_for([price], stay(kwh=5, hours=1, room_kwh=8), sell=-1)
    assert plan.power_kw["car"] == pytest.approx([kwh])


def test_a_car_gives_back_down_to_its_floor_and_pays_the_efficiency_twice():
    car = stay(kwh=0, hours=2, discharge_kw=11, spare_kwh=10)
    keys = {"efficiency": 0.9, "wear_cost_per_kwh": 0.02}
    plan = plan_for([0.9, 0.1], car, keys=keys, sell=[0.8, 0], rolling=False)
    assert plan.power_kw["car"] == pytest.approx([-10 * 0.81, 10])
    assert plan.cost == pytest.approx(10 * 0.1 - 8.1 * (0.8 - 0.02))


def test_a_car_takes_more_than_it_needs_to_give_it_back_later():
    car = stay(kwh=2, hours=2, room_kwh=9, discharge_kw=11)
    plan = plan_for([0.1, 0.9], car, load=10, rolling=False)
    assert plan.power_kw["car"] == pytest.approx([9, -7])


def test_a_one_way_charger_never_discharges_even_to_stop_an_overload():
    plan = plan_for([0.9, 0.1], stay(kwh=5, hours=2, spare_kwh=20), import_kw=10, load=[15, 0])
    assert plan.power_kw["car"] == pytest.approx([0, 5])


def test_a_shortage_is_shared_among_equals():
    plan = plan_for([0.3], stay("a", 10, 1), stay("b", 10, 1), import_kw=10)
    assert short_kwh(plan) == pytest.approx({"a": 5, "b": 5})


def test_a_shortage_spares_the_car_with_priority():
    plan = plan_for([0.3], stay("a", 8, 1), stay("b", 8, 1, priority=1), import_kw=10)
    assert short_kwh(plan) == pytest.approx({"a": 6})


def test_a_shortage_falls_on_the_car_that_leaves_later():
    plan = plan_for([0.3] * 2, stay("late", 10, 2), stay("soon", 8, 1), import_kw=8.5)
    assert short_kwh(plan) == pytest.approx({"late": 1})


def test_the_operators_limit_holds_in_the_steps_that_it_covers():
    limit_kw = np.array([4, np.inf])
    plan = plan_for([0.1, 0.5], stay(kwh=10, hours=2), load=1, max_import_kw=limit_kw)
    assert plan.power_kw["car"] == pytest.approx([3, 7])


def one_phase_plan(wirings, **sections):
    site = make_site(chargers=[wallbox(w, w) for w in wirings], **sections)
    cars = tuple(stay(w, 30, 1, max_kw=3.68, phase_count=1) for w in wirings)
    return make_plan(problem(site, [0.3], cars=cars))


@pytest.mark.parametrize(("wirings", "amperes"), [(["123", "231"], 32), (["123", "132"], 20)])
def test_one_phase_cars_compete_only_on_the_same_phase(wirings, amperes):
    plan = one_phase_plan(wirings, grid={"max_current_a": 20})
    assert plan.grid_kw == pytest.approx([amperes * 0.23])


def test_the_imbalance_limit_holds_a_one_phase_car():
    plan = one_phase_plan(["123"], grid={"max_current_a": 63, "max_imbalance_a": 10})
    assert plan.grid_kw == pytest.approx([10 * 0.23])


def test_nested_circuits_each_hold_their_limit():
    circuits = [
        {"id": "garage", "max_current_a": 24, "other_load_a": 2},
        {"id": "row", "max_current_a": 10, "parent": "garage"},
    ]
    chargers = [wallbox("a", circuit="row"), wallbox("b", circuit="garage")]
    cars = (stay("a", 30, 1, priority=1), stay("b", 30, 1))
    plan = make_plan(problem(make_site(circuits=circuits, chargers=chargers), [0.3], cars=cars))
    assert [plan.power_kw[name][0] / 0.69 for name in "ab"] == pytest.approx([10, 24 - 2 - 10])
