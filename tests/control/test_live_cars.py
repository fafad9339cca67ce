"""Cars under the real planner and the fast loop together."""

from itertools import pairwise

import numpy as np
import pytest

from rig import HOUR, MINUTE, START, Rig, Vehicle, at, charger, make_site, roof, wallbox
from wattward.control.events import Request


def one_car(device=None, tick_s=60, **keys):
    return Rig(make_site(chargers=[device or charger(min_kw=4.2)]), tick_s=tick_s, **keys)


def planned_kwh(plan, name="car"):
    return plan.power_kw[name] * np.diff(plan.edges_s) / HOUR


def alerts(rig):
    return [alert.message for alert in rig.alerts if alert.key != "planner"]


def test_at_a_flat_price_a_car_starts_early_and_finishes_with_margin():
    rig = one_car()
    rig.prices([0.3])
    car = rig.plug(vehicle=Vehicle(full_kwh=11), kwh=11, hours=8)
    rig.run(HOUR + 5 * MINUTE)
    assert car.charged_kwh >= 11


def test_a_car_waits_for_cheap_hours_and_says_so():
    rig = one_car()
    rig.prices([0.4, 0.4, 0.1, 0.4])
    rig.plug(kwh=11, hours=6)
    rig.cycle()
    assert (rig.drawn_kw(), rig.told["car"].reason) == (0, "waiting: cheaper from 22:00")


@pytest.mark.parametrize(("later_price", "keeps_running"), [(0.299, True), (0.1, False)])
def test_a_running_car_stops_only_for_a_real_saving(later_price, keeps_running):
    rig = one_car()
    rig.prices([0.3, 0.301, 0.5])
    rig.plug(kwh=8, hours=6)
    rig.run(10 * MINUTE)
    rig.prices([0.3, later_price, 0.5])
    assert all(rig.run(10 * MINUTE, rig.drawn_kw)) == keeps_running


def test_minimum_on_and_off_times_hold_across_plans():
    rig = one_car(tick_s=10)
    rig.prices([0.1, 0.5])
    rig.plug(kwh=8, hours=6)
    rig.run(MINUTE)
    rig.prices([0.9, 0.1, 0.5])
    assert rig.run(5 * MINUTE, rig.drawn_kw) == pytest.approx([4.2] * 24 + [0] * 6)
    rig.prices([0.1, 0.5])
    assert rig.run(5 * MINUTE, rig.drawn_kw) == pytest.approx([0] * 24 + [11] * 6)


def test_an_unreachable_target_charges_flat_out_and_alerts_once():
    rig = one_car()
    rig.plug(kwh=30, hours=2)
    assert set(rig.run(HOUR, rig.drawn_kw)) == {11}
    assert alerts(rig) == ["car will be 8.0 kWh short at 22:00"]


def test_a_car_past_its_deadline_goes_on_charging_and_the_miss_is_reported():
    rig = one_car(start_s=at("2027-01-12T08:30"))
    rig.prices([0.9, 0.1])
    rig.plug(vehicle=Vehicle(soc_pct=59, capacity_kwh=50))
    rig.report()
    rig.tell(Request("car", departure_s=at("2027-01-12T08:00"), target_soc_pct=80))
    assert set(rig.run(20 * MINUTE, rig.drawn_kw)) == {11}
    assert alerts(rig) == ["car is past its departure, 10.5 kWh short"]


def test_a_target_is_a_floor_and_a_ceiling_is_a_cap():
    rig = Rig(make_site(chargers=[charger("free"), charger("capped")]), tick_s=60)
    free = rig.plug("free", kwh=3, hours=2)
    capped = rig.plug("capped", kwh=3, hours=2, max_energy_kwh=4)
    rig.run(HOUR)
    assert free.charged_kwh > 5
    assert 3 <= capped.charged_kwh + 1e-6 <= 4 + 11 / 60


@pytest.mark.parametrize("currents", [True, False])
def test_a_one_phase_car_is_planned_for_the_hours_that_it_needs(currents):
    rig = one_car(wallbox(), tick_s=10, currents=currents)
    rig.prices([0.3])
    rig.plug(vehicle=Vehicle(phases=1), kwh=20, hours=12)
    rig.run(2 * MINUTE)
    assert rig.offered_a() == 16
    plan = rig.replan()
    assert plan.power_kw["car"].max() == pytest.approx(3.68)
    assert plan.edges_s[np.flatnonzero(plan.power_kw["car"] > 0.01)[-1] + 1] >= START + 5.4 * HOUR


def test_a_tapering_car_is_replanned_from_metered_energy():
    rig = one_car(wallbox(), tick_s=10, currents=False)
    car = rig.plug(kwh=12, hours=6)
    rig.run(10 * MINUTE)
    car.most_a = 16 / 3  # as much power as one phase
    rig.run(5 * MINUTE)
    plan = rig.replan()
    assert rig.state.visits["car"].phase_count == 3
    assert plan.power_kw["car"].max() == pytest.approx(3.68)
    assert planned_kwh(plan).sum() == pytest.approx(12 - car.charged_kwh, abs=0.01)


def test_a_promised_car_is_done_with_a_margin_where_that_costs_little():
    rig = one_car()
    rig.prices([0.3, 0.3, 0.2, 0.5])
    rig.plug(kwh=5, hours=3)
    plan = rig.replan()
    assert planned_kwh(plan)[plan.edges_s[1:] <= START + 2.5 * HOUR].sum() == pytest.approx(5)


