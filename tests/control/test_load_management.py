"""Fuses, circuits and phases. The solver is down throughout: limits never depend on it."""

import pytest

from rig import KW_PER_A, Rig, Vehicle, battery, charger, make_site, roof, wallbox
from wattward.control.events import MeterReading

THREE_PHASE_KW = 3 * KW_PER_A  # per ampere


def garage(fuse_a, *chargers, currents=True, **sections):
    grid = {"max_current_a": fuse_a} | sections.pop("grid", {})
    return Rig(make_site(grid=grid, chargers=chargers, **sections), plans=False, currents=currents)


def highest_a(rig, seconds, point="grid"):
    return max(rig.run(seconds, lambda: max(rig.flow(point)[1])))


def test_two_cars_share_what_the_house_leaves_and_yield_when_it_rises():
    rig = garage(25, wallbox("a"), wallbox("b"))
    rig.load_kw = 10 * THREE_PHASE_KW
    rig.plug("a"), rig.plug("b")
    offers = rig.run(60, lambda: (rig.offered_a("a"), rig.offered_a("b")))
    assert max(map(sum, offers)) == 15
    assert sorted(offers[-1]) == [6, 9]

    rig.load_kw = 16 * THREE_PHASE_KW
    rig.cycle()
    assert sorted([rig.offered_a("a"), rig.offered_a("b")]) == [0, 9]


@pytest.mark.parametrize(("house_a", "offer_a"), [(15.1, 9), (19, 6), (19.1, 0), (24, 0)])
def test_offers_round_down_and_never_lie_below_six_amperes(house_a, offer_a):
    rig = garage(25, wallbox())
    rig.load_kw = house_a * THREE_PHASE_KW
    rig.plug()
    rig.run(10)
    assert rig.offered_a() == offer_a


def test_a_raise_waits_until_the_cut_that_makes_room_has_been_followed():
    rig = garage(20, wallbox("a"), wallbox("b"))
    slow = rig.plug("a")
    rig.run(30)
    slow.stuck_a = 16
    rig.plug("b")
    assert rig.run(5, lambda: (rig.offered_a("a"), rig.offered_a("b"))) == [(14, 0)] * 5
    slow.stuck_a = None
    rig.run(2)
    assert (rig.offered_a("a"), rig.offered_a("b")) == (14, 6)


def test_cuts_are_sent_before_other_setpoints():
    rig = garage(25, wallbox("a"), wallbox("b", priority=1), wallbox("c"))
    rig.plug("c")
    rig.run(10)
    rig.load_kw = 15 * THREE_PHASE_KW
    rig.cycle()
    assert [setpoint.device for setpoint in rig.decision.setpoints] == ["c", "a", "b"]


def test_current_that_is_offered_but_not_drawn_yet_is_not_offered_again():
    rig = garage(20, wallbox("a"), wallbox("b"))
    rig.plug("a", Vehicle(most_a=0))
    rig.run(3)
    rig.plug("b")
    assert max(rig.run(15, lambda: rig.offered_a("a") + rig.offered_a("b"))) == 20


def test_rotation_lets_three_one_phase_cars_each_have_a_phase():
    rig = garage(16, wallbox("a", "123"), wallbox("b", "231"), wallbox("c", "312"))
    for name in "abc":
        rig.plug(name, Vehicle(phases=1))
    assert highest_a(rig, 120) <= 16 + 1e-6
    assert [rig.offered_a(name) for name in "abc"] == [16, 16, 16]


@pytest.mark.parametrize("currents", [True, False])
def test_one_phase_cars_count_in_full_on_their_phase(currents):
    rig = garage(25, wallbox("a"), wallbox("b"), currents=currents)
    rig.plug("a", Vehicle(phases=1)), rig.plug("b", Vehicle(phases=1))
    assert highest_a(rig, 120) <= 25 + 1e-6
    assert rig.flow("grid")[1] == pytest.approx((25, 0, 0))


def test_a_meter_without_currents_does_not_make_room_on_a_loaded_phase():
    rig = garage(25, wallbox("a", "1"), wallbox("b", "1"), currents=False)
    rig.plug("a"), rig.plug("b")
    assert highest_a(rig, 60) == pytest.approx(25)


