"""Grid, PV and batteries. Steps are hours, so kW and kWh have the same numbers."""

import math

import numpy as np
import pytest

from rig import HOUR, START, battery, charger, make_site, problem, roof, stay
from wattward.planning.planner import make_plan
from wattward.planning.problem import PeakMonth

LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}


def home(buy, stored_kwh=5.0, keys=None, site=None, **series):
    site = make_site(pv=[roof()], batteries=[battery(**keys or {})], **site or {})
    return make_plan(problem(site, buy, stored_kwh={"battery": stored_kwh}, **series))


def test_a_battery_below_its_floor_goes_no_lower_and_returns_within_its_power():
    keys = {"min_soc_pct": 15, "max_charge_kw": 0.2}
    plan = home([0.9, 0.3, 0.3, 0.3], 1.2, keys, load=2)
    assert plan.levels["battery"].min() >= 1.2 - 1e-6
    assert plan.levels["battery"][-1] == pytest.approx(1.5)
    assert plan.power_kw["battery"].max() <= 0.2 + 1e-6


def test_a_battery_above_its_ceiling_goes_no_higher_and_returns():
    plan = home([0.3] * 4, 10, {"max_soc_pct": 90}, load=[0, 1, 0, 0], sun=[5, 0, 0, 0])
    assert plan.levels["battery"][0] <= 10 + 1e-6
    assert plan.levels["battery"][1:].max() <= 9 + 1e-6


def test_a_load_above_the_limit_switches_the_rest_off_and_is_reported():
    site = {"import_kw": 17, "chargers": [charger()]}
    plan = home([0.3], 0, site=site, load=20, cars=(stay(hours=1),))
    assert (plan.power_kw["car"], plan.grid_kw) == (pytest.approx([0]), pytest.approx([20]))
    amounts = {shortfall.subject: shortfall.amount for shortfall in plan.shortfalls}
    assert amounts == pytest.approx({"the grid's import limit": 3, "car": 11})


def test_selling_above_the_buy_price_does_not_import_and_export_at_once():
    plan = make_plan(problem(make_site(), [0.10], sell=0.15, load=1))
    assert (plan.grid_kw, plan.cost) == (pytest.approx([1]), pytest.approx(0.10))


def test_selling_above_the_buy_price_is_billed_on_the_net_meter():
    plan = home([0.10, 0.10], 0, sell=0.15, load=1, rolling=False)
    assert plan.grid_kw == pytest.approx([6, -4])
    assert plan.cost == pytest.approx(6 * 0.10 - 4 * 0.15)


def test_a_full_battery_does_not_burn_energy_at_a_negative_price():
    plan = home([-0.2], 10, LOSSY, sell=-0.3, load=1, rolling=False)
    assert (plan.power_kw["battery"], plan.cost) == (pytest.approx([0]), pytest.approx(-0.2))


@pytest.mark.parametrize(("curtailable", "grid_kw", "cost"), [(True, 0, 0), (False, -5, 0.25)])
def test_pv_is_curtailed_at_a_negative_price_if_it_can_be(curtailable, grid_kw, cost):
    site = make_site(pv=[roof(curtailable=curtailable)], batteries=[battery()])
    plan = make_plan(problem(site, [0.15], sell=-0.05, load=1, sun=6, stored_kwh={"battery": 10}))
    assert (plan.grid_kw[0], plan.cost) == pytest.approx((grid_kw, cost))
    assert plan.curtailed_kw["roof"] == pytest.approx([5 + grid_kw])


def test_pv_is_curtailed_to_the_export_limit():
    site = make_site(grid={"max_import_kw": 9, "max_export_kw": 3}, pv=[roof(curtailable=True)])
    plan = make_plan(problem(site, [0.3], sell=0.1, load=1, sun=9))
    assert plan.power_kw["roof"] == pytest.approx([4])


def test_the_horizon_ends_with_no_sell_off_and_a_last_surplus_is_stored():
    plan = home([0.30] * 4, 8, LOSSY, sell=0.08, sun=[0, 0, 0, 2])
    assert plan.grid_kw == pytest.approx([0] * 4)
    assert plan.levels["battery"][-1] == pytest.approx(8 + 2 * 0.9)


def test_the_horizon_ends_with_no_hoarding():
    assert home([0.30] * 4, 8, LOSSY, sell=0.08, load=1).grid_kw == pytest.approx([0] * 4)


