"""What the controller hands to the planner: horizon, prices and forecasts."""

import time

import numpy as np
import pytest

from rig import HOUR, MINUTE, START, Rig, at, battery, charger, make_site, roof, slots
from wattward.control.events import Prices
from wattward.series.clock import local_day_time
from wattward.tariff.prices import Published

MORNING = at("2027-01-11T10:00")


def energy_kwh(plan):
    return plan.power_kw["car"] * np.diff(plan.edges_s) / HOUR


def garage(start_s=START, **sections):
    return Rig(make_site(chargers=[charger()], **sections), start_s=start_s)


def test_the_first_step_runs_only_to_the_next_quarter_hour():
    rig = garage(MORNING + 7 * MINUTE)
    rig.plug(kwh=30, mode="now")
    plan = rig.replan()
    assert list(plan.edges_s[:3] - MORNING) == [7 * MINUTE, 15 * MINUTE, 30 * MINUTE]
    assert energy_kwh(plan)[0] == pytest.approx(11 * 8 / 60)


def test_the_horizon_reaches_past_a_distant_departure():
    rig = garage()
    rig.plug(kwh=30, hours=80)
    assert rig.replan().edges_s[-1] > START + 80 * HOUR


@pytest.fixture(params=["UTC", "America/Los_Angeles"])
def any_host_zone(request, monkeypatch):
    monkeypatch.setenv("TZ", request.param)
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.usefixtures("any_host_zone")
@pytest.mark.parametrize(
    ("evening", "hours"),
    [
        ("2027-03-26T22:00+01:00", 9),
        ("2027-03-27T22:00+01:00", 8),
        ("2027-10-29T22:00+02:00", 9),
        ("2027-10-30T22:00+02:00", 10),
    ],
)
def test_a_night_with_a_clock_change_has_its_true_length(evening, hours):
    rig = garage(at(evening), timezone="Europe/Berlin")
    seven_s = local_day_time(rig.now_s, rig.site.zone, 7 * 60, days_later=1)
    rig.plug(kwh=120, hours=(seven_s - rig.now_s) / HOUR)
    assert energy_kwh(rig.replan()).sum() == pytest.approx(11 * hours)


@pytest.mark.parametrize("padding", [[], [0.0] * 24])
def test_unpublished_prices_are_flagged_estimates_and_never_zeros(padding):
    rig = garage(MORNING)
    today = [0.1] * 6 + [0.4] * 18
    rig.tell(Prices(Published(slots(MORNING - 10 * HOUR, today + padding))))
    rig.plug(kwh=11, hours=21)
    plan = rig.replan()
    assert plan.estimated_from_s == MORNING + 14 * HOUR
    assert plan.buy[plan.step_at(MORNING + 16 * HOUR)] == pytest.approx(0.1)
    assert energy_kwh(plan) @ plan.buy == pytest.approx(11 * 0.1)


def test_from_a_cold_start_with_no_prices_the_deadline_is_met():
    rig = garage(pv=[roof()], batteries=[battery()])
    rig.load_kw = 2
    rig.plug(kwh=30, hours=8)
    plan = rig.replan()
    assert energy_kwh(plan)[plan.edges_s[1:] <= START + 8 * HOUR].sum() == pytest.approx(30)
    assert plan.load_kw == pytest.approx(2)
    noon, night = (plan.step_at(START + hours * HOUR) for hours in (16, 4))
    assert plan.power_kw["roof"][night] == pytest.approx(0)
    assert plan.power_kw["roof"][noon] > 1


def test_a_published_forecast_replaces_our_own_after_the_first_step():
    rig = garage(pv=[roof()])
    rig.load_kw = 2
    rig.forecast("load", [5, 7])
    rig.forecast("pv", [-0.05, 3])
    plan = rig.replan()
    assert plan.load_kw[[0, 1, 4]] == pytest.approx([2, 5, 7])
    assert plan.power_kw["roof"][[0, 1, 4]] == pytest.approx([0, 0, 3])


def test_the_daily_shape_of_the_load_is_learnt_from_readings():
    rig = Rig(make_site(), plans=False, tick_s=900)
    for _ in range(3):
        for load_kw, hours in ((1, 10), (5, 4), (1, 10)):
            rig.load_kw = load_kw
            rig.run(hours * HOUR)
    plan = rig.replan()
    steps = [plan.step_at(rig.now_s + hours * HOUR) for hours in (5, 12, 20)]
    assert plan.load_kw[steps] == pytest.approx([1, 5, 1], abs=0.2)
