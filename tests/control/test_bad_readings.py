"""Readings that are missing, old, junk or wrong."""

import json
import math

import numpy as np
import pytest

from rig import HOUR, MINUTE, START, Rig, Vehicle, battery, charger, make_site, roof, slots, wallbox
from wattward.control import events as e
from wattward.tariff.prices import Published


def garage(fuse_a=25, **keys):
    site = make_site(grid={"max_current_a": fuse_a}, chargers=[wallbox(fallback_kw=4.14, **keys)])
    return Rig(site, plans=False)


def home(**sections):
    site = make_site(pv=[roof()], batteries=[battery()], chargers=[charger()], **sections)
    return Rig(site, plans=False)


def troubles(rig):
    return [reason for reason in rig.decision.reasons if "planning" not in reason]


def test_a_silent_meter_drops_cars_to_their_fallback_and_recovers_unaided():
    rig = garage()
    rig.plug()
    rig.run(10)
    rig.silent.add("grid")
    offers_a = rig.run(60, rig.offered_a)
    assert offers_a == [16] * 30 + [6] * 30
    assert troubles(rig) == ["no fresh reading from the grid meter"]
    rig.silent.clear()
    rig.run(10)
    assert (rig.offered_a(), troubles(rig)) == (16, [])
    assert [alert.key for alert in rig.alerts].count("stale/grid") == 1


def test_a_paused_car_gets_its_fallback_only_once_the_trouble_has_lasted():
    rig = garage()
    rig.load_kw = 15
    rig.plug()
    rig.run(10)
    rig.silent.add("grid")
    assert set(rig.run(5 * MINUTE, rig.offered_a)) == {0}
    rig.run(MINUTE)
    assert rig.offered_a() == 6


def test_a_silent_sub_meter_affects_only_its_own_chargers():
    circuits = [{"id": "row", "max_current_a": 32, "metered": True}]
    chargers = [wallbox("a", circuit="row"), wallbox("b")]
    rig = Rig(make_site(circuits=circuits, chargers=chargers), plans=False)
    rig.plug("a"), rig.plug("b")
    rig.run(10)
    rig.silent.add("row")
    rig.run(40)
    assert (rig.offered_a("a"), rig.offered_a("b")) == (0, 16)


def test_a_silent_charger_near_the_limit_does_not_flap():
    rig = garage(fuse_a=10)
    rig.plug()
    rig.run(10)
    rig.silent.add("car")
    offers_a = rig.run(20 * MINUTE, rig.offered_a)
    assert np.count_nonzero(np.diff(offers_a)) <= 8


def test_chargers_that_fall_silent_are_not_taken_for_a_late_meter():
    chargers = [wallbox(name) for name in "abc"]
    rig = Rig(make_site(grid={"max_current_a": 40}, chargers=chargers), plans=False)
    rig.plug("a", Vehicle(stuck_a=16)), rig.plug("b", Vehicle(stuck_a=16))
    rig.run(200)
    for name in "ab":
        rig.silent.add(name)
        rig.run(10)
    rig.plug("c")
    assert max(rig.run(200, lambda: rig.offered_a("c"))) == 40 - 32


def test_a_level_that_is_sent_only_on_change_stays_usable():
    rig = Rig(make_site(batteries=[battery()]), plans=False, tick_s=60)
    rig.silent.add("battery")
    rig.tell(e.BatteryReading("battery", 0.0, 100))
    rig.run(6 * HOUR, lambda: rig.tell(e.Heartbeat("battery")))
    rig.load_kw = 2
    rig.cycle()
    assert (rig.told["battery"].power_kw, troubles(rig)) == (-2, [])
    rig.tell(e.Heartbeat("battery", online=False))
    rig.cycle()
    assert rig.told["battery"].self_consumption


def test_a_heartbeat_does_not_vouch_for_a_value_from_before_a_restart():
    rig = garage()
    rig.run(5)
    rig.restart(after_s=HOUR)
    rig.silent.add("grid")
    rig.run(5, lambda: rig.tell(e.Heartbeat("grid")))
    assert troubles(rig) == ["no fresh reading from the grid meter"]


def test_a_battery_of_unknown_level_runs_by_itself_and_still_takes_room():
    rig = Rig(make_site(10, batteries=[battery()], chargers=[charger()]), plans=False)
    rig.silent.add("battery")
    rig.stuck_kw["battery"] = 4.0
    rig.plug()
    rig.tell(e.BatteryReading("battery", 4.0))
    rig.run(10)
    assert rig.told["battery"].self_consumption
    assert rig.grid_kw == pytest.approx(10)
    assert troubles(rig) == ["the level of battery is unknown"]


def test_a_retained_reading_grants_no_headroom():
    rig = garage()
    rig.silent.add("grid")
    rig.tell(e.MeterReading("grid", -5.0, retained=True))
    rig.plug()
    rig.run(MINUTE)
    assert rig.offered_a() == 0


def test_retained_readings_on_a_reconnect_do_not_displace_fresh_ones():
    rig = garage()
    rig.plug(kwh=20)
    rig.run(10)
    rig.tell(e.MeterReading("grid", -5.0, retained=True))
    rig.tell(e.ChargerReading("car", False, 0.0, retained=True))
    assert rig.controller.tick(rig.now_s).setpoints[0].current_a == 16
    assert rig.state.wishes["car"].energy_kwh == 20