def test_a_cycle_pays_for_both_efficiencies_and_its_wear():
    keys = LOSSY | {"wear_cost_per_kwh": 0.05}
    plan = home([0.1, 0.5], 0, keys, load=[0, 1.8], rolling=False)
    assert plan.power_kw["battery"] == pytest.approx([1.8 / 0.72, -1.8])
    assert plan.cost == pytest.approx(0.1 * 1.8 / 0.72 + 0.05 * 1.8)


@pytest.mark.parametrize(("dear", "cycles"), [(0.18, False), (0.20, True)])
def test_a_battery_cycles_only_where_the_spread_covers_its_losses(dear, cycles):
    keys = LOSSY | {"wear_cost_per_kwh": 0.05}  # it breaks even at 0.1 / 0.72 + 0.05 = 0.189
    plan = home([0.1, dear], 0, keys, load=1, rolling=False)
    assert (plan.power_kw["battery"][0] > 0.01) == cycles


def test_of_several_batteries_the_one_that_wears_least_works_first():
    site = make_site(batteries=[battery("worn", wear_cost_per_kwh=0.1), battery("sturdy")])
    empty = {"worn": 0.0, "sturdy": 0.0}
    plan = make_plan(problem(site, [0.1, 0.5], load=[0, 7], stored_kwh=empty, rolling=False))
    assert (plan.power_kw["sturdy"], plan.power_kw["worn"]) == (
        pytest.approx([5, -5]),
        pytest.approx([2, -2]),
    )


@pytest.mark.parametrize(("allowed", "charge_kw"), [(True, 5), (False, 2)])
def test_the_switch_for_charging_from_the_grid(allowed, charge_kw):
    keys = {"charge_from_grid": allowed}
    plan = home([0.1, 0.9], 0, keys, load=[1, 5], sun=[3, 0], rolling=False)
    assert plan.power_kw["battery"][0] == pytest.approx(charge_kw)


@pytest.mark.parametrize(("allowed", "discharge_kw"), [(True, 5), (False, 1)])
def test_the_switch_for_exporting(allowed, discharge_kw):
    keys = {"export_to_grid": allowed}
    plan = home([0.9, 0.1], 5, keys, sell=[0.8, 0], load=3, sun=[2, 0], rolling=False)
    assert plan.power_kw["battery"][0] == pytest.approx(-discharge_kw)


@pytest.mark.parametrize(("allowed", "discharge_kw"), [(True, 5), (False, 0.5)])
def test_the_switch_for_feeding_cars(allowed, discharge_kw):
    site, cars = {"chargers": [charger()]}, (stay(hours=1),)
    plan = home([0.9, 0.1], 5, {"feed_cars": allowed}, site, load=0.5, cars=cars, rolling=False)
    assert plan.power_kw["battery"][0] == pytest.approx(-discharge_kw)


def month(reached_kw, end_s=math.inf):
    return PeakMonth(end_s, reached_kw, ((math.inf, 10.0),))


def with_peaks(buy, peaks, **keys):
    site = make_site(chargers=[charger()], tariff={"peak_price_per_kw": 10})
    return make_plan(problem(site, buy, cars=(stay(kwh=12, hours=4),), peaks=peaks, **keys))


@pytest.mark.parametrize(("reached_kw", "powers_kw"), [(0, [3, 3, 3, 3]), (8, [0, 0, 4, 8])])
def test_the_peak_that_the_month_has_reached_is_free(reached_kw, powers_kw):
    plan = with_peaks([0.4, 0.3, 0.2, 0.1], (month(reached_kw),), rolling=False)
    assert plan.power_kw["car"] == pytest.approx(powers_kw)
    assert plan.peak_budget_kw == pytest.approx(max(powers_kw))


def test_a_new_month_begins_with_no_peak():
    plan = with_peaks([0.4, 0.3, 0.2, 0.1], (month(8, START + 2 * HOUR), month(0)), rolling=False)
    assert plan.power_kw["car"] == pytest.approx([4, 8, 0, 0])


def test_what_the_running_quarter_hour_has_imported_counts_towards_its_mean():
    edges_s = START + np.array([600, 900, 4 * HOUR])
    plan = with_peaks([0.1, 0.4], (month(8),), edges_s=edges_s, quarter_import_kwh=1.5)
    assert plan.power_kw["car"][0] == pytest.approx((8 / 4 - 1.5) * 12)
