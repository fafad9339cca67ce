"""Life without a solver, a grid or a steady clock, and across restarts."""

import pytest

from rig import HOUR, MINUTE, Rig, Vehicle, battery, charger, make_site, roof, wallbox
from wattward.control.controller import Controller
from wattward.control.events import MeterReading, OperatorLimit
from wattward.control.setpoints import safe_state


def test_the_last_plan_is_followed_for_a_bounded_time_and_then_self_consumption():
    site = make_site(batteries=[battery(capacity_kwh=100, max_discharge_kw=11, initial_soc_pct=90)])
    rig = Rig(site, tick_s=30)
    rig.load_kw = 1
    rig.tell(OperatorLimit(max_export_kw=10))
    rig.prices([0.9] * 3 + [0.1], sell=[0.8] * 3 + [0.0])
    rig.run(MINUTE)
    rig.plans = False
    rig.run(58 * MINUTE)
    assert rig.grid_kw == pytest.approx(-10)
    assert "following the last plan" in rig.decision.reasons[0]
    rig.run(2 * MINUTE)
    assert rig.grid_kw == pytest.approx(0)
    assert "following the rule" in rig.decision.reasons[0]
    rig.plans = True
    rig.run(15 * MINUTE)
    assert rig.decision.reasons == ()
    assert [alert.key for alert in rig.alerts] == ["planner"]


def test_without_a_plan_the_most_urgent_car_goes_first():
    rig = Rig(make_site(11, chargers=[charger(name) for name in "abc"]), plans=False)
    for name, hours in zip("abc", (9, 3, 6), strict=True):
        rig.plug(name, kwh=22, hours=hours)
    rig.run(10)
    assert [rig.drawn_kw(name) for name in "abc"] == pytest.approx([0, 11, 0])


def test_a_solver_that_never_answers_does_not_keep_a_car_waiting():
    rig = Rig(make_site(chargers=[charger()]), plans="held")
    rig.plug()
    powers_kw = rig.run(70, rig.drawn_kw)
    assert (powers_kw[30], powers_kw[-1]) == (0, 11)


def test_setpoints_expire_and_are_refreshed_in_time_but_not_every_cycle():
    rig = Rig(make_site(chargers=[charger()]), plans=False)
    rig.plug()
    seen = rig.run(300, lambda: (len(rig.decision.due), rig.told["car"].valid_until_s - rig.now_s))
    sent, left_s = zip(*seen, strict=True)
    assert sum(sent) == 10
    assert 30 <= min(left_s) <= max(left_s) <= 60


def test_the_safe_state_covers_every_device_that_takes_commands():
    site = make_site(
        grid={"max_import_kw": 50, "max_export_kw": 12},
        pv=[roof(curtailable=True), roof("shed", peak_kw=5)],
        batteries=[battery()],
        chargers=[wallbox("a", fallback_kw=4.5), wallbox("b")],
    )
    safe = {setpoint.device: setpoint for setpoint in safe_state(site, 0.0)}
    assert set(safe) == {"roof", "battery", "a", "b"}
    assert safe["roof"].power_kw == pytest.approx(12 - 5)
    assert safe["battery"].self_consumption
    assert (safe["a"].current_a, safe["b"].current_a) == (6, 0)


def test_the_battery_keeps_its_backup_reserve():
    rig = Rig(make_site(batteries=[battery(backup_reserve_pct=40)]), plans=False, tick_s=60)
    rig.load_kw = 4
    rig.run(HOUR)
    assert rig.stored_kwh["battery"] == pytest.approx(4, abs=1e-3)


def test_cars_pause_while_the_grid_is_down():
    site = make_site(batteries=[battery()], chargers=[charger(fallback_kw=2)])
    rig = Rig(site, plans=False, tick_s=10)
    rig.plug(mode="now")
    rig.run(MINUTE)
    rig.tell(MeterReading("grid", grid_up=False))
    assert set(rig.run(10 * MINUTE, rig.drawn_kw)) == {0}
    assert rig.told["battery"].self_consumption
    assert "the grid is down" in rig.decision.reasons
    rig.tell(MeterReading("grid", grid_up=True))
    rig.run(MINUTE)
    assert rig.drawn_kw() == 11


@pytest.fixture
def charging():
    """A car that has had 12 of its 20 kWh, and now waits for a cheap hour."""
    rig = Rig(make_site(chargers=[charger(max_kw=12)]), tick_s=30)
    rig.prices([0.1, 0.6, 0.6, 0.2, 0.6])
    rig.plug(kwh=20, hours=5, priority=2)
    rig.run(HOUR + MINUTE)
    return rig


def test_a_restart_keeps_progress_wishes_and_the_peak_with_no_blip(charging):
    wishes = charging.state.wishes["car"]
    charging.restart(after_s=MINUTE)
    assert set(charging.run(5 * MINUTE, charging.drawn_kw)) == {0}
    assert charging.state.wishes["car"] == wishes
    assert charging.state.month_peak_kw == pytest.approx(12, abs=0.01)
    assert charging.controller.snapshot(charging.now_s).cars[0].needs.need_kwh == pytest.approx(
        8, abs=0.1
    )