def test_a_car_is_not_stopped_on_a_reported_full_level():
    rig = one_car()
    rig.plug(vehicle=Vehicle(soc_pct=99, capacity_kwh=50), target_soc_pct=100, max_soc_pct=100)
    assert all(rig.run(20 * MINUTE, rig.drawn_kw))


def test_a_sleeping_car_is_credited_nothing_woken_a_few_times_and_reported():
    rig = one_car(wallbox(), tick_s=5, plans=False)
    car = rig.plug(vehicle=Vehicle(most_a=0), kwh=20, hours=8)
    offers_a = np.array(rig.run(30 * MINUTE, rig.offered_a))
    assert np.count_nonzero((offers_a[1:] == 0) & (offers_a[:-1] > 0)) == 3
    assert (offers_a[-1], rig.state.visits["car"].charged_kwh) == (6, 0)
    assert alerts(rig) == ["the car at car takes no power; trying to wake it"]
    car.most_a = 16
    rig.run(MINUTE)
    assert rig.offered_a() == 16


def test_a_car_that_does_not_wake_after_a_pause_is_not_taken_for_full():
    rig = one_car(wallbox(), tick_s=5, plans=False)
    car = rig.plug(kwh=20, hours=8)
    rig.run(MINUTE)
    rig.tell(Request("car", mode="off"))
    rig.run(10 * MINUTE)
    car.most_a = 0
    rig.tell(Request("car", mode="smart"))
    rig.run(6 * MINUTE)
    assert alerts(rig) == ["the car at car takes no power; trying to wake it"]


def test_a_car_that_is_full_leaves_its_current_to_others():
    chargers = [wallbox("a", priority=1), wallbox("b")]
    rig = Rig(make_site(grid={"max_current_a": 16}, chargers=chargers), plans=False, tick_s=5)
    rig.plug("a", Vehicle(full_kwh=0.2), kwh=20), rig.plug("b")
    rig.run(3 * MINUTE)
    assert (rig.offered_a("a"), rig.offered_a("b"), alerts(rig)) == (0, 16, [])


def test_an_unknown_level_is_not_zero():
    rig = one_car(charger(max_discharge_kw=11))
    rig.prices([0.9, 0.1], sell=[0.8, 0])
    rig.plug(hours=12, target_soc_pct=80, min_soc_pct=25)
    rig.cycle()
    energy_kwh = planned_kwh(rig.state.plan)
    assert energy_kwh.min() >= 0
    assert 0 < energy_kwh.sum() <= 30
    assert alerts(rig) == ["car reports no level or capacity; charging a usual amount instead"]


def test_a_car_gives_back_in_the_dear_hour_down_to_its_floor_and_leaves_at_its_target():
    rig = one_car(wallbox(max_discharge_kw=22))
    rig.prices([0.9, 0.1], sell=[0.8, 0])
    vehicle = Vehicle(soc_pct=50, capacity_kwh=50)
    car = rig.plug(vehicle=vehicle, hours=3, target_soc_pct=60, min_soc_pct=30, max_soc_pct=60)
    assert min(rig.run(3 * HOUR, rig.offered_a)) >= -16
    assert 9 <= car.given_kwh <= 10 + 1e-6
    assert car.charged_kwh - car.given_kwh == pytest.approx(5, abs=0.2)


def test_phases_are_switched_for_the_surplus_never_under_load_and_with_a_hold_time():
    site = make_site(pv=[roof()], chargers=[wallbox(switches_phases=True)])
    rig = Rig(site, plans=False, tick_s=5)
    rig.plug(mode="solar")
    rig.run(MINUTE)

    def watch():
        return rig.told["car"].phases, rig.offered_a()

    rig.sun_kw = 2.4
    seen = rig.run(2 * MINUTE, watch)
    assert seen[-1] == (1, 10)
    rig.sun_kw = 7
    seen += rig.run(12 * MINUTE, watch)
    assert seen[-1] == (1, 16)
    seen += rig.run(3 * MINUTE, watch)
    assert seen[-1] == (3, 10)
    for (phases, before_a), (next_phases, after_a) in pairwise(seen):
        assert phases == next_phases or before_a == after_a == 0


def test_an_arrival_a_request_prices_a_deviation_and_a_departure_each_ask_for_a_plan():
    rig = Rig(make_site(20, chargers=[charger()]), tick_s=60)
    changes = {
        "arrival": rig.plug,
        "request": lambda: rig.tell(Request("car", energy_kwh=50)),
        "new prices": lambda: rig.prices([0.2]),
        "large deviation": lambda: setattr(rig, "load_kw", 8),
        "departure": rig.cars.clear,
    }
    for reason, change in changes.items():
        rig.hold_plan()
        change()
        rig.run(3 * MINUTE)
        assert rig.controller.replan_reason == reason


def test_the_end_of_a_load_on_one_phase_asks_for_a_plan():
    rig = Rig(make_site(grid={"max_current_a": 63}, chargers=[wallbox()]), tick_s=60)
    rig.extra_a["grid", 1] = 30
    rig.plug(kwh=20, hours=8)
    rig.run(3 * MINUTE)
    rig.hold_plan()
    rig.extra_a.clear()
    rig.run(3 * MINUTE)
    assert rig.controller.replan_reason == "large deviation"
