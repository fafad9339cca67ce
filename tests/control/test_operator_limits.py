"""The grid operator's limits, §14a EnWG and the peak budget."""

import pytest

from rig import HOUR, MINUTE, Rig, at, battery, charger, make_site, roof
from wattward.control.events import OperatorLimit
from wattward.control.limits import dimmed_power_kw

PEAK_TARIFF = {"buy_price": 0.3, "peak_price_per_kw": 10}


def test_an_import_limit_applies_at_once_enters_the_plan_and_lapses():
    rig = Rig(make_site(chargers=[charger()]), tick_s=10)
    rig.load_kw = 2
    rig.plug(kwh=80, mode="now")
    rig.hold_plan()
    rig.run(MINUTE)
    limit = OperatorLimit(max_import_kw=6, until_s=rig.now_s + 14 * MINUTE)
    rig.tell(limit)
    assert rig.controller.is_urgent(limit, rig.now_s)
    rig.cycle()
    assert rig.grid_kw == pytest.approx(6)
    assert "operator" in rig.told["car"].reason
    assert rig.replan().grid_kw[:2] == pytest.approx([6, 13])
    rig.run(15 * MINUTE)
    assert rig.grid_kw == pytest.approx(13)


def test_an_export_limit_fills_the_battery_before_it_curtails():
    site = make_site(pv=[roof(curtailable=True)], batteries=[battery()])
    rig = Rig(site, plans=False)
    rig.sun_kw, rig.load_kw = 10, 1
    rig.run(30)
    rig.tell(OperatorLimit(max_export_kw=1))
    rig.cycle()
    assert (rig.grid_kw, rig.drawn_kw("battery"), rig.drawn_kw("roof")) == pytest.approx(
        (-1, 5, -7)
    )


def test_an_export_limit_still_holds_when_the_meter_is_lost():
    rig = Rig(make_site(pv=[roof(curtailable=True)]), plans=False)
    rig.sun_kw = 10
    rig.tell(OperatorLimit(max_export_kw=2))
    rig.run(5)
    rig.silent.add("grid")
    assert min(rig.run(60, lambda: rig.grid_kw)) == pytest.approx(-2)


@pytest.mark.parametrize(
    ("devices", "heat_pumps_kw", "power_kw"),
    [(1, 0, 4.2), (2, 0, 7.56), (3, 0, 10.5), (3, 20, 14.3), (3, 11, 10.5), (12, 0, 24.99)],
)
def test_the_dimming_formula(devices, heat_pumps_kw, power_kw):
    assert dimmed_power_kw(devices, heat_pumps_kw) == pytest.approx(power_kw)


@pytest.fixture
def dimmed():
    rig = Rig(make_site(pv=[roof()], chargers=[charger("a"), charger("b")]))
    rig.load_kw = 3
    rig.plug("a", kwh=50, mode="now"), rig.plug("b", kwh=50, mode="now")
    rig.tell(OperatorLimit(dimmed=True))
    rig.run(20)
    return rig


def cars_kw(rig):
    return rig.drawn_kw("a") + rig.drawn_kw("b")


def test_dimming_exempts_the_household_and_allows_own_pv_on_top(dimmed):
    assert cars_kw(dimmed) == pytest.approx(7.56, abs=0.01)
    assert dimmed.state.plan.grid_kw[0] == pytest.approx(3 + 7.56)
    dimmed.sun_kw = 5
    dimmed.run(20)
    assert cars_kw(dimmed) == pytest.approx(7.56 + 5 - 3, abs=0.01)


def test_a_figure_from_the_operator_comes_before_the_formula(dimmed):
    dimmed.tell(OperatorLimit(max_controllable_kw=5, dimmed=True))
    dimmed.cycle()
    assert cars_kw(dimmed) == pytest.approx(5, abs=0.01)


def peak_rig(reached_kw, **sections):
    rig = Rig(make_site(tariff=PEAK_TARIFF, **sections), tick_s=5)
    rig.cycle()
    rig.state.month_peak_kw = reached_kw
    return rig


def test_a_car_yields_so_that_the_quarter_hour_stays_within_the_peak_budget():
    rig = peak_rig(10, chargers=[charger()])
    rig.plug(kwh=60, hours=10)
    rig.hold_plan()
    rig.run(5 * MINUTE)
    assert rig.drawn_kw() == pytest.approx(10, abs=0.2)
    rig.load_kw = 6
    rig.run(26 * MINUTE)
    assert rig.state.month_peak_kw == pytest.approx(10, abs=0.05)
    assert rig.drawn_kw() == pytest.approx(4, abs=0.1)


def test_the_battery_shaves_a_peak_that_the_plan_did_not_foresee():
    rig = peak_rig(10, batteries=[battery(wear_cost_per_kwh=0.5)])
    rig.load_kw = 8
    rig.hold_plan()
    rig.run(5 * MINUTE)
    assert rig.drawn_kw("battery") > -0.01
    rig.load_kw = 14
    rig.run(26 * MINUTE)
    assert rig.state.month_peak_kw == pytest.approx(10, abs=0.05)


def test_the_peak_is_a_quarter_hour_mean_and_ends_with_the_local_month():
    site = make_site(tariff=PEAK_TARIFF, timezone="Europe/Berlin")
    rig = Rig(site, plans=False, tick_s=60, start_s=at("2027-01-31T23:15+01:00"))
    rig.load_kw = 30
    rig.run(5 * MINUTE)
    rig.load_kw = 3
    rig.run(39 * MINUTE)
    assert rig.state.month_peak_kw == pytest.approx((30 * 5 + 3 * 10) / 15)
    rig.run(20 * MINUTE)
    assert rig.state.month_peak_kw == pytest.approx(3)


def test_a_peak_from_a_clock_that_ran_years_ahead_does_not_stay():
    rig = Rig(make_site(tariff=PEAK_TARIFF), plans=False, tick_s=60)
    rig.load_kw = 30
    rig.run(HOUR / 2)
    rig.jump(-1000 * 24 * HOUR)

    rig.load_kw = 3
    rig.run(HOUR)
    assert rig.state.month_peak_kw == pytest.approx(3)