def test_a_slow_three_phase_car_does_not_free_the_phases_that_it_seems_to_leave():
    circuits = [{"id": "garage", "max_current_a": 24}]
    chargers = [
        wallbox("a", max_current_a=24, circuit="garage"),
        wallbox("b", "3", circuit="garage"),
    ]
    rig = garage(63, *chargers, circuits=circuits, currents=False)
    rig.plug("a", Vehicle(most_a=16))  # as much power as 24 A on two phases
    rig.run(60)
    rig.plug("b")
    assert highest_a(rig, 120, "garage") <= 24 + 1e-6


def test_chargers_on_unknown_phases_do_not_make_room_for_each_other():
    chargers = [charger(name, max_kw=7.36, min_kw=1.38) for name in "ab"]
    rig = garage(35, *chargers)
    rig.phases_of = lambda name: [0] if name == "a" else [1]
    rig.load_kw = 10 * THREE_PHASE_KW
    rig.plug("a"), rig.plug("b")
    assert highest_a(rig, 60) <= 35 + 1e-6


def test_nested_circuits_each_hold_their_own_limit():
    circuits = [
        {"id": "garage", "max_current_a": 32, "other_load_a": 4},
        {"id": "row", "max_current_a": 12, "parent": "garage"},
    ]
    chargers = [wallbox("a", circuit="row"), wallbox("b", circuit="garage", max_current_a=32)]
    rig = garage(63, *chargers, wallbox("c"), circuits=circuits)
    for name in "abc":
        rig.plug(name)
    rig.run(30)
    assert [rig.offered_a(name) for name in "abc"] == [12, 32 - 4 - 12, 16]


def test_a_sub_meter_counts_in_its_circuit_and_in_an_unmetered_one_above():
    circuits = [
        {"id": "cellar", "max_current_a": 25},
        {"id": "shop", "max_current_a": 20, "parent": "cellar", "metered": True},
    ]
    rig = garage(
        63, wallbox("a", circuit="shop"), wallbox("b", circuit="cellar"), circuits=circuits
    )
    rig.extra_a["shop", 1] = 12
    rig.plug("a")
    rig.run(10)
    assert rig.offered_a("a") == 20 - 12
    rig.plug("b")
    rig.run(30)
    assert rig.offered_a("a") + rig.offered_a("b") == 25 - 12


def test_imbalance_holds_a_one_phase_car_until_the_other_phases_are_loaded():
    chargers = [wallbox(name, name, max_current_a=32) for name in "123"]
    rig = garage(63, *chargers, grid={"max_imbalance_a": 20})
    rig.plug("1")
    rig.run(30)
    assert rig.offered_a("1") == 20
    rig.plug("2"), rig.plug("3")
    rig.run(30)
    assert [rig.offered_a(name) for name in "123"] == [32, 32, 32]
    del rig.cars["3"]
    rig.cycle()
    assert [rig.offered_a(name) for name in "12"] == [20, 20]


def test_a_car_of_unknown_phases_is_not_trusted_to_even_out_an_imbalance():
    chargers = [wallbox("a", "123"), wallbox("b", "2", max_current_a=32)]
    rig = garage(63, *chargers, grid={"max_imbalance_a": 16}, currents=False)
    rig.plug("a"), rig.plug("b")
    assert max(rig.run(60, lambda: rig.offered_a("b"))) == 16


def test_current_that_a_slow_car_leaves_goes_to_another():
    rig = garage(25, wallbox("a", priority=1), wallbox("b"))
    rig.plug("a", Vehicle(most_a=8)), rig.plug("b")
    rig.run(60)
    assert (rig.offered_a("a"), rig.offered_a("b")) == (8 + 2, 15)


def test_a_slow_car_that_wants_more_again_gets_it():
    rig = garage(25, wallbox())
    car = rig.plug(vehicle=Vehicle(most_a=7))
    rig.run(60)
    car.most_a = 16
    rig.run(60)
    assert rig.offered_a() == 16


def test_a_charger_that_ignores_commands_is_fixed_load_and_is_told_again():
    rig = garage(25, wallbox("a"), wallbox("b", priority=1))
    deaf = rig.plug("a")
    rig.run(30)
    deaf.stuck_a = 16
    rig.plug("b")
    assert highest_a(rig, 90) <= 25 + 1e-6
    assert rig.offered_a("b") == 9
    assert "a ignores its setpoint" in rig.decision.reasons
    assert sum(rig.run(30, lambda: any(s.device == "a" for s in rig.decision.due))) == 3

    deaf.stuck_a = None
    rig.run(30)
    assert "a ignores its setpoint" not in rig.decision.reasons
    assert rig.offered_a("b") == 16