def test_a_heartbeat_vouches_for_a_retained_reading():
    rig = garage()
    rig.silent.add("car")
    rig.tell(e.ChargerReading("car", True, 0.0, retained=True))
    rig.tell(e.Heartbeat("car"))
    rig.cycle()
    assert rig.offered_a() == 16


def test_a_retained_request_is_not_run_again():
    rig = garage()
    assert rig.tell(e.Request("car", mode="now", retained=True)) == "retained"
    dated = e.Request("car", mode="now", retained=True, time_s=START)
    assert [rig.tell(dated), rig.tell(dated)] == [None, "retained"]
    rig.jump(HOUR)
    assert rig.tell(dated) == "retained"


def test_an_older_reading_is_dropped_but_a_stamp_from_the_future_blocks_nothing():
    rig = garage()
    times_s = [START - 1, START - 2, START + 200, START, START + HOUR]
    causes = [rig.tell(e.MeterReading("grid", 1.0, time_s=time_s)) for time_s in times_s]
    assert causes == [None, "out_of_order", None, None, "implausible"]


@pytest.mark.parametrize("junk", [math.nan, math.inf, -math.inf, -2147483647])
def test_junk_is_refused_wherever_it_stands(junk):
    rig = home()
    rig.run(3)
    events = [
        e.MeterReading("grid", junk),
        e.MeterReading("grid", 1.0, (1, junk, 1)),
        e.MeterReading("grid", 1.0, time_s=junk),
        e.LoadReading(junk),
        e.PvReading("roof", junk),
        e.BatteryReading("battery", soc_pct=junk),
        e.ChargerReading("car", True, junk),
        e.ChargerReading("car", True, 0.0, session_kwh=junk),
        e.Request("car", energy_kwh=junk),
        e.Request("car", departure_s=junk),
        e.OperatorLimit(max_import_kw=junk),
        e.OperatorLimit(max_import_kw=5, until_s=junk),
    ]
    if not math.isnan(junk):  # in a series, NaN is a gap
        series = slots(START, [0.1, junk])
        events += [e.Prices(Published(series)), e.Forecast("load", series)]
    assert [rig.tell(event) for event in events] == ["implausible"] * len(events)
    json.dumps([setpoint.power_kw for setpoint in rig.decision.setpoints], allow_nan=False)


def test_junk_does_not_refresh_the_last_good_value():
    rig = garage()
    rig.run(3)
    rig.silent.add("grid")
    rig.run(40, lambda: rig.tell(e.MeterReading("grid", math.nan)))
    assert troubles(rig) == ["no fresh reading from the grid meter"]


def test_watts_sent_as_kilowatts_and_unknown_devices_are_refused():
    rig = home()
    assert rig.tell(e.ChargerReading("car", True, 11000)) == "implausible"
    assert rig.tell(e.ChargerReading("roof", True, 1)) == "unknown"
    assert rig.tell(e.MeterReading("shed", 1)) == "unknown"


def test_a_reversed_sign_is_flagged_once_the_balance_stays_implausible():
    rig = home()
    rig.silent.add("battery")
    rig.load_kw, rig.stuck_kw["battery"] = 5, -5.0
    reasons = rig.run(
        3 * MINUTE, lambda: rig.tell(e.BatteryReading("battery", 5.0, 50)) or troubles(rig)
    )
    flag = "the meters do not add up; check the sign and unit of each"
    assert flag not in reasons[60]
    assert flag in reasons[-1]


def test_a_battery_that_reads_empty_at_once_is_doubted_for_a_while():
    rig = home()
    rig.run(3)
    assert rig.tell(e.BatteryReading("battery", 0.0, 0)) == "implausible"
    assert rig.controller.snapshot(rig.now_s).stored_kwh == {"battery": 5}
    rig.stored_kwh["battery"] = 0
    rig.run(3 * MINUTE)
    assert rig.controller.snapshot(rig.now_s).stored_kwh == {"battery": 0}


def test_a_car_that_briefly_reports_zeros_keeps_its_level_and_capacity():
    rig = home()
    rig.plug(vehicle=Vehicle(soc_pct=60, capacity_kwh=50), target_soc_pct=80)
    rig.report()
    rig.tell(e.ChargerReading("car", True, 0.0, soc_pct=0, capacity_kwh=0))
    assert rig.controller.snapshot(rig.now_s).cars[0].needs.need_kwh == pytest.approx(10)


@pytest.mark.parametrize(
    ("counts", "kwh"), [([936, 0, 936.1], 0.1), ([936, 0, 0, 936.1], 0.1), ([20, 0, 1, 3], 3)]
)
def test_a_counter_that_glitches_or_resets_counts_only_real_energy(counts, kwh):
    rig = home()
    rig.report()
    for count in counts:
        rig.tell(e.ChargerReading("car", True, 0.0, count))
    assert rig.state.visits["car"].charged_kwh == pytest.approx(kwh)


@pytest.mark.parametrize("seen_to_arrive", [True, False])
def test_a_charge_with_the_chargers_meter_out_is_not_learnt_as_load(seen_to_arrive):
    rig = Rig(make_site(chargers=[charger(fallback_kw=11)]), plans=False, tick_s=60)
    rig.load_kw = 1
    rig.run(HOUR)
    rig.plug()
    rig.run(MINUTE * seen_to_arrive)
    rig.silent.add("car")
    rig.run(2 * HOUR)
    assert rig.drawn_kw() == 11
    learnt_kw = rig.state.history.load_kw.values
    assert learnt_kw[:4] == pytest.approx(1)
    assert np.isnan(learnt_kw[4:]).all()
