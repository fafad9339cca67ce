"""Batteries and PV against live readings: the plan's intent, not its numbers."""

import numpy as np
import pytest

from rig import HOUR, MINUTE, Rig, battery, charger, make_site, roof


def home(tick_s=1, curtailable=False, **keys):
    site = make_site(pv=[roof(curtailable=curtailable)], batteries=[battery(**keys)])
    return Rig(site, tick_s=tick_s)


def settled_kw(rig, name="battery"):
    rig.run(20 * rig.tick_s)
    return rig.drawn_kw(name)


def test_the_battery_stores_the_real_surplus_and_not_the_planned_one():
    rig = home(initial_soc_pct=10, capacity_kwh=40)
    rig.prices([0.3], sell=0.05)
    rig.sun_kw, rig.load_kw = 4, 1
    rig.forecast("pv", [4, 4, 0])
    assert rig.hold_plan().power_kw["battery"][0] == pytest.approx(3)
    rig.sun_kw = 2
    assert settled_kw(rig) == pytest.approx(1)
    rig.sun_kw = 6
    assert settled_kw(rig) == pytest.approx(5)


def test_a_battery_that_saves_for_a_dear_hour_does_not_spend_itself_on_a_surprise():
    rig = home(charge_from_grid=False)
    rig.prices([0.2, 0.9, 0.9, 0.2])
    rig.load_kw = 3
    rig.forecast("load", [3])
    rig.hold_plan()
    rig.load_kw = 6
    assert settled_kw(rig) == 0


def test_charging_from_the_grid_buys_no_more_than_planned():
    rig = home(initial_soc_pct=0)
    rig.prices([0.1, 0.9])
    rig.load_kw = 2
    rig.hold_plan()
    assert settled_kw(rig) == pytest.approx(5)
    rig.load_kw = 4
    assert settled_kw(rig) == pytest.approx(3)


@pytest.mark.parametrize("mode", ["smart", "now"])
@pytest.mark.parametrize("plans", [True, False])
def test_a_battery_that_may_not_feed_cars_covers_only_the_house(mode, plans):
    site = make_site(batteries=[battery(feed_cars=False)], chargers=[charger()])
    rig = Rig(site, plans=plans)
    rig.prices([0.9, 0.9, 0.1])
    rig.load_kw = 0.5
    rig.run(5)
    rig.plug(kwh=11, hours=1, mode=mode)
    assert min(rig.run(30, lambda: rig.drawn_kw("battery"))) == pytest.approx(-0.5)
    assert rig.drawn_kw() == 11


def test_a_selling_battery_is_limited_before_a_car_starts():
    site = make_site(batteries=[battery(feed_cars=False)], chargers=[charger()])
    rig = Rig(site)
    rig.prices([0.9, 0.1], sell=[0.8, 0])
    rig.load_kw = 0.5
    assert settled_kw(rig) == pytest.approx(-5)
    rig.plug(kwh=11, mode="now")
    rig.cycle()
    assert [(s.device, s.power_kw) for s in rig.decision.due] == [("battery", -0.5), ("car", 11)]


def test_a_battery_that_may_not_export_follows_a_falling_load():
    rig = home(export_to_grid=False)
    rig.prices([0.9, 0.1], sell=[0.8, 0])
    rig.load_kw = 4
    rig.hold_plan()
    rig.load_kw = 1
    assert settled_kw(rig) == pytest.approx(-1)


def test_a_battery_that_may_not_charge_from_the_grid_follows_a_falling_sun():
    rig = home(charge_from_grid=False, initial_soc_pct=0)
    rig.prices([-0.2, 0.9])
    rig.sun_kw = 4
    rig.hold_plan()
    rig.sun_kw = 1
    assert settled_kw(rig) == pytest.approx(1)


def test_a_second_battery_takes_over_when_the_first_is_empty():
    batteries = [battery("a", initial_soc_pct=5), battery("b")]
    rig = Rig(make_site(batteries=batteries), plans=False, tick_s=60)
    rig.load_kw = 4
    rig.run(HOUR)
    assert rig.stored_kwh == pytest.approx({"a": 0, "b": 0.5 + 5 - 4}, abs=0.01)


def test_pv_is_curtailed_at_a_negative_price_and_that_does_not_train_the_forecast():
    rig = home(tick_s=60, curtailable=True, initial_soc_pct=100, max_discharge_kw=0)
    rig.prices([0.15], sell=[-0.05, 0.05])
    rig.sun_kw, rig.load_kw = 6, 1
    assert settled_kw(rig, "roof") == pytest.approx(-1)
    rig.run(HOUR + 11 * MINUTE)
    assert rig.drawn_kw("roof") == pytest.approx(-6)
    learnt_kw = rig.state.history.pv_kw.values
    assert np.isnan(learnt_kw[:4]).all()
    assert learnt_kw[4:] == pytest.approx(6)


def test_cars_make_way_before_the_battery_that_they_lean_on_is_empty():
    site = make_site(8, batteries=[battery(initial_soc_pct=5)], chargers=[charger()])
    rig = Rig(site, plans=False)
    rig.plug(mode="now")
    seen = rig.run(600, lambda: (rig.drawn_kw(), rig.stored_kwh["battery"]))
    assert max(car_kw for car_kw, _ in seen) == pytest.approx(11)
    nearly_empty = [car_kw for car_kw, stored_kwh in seen if stored_kwh < 5 * 30 / HOUR]
    assert max(nearly_empty) == pytest.approx(8)