def test_a_start_with_no_state_does_not_start_a_car_before_there_is_a_plan(charging):
    charging.controller, charging.plans = Controller(charging.site), "held"
    assert set(charging.run(MINUTE, charging.drawn_kw)) == {0}
    assert charging.state.visits["car"].charged_kwh == pytest.approx(12, abs=0.1)


def test_a_restart_keeps_the_minimum_off_time():
    rig = Rig(make_site(11, chargers=[charger(min_kw=4.2)]), plans=False)
    rig.plug()
    rig.run(10)
    rig.load_kw = 10
    rig.cycle()
    rig.load_kw = 0
    rig.restart(after_s=99)
    assert rig.run(210, rig.drawn_kw).index(11) == 200


def test_a_setpoint_that_lapsed_during_a_restart_is_not_taken_for_a_full_car():
    rig = Rig(make_site(chargers=[charger()]))
    rig.plug(kwh=40, mode="now")
    rig.run(MINUTE)
    rig.restart(after_s=5 * MINUTE)
    rig.cycle()
    assert rig.drawn_kw() == 11


def test_a_restart_with_the_clock_set_back_does_not_freeze_the_timers():
    rig = Rig(make_site(11, chargers=[charger()]), plans=False)
    rig.load_kw = 5
    rig.plug()
    rig.run(10)
    rig.restart(after_s=-HOUR)
    rig.load_kw = 0
    rig.run(10)
    assert rig.drawn_kw() == pytest.approx(11)


@pytest.mark.parametrize("by_s", [-HOUR, HOUR, 400 * 24 * HOUR])
def test_a_clock_jump_makes_nothing_stale_and_counts_no_energy(by_s):
    rig = Rig(make_site(chargers=[charger()]))
    car = rig.plug(kwh=40, mode="now")
    rig.run(MINUTE)
    rig.jump(by_s)
    decision = rig.controller.tick(rig.now_s)
    assert (decision.reasons, decision.setpoints[0].power_kw) == ((), 11)
    assert set(rig.run(MINUTE, rig.drawn_kw)) == {11}
    assert rig.state.plan.start_s == rig.now_s - MINUTE
    assert rig.state.visits["car"].charged_kwh == pytest.approx(car.charged_kwh, abs=0.01)


def test_a_clock_set_back_does_not_hide_a_silent_meter():
    rig = Rig(make_site(chargers=[charger()]), plans=False)
    rig.plug()
    rig.run(10)
    rig.silent.add("grid")
    rig.jump(-HOUR)
    rig.run(31)
    assert rig.drawn_kw() == 0


def reconfigure(rig, **sections):
    rig.site = rig.site.changed(**sections)
    rig.controller.reconfigure(rig.site)


def test_a_lower_limit_applies_in_the_next_cycle_and_the_stay_is_kept():
    rig = Rig(make_site(chargers=[wallbox("a"), wallbox("b")]), plans=False)
    rig.plug("a", kwh=20), rig.plug("b")
    rig.run(30)
    del rig.cars["b"]
    reconfigure(rig, grid={"max_current_a": 10}, chargers=[wallbox("a")])
    rig.cycle()
    assert [(s.device, s.current_a) for s in rig.decision.setpoints] == [("a", 10)]
    assert rig.state.wishes["a"].energy_kwh == 20


def test_a_charger_that_is_redeclared_as_one_phase_stays_in_its_range():
    rig = Rig(make_site(chargers=[wallbox()]), plans=False)
    rig.plug(vehicle=Vehicle())
    rig.run(30)
    reconfigure(rig, chargers=[wallbox(phases="2")])
    rig.cycle()
    assert (rig.told["car"].power_kw, rig.offered_a()) == pytest.approx((3.68, 16))


@pytest.mark.parametrize(
    ("change", "lowest_kwh"),
    [({"min_soc_pct": 40}, 4), ({"backup_reserve_pct": 60}, 6), ({"max_discharge_kw": 0}, 9)],
)
def test_the_next_plan_obeys_a_changed_battery(change, lowest_kwh):
    rig = Rig(make_site(batteries=[battery(min_soc_pct=20, initial_soc_pct=90)]))
    rig.load_kw = 2
    rig.prices([0.9] * 6 + [0.1])
    assert rig.replan().levels["battery"][:15].min() == pytest.approx(2)
    reconfigure(rig, batteries=[battery(min_soc_pct=20) | change])
    assert rig.controller.replan_reason
    assert rig.replan().levels["battery"][:15].min() == pytest.approx(lowest_kwh)


def test_a_running_car_keeps_its_offer_while_it_waits_for_a_plan():
    rig = Rig(make_site(chargers=[wallbox()]), plans=False)
    rig.plug(vehicle=Vehicle(phases=1))
    rig.run(3)
    rig.plans = "held"
    rig.restart()
    assert set(rig.run(10, rig.offered_a)) == {16}