def test_a_charger_that_ignores_commands_and_overloads_alone_is_told_to_stop():
    rig = garage(25, wallbox())
    rig.load_kw = 17 * THREE_PHASE_KW
    rig.plug(vehicle=Vehicle(stuck_a=16))
    rig.run(60)
    assert rig.offered_a() == 0


def test_a_battery_that_trails_a_falling_load_is_not_taken_for_deaf():
    rig = Rig(make_site(batteries=[battery(max_discharge_kw=50, capacity_kwh=500)]), plans=False)
    told_kw = [0.0, 0.0, 0.0]
    for second in range(80):
        rig.load_kw, rig.stuck_kw["battery"] = max(0, 20 - 0.3 * second), told_kw[-3]
        rig.cycle()
        told_kw.append(rig.told["battery"].power_kw)
    assert min(told_kw) == pytest.approx(-20)
    assert [alert.key for alert in rig.alerts] == ["planner"]


def test_a_deaf_battery_is_found_although_its_setpoint_never_stands_still():
    rig = Rig(make_site(batteries=[battery()]), plans=False)
    rig.stuck_kw["battery"] = -5.0
    for second in range(30):
        rig.load_kw = 1 + second % 2
        rig.cycle()
    assert "battery ignores its setpoint" in rig.decision.reasons


@pytest.mark.parametrize("curtailable", [True, False])
def test_pv_makes_room_beyond_the_import_limit(curtailable):
    site = make_site(
        grid={"max_import_kw": 5, "max_export_kw": 10},
        pv=[roof(curtailable=curtailable)],
        chargers=[charger()],
    )
    rig = Rig(site, plans=False)
    rig.sun_kw = 8
    rig.plug()
    rig.run(30)
    assert rig.drawn_kw() == pytest.approx(11)
    rig.sun_kw = 2
    rig.cycle()
    assert rig.drawn_kw() == pytest.approx(7)


def test_the_battery_supports_a_car_beyond_the_import_limit():
    rig = Rig(make_site(7, batteries=[battery()], chargers=[charger()]), plans=False)
    rig.plug()
    assert max(rig.run(30, lambda: rig.grid_kw)) <= 7 + 1e-6
    assert rig.drawn_kw() == pytest.approx(11)


@pytest.mark.parametrize("tick_s", [1, 10])
def test_a_late_meter_does_not_make_a_surplus_count_twice(tick_s):
    rig = Rig(make_site(pv=[roof()], chargers=[charger(min_kw=1.4)]), plans=False, tick_s=tick_s)
    rig.sun_kw, rig.load_kw, rig.meter_lag_s = 6, 1, 60
    rig.run(70)
    rig.plug(mode="solar")
    powers_kw = rig.run(600, rig.drawn_kw)
    assert powers_kw == pytest.approx([5] * len(powers_kw), abs=0.1)


def test_a_late_meter_does_not_let_cars_overshoot_the_fuse():
    rig = garage(25, wallbox("a"), wallbox("b"))
    rig.load_kw, rig.meter_lag_s = 10 * THREE_PHASE_KW, 20
    rig.run(30)
    rig.plug("a")
    assert highest_a(rig, 100) <= 25 + 1e-6
    rig.plug("b")
    assert highest_a(rig, 400) <= 25 + 1e-6
    assert rig.offered_a("a") + rig.offered_a("b") == 15


def test_only_an_overload_calls_for_an_extra_cycle():
    rig = garage(25, wallbox())
    readings = [MeterReading("grid", 10, (a, 10, 10)) for a in (24, 26)]
    assert [rig.controller.is_urgent(reading, rig.now_s) for reading in readings] == [False, True]


def test_an_extra_cycle_starts_no_car():
    rig = garage(25, wallbox())
    rig.cycle()
    rig.plug()
    rig.report()
    assert rig.controller.tick(rig.now_s, extra=True).setpoints[0].current_a == 0
    assert rig.controller.tick(rig.now_s).setpoints[0].current_a == 16


def test_a_cut_to_a_car_of_unknown_phases_does_not_make_the_battery_export():
    rig = garage(25, wallbox(), batteries=[battery()], grid={"max_export_kw": 0})
    rig.plug(vehicle=Vehicle(phases=1))
    rig.run(3)
    rig.extra_a["grid", 1], rig.extra_a["grid", 2] = 19, -19
    assert min(rig.run(5, lambda: rig.grid_kw)) >= -0.01
    assert rig.offered_a() < 16
