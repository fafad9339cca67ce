"""The plant against arithmetic, with no controller."""

import math
import statistics

import pytest

from simulators.small_cases import KW_PER_A, START_S, chargers, offer, small_case, stay, wired
from wattward.control.decision import Setpoint
from wattward.control.events import ChargerReading, MeterReading, Request
from wattward_sim.faults import Faults
from wattward_sim.plant.building import Building
from wattward_sim.plant.wired import building_for
from wattward_sim.window import Window

BATTERY = {"id": "b", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
BATTERY |= {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}


def at(building, seconds):
    building.run_until(START_S + seconds)
    return building


def meter(building, point="grid"):
    found = [e for e in building.readings() if isinstance(e, MeterReading) and e.point == point]
    return found[0] if found else None


def one_car(energy_kwh=50, **faults):
    return wired(small_case([stay("c0", energy_kwh)], chargers=chargers(1)), **faults)


def test_a_site_without_phase_limits_or_faults_gets_the_ideal_building():
    case = small_case(grid={"max_import_kw": 10})
    assert type(building_for(case, Window.of(case))) is Building


@pytest.mark.parametrize(("power_kw", "stored_kwh"), [(2, 6.8), (-2, 2.5), (9, 9.5), (-5, 0)])
def test_a_battery_loses_energy_each_way_and_keeps_its_range(power_kw, stored_kwh):
    building = wired(small_case(batteries=[BATTERY]))
    building.apply([Setpoint("battery", "b", power_kw, "test", math.inf)])
    assert at(building, 3600).packs[0].stored_kwh == pytest.approx(stored_kwh)


def test_a_car_stops_when_full_and_the_bill_follows():
    building = one_car(energy_kwh=5.52)
    building.apply([offer("c0", 16)])
    assert at(building, 1799).grid_kw == pytest.approx(11.04)
    assert at(building, 1801).grid_kw == 0
    assert at(building, 3600).outcome().bill.total == pytest.approx(5.52 * 0.3)


def test_a_lapsed_setpoint_gives_way_to_the_fallback():
    building = wired(small_case([stay("c0", 50)], chargers=chargers(1, fallback_kw=4.14)))
    building.apply([offer("c0", 16, until_s=60)])
    assert at(building, 61).grid_kw == pytest.approx(4.14)


def test_one_phase_cars_load_the_phase_that_their_charger_has_first():
    case = small_case([stay("c1", 50), stay("c2", 50)], load_kw=2.07, chargers=chargers(3))
    building = wired(case, cars=[{"phases": 1}])
    building.apply([offer("c1", 16), offer("c2", 10)])
    assert meter(building).current_a == pytest.approx((3, 19, 13))
    assert meter(building).power_kw == pytest.approx(2.07 + 26 * KW_PER_A)
    assert building.charge_points[1].report(START_S)[-1].current_a == pytest.approx((16, 0, 0))


def test_a_sub_meter_sees_its_own_circuit_and_those_below():
    circuits = [
        {"id": "garage", "max_current_a": 32, "metered": True},
        {"id": "deck", "max_current_a": 20, "parent": "garage"},
    ]
    case = small_case(
        [stay("c0", 50)], load_kw=0.69, chargers=chargers(1, circuit="deck"), circuits=circuits
    )
    step = {"at": "00:01", "seconds": 60, "power_kw": 2.3, "phase": "L3", "circuit": "garage"}
    building = wired(case, load_steps=[step])
    building.apply([offer("c0", 6)])
    assert meter(at(building, 90), "garage").current_a == pytest.approx((6, 6, 16))
    assert meter(building).current_a == pytest.approx((7, 7, 17))
    assert meter(at(building, 120), "garage").current_a == pytest.approx((6, 6, 6))
    assert building.outcome().trace.window.load_kw[0] == pytest.approx(0.69 + 2.3 / 5)


def test_switching_phases_under_load_is_counted():
    building = wired(small_case([stay("c0", 50)], chargers=chargers(1, switches_phases=True)))
    building.apply([offer("c0", 8, phases=1)])
    assert meter(building).current_a == pytest.approx((8, 0, 0))
    assert building.outcome().stress.switches_under_load == 0
    building.apply([offer("c0", 8, phases=3)])
    assert meter(building).current_a == pytest.approx((8, 8, 8))
    assert building.outcome().stress.switches_under_load == 1


@pytest.mark.parametrize(
    ("quirk", "seconds", "current_a"),
    [
        ({"max_current_a": 10}, 1, 10),
        ({"draws_less_a": 0.8}, 1, 15.2),
        ({"starts_after_seconds": 45}, 44, 0),
        ({"starts_after_seconds": 45}, 45, 16),
        ({"reacts_after_seconds": 5}, 4, 0),
        ({"reacts_after_seconds": 5}, 5, 16),
    ],
)
def test_what_a_car_makes_of_16_amperes(quirk, seconds, current_a):
    building = one_car(cars=[quirk])
    building.apply([offer("c0", 16)])
    assert meter(at(building, seconds)).current_a == pytest.approx((current_a,) * 3)


def test_a_taper_decays_exponentially():
    building = one_car(energy_kwh=4, cars=[{"taper_kwh": 4}])
    building.apply([offer("c0", 16)])
    per_hour = 0.85 * 11.04 / 4
    assert at(building, 1800).grid_kw == pytest.approx(11.04 * math.exp(-per_hour / 2), rel=0.02)
    assert at(building, 3600).outcome().missed_kwh == pytest.approx(0, abs=1e-6)


def test_a_sleeping_car_wakes_when_the_offer_is_renewed():
    building = one_car(cars=[{"wakes_after_pauses": 1}])
    building.apply([offer("c0", 16)])
    assert at(building, 600).grid_kw == 0
    building.apply([offer("c0", 0)])
    building.apply([offer("c0", 16)])
    assert building.grid_kw == pytest.approx(11.04)


def test_a_share_of_stays_is_chosen_by_the_seed():
    def chosen(seed):
        faults = Faults.model_validate({"seed": seed, "cars": [{"share": 0.25, "phases": 1}]})
        return {n for n in range(400) if faults.quirks_of(stay("c0", 1, n)).phases == 1}

    assert chosen(1) == chosen(1) != chosen(2)
    assert len(chosen(1)) == pytest.approx(100, abs=30)


def test_a_late_meter_shows_the_past():
    building = at(one_car(meters=[{"lag_seconds": 10}]), 100)
    building.apply([offer("c0", 16)])
    assert meter(at(building, 109)).power_kw == 0
    assert meter(at(building, 110)).power_kw == pytest.approx(11.04)


def test_noise_has_the_stated_spread_and_costs_nothing():
    building = wired(small_case(load_kw=5), meters=[{"noise_kw": 0.2}])
    readings_kw = [meter(building).power_kw for _ in range(1000)]
    assert statistics.mean(readings_kw) == pytest.approx(5, abs=0.03)
    assert statistics.stdev(readings_kw) == pytest.approx(0.2, rel=0.1)
    assert at(building, 3600).outcome().bill.total == pytest.approx(1.5)


def test_a_silent_charger_tells_its_news_when_it_is_back():
    building = one_car(dropouts=[{"at": "00:00", "seconds": 30, "source": "c0"}])
    assert [type(event) for event in building.readings()] == [MeterReading]
    assert Request in [type(event) for event in at(building, 30).readings()]


def test_ignored_commands_leave_the_last_one_in_force():
    building = one_car(ignored_commands=[{"at": "00:00:10", "seconds": 100, "device": "c0"}])
    building.apply([offer("c0", 16, until_s=60)])
    at(building, 30).apply([offer("c0", 6, until_s=200)])
    assert at(building, 120).grid_kw == pytest.approx(11.04)
    building.apply([offer("c0", 6)])
    assert building.grid_kw == pytest.approx(4.14)


@pytest.mark.parametrize("multiple", [1.2, 1.45, 2.55, 4])
def test_a_cold_breaker_trips_on_its_curve_and_closes_again(multiple):
    step = {"at": "00:00", "seconds": 3600, "power_kw": multiple * 25 * KW_PER_A, "phase": "L2"}
    building = wired(small_case(), load_steps=[step])
    trip_s = 120 * math.log(multiple**2 / (multiple**2 - 1.13**2))
    stress = at(building, trip_s + 299).outcome().stress
    assert [trip.time_s - START_S for trip in stress.trips] == pytest.approx([trip_s], abs=0.01)
    assert stress.overload_seconds["grid"] == pytest.approx(trip_s, abs=0.01)
    assert (meter(building).power_kw, meter(building).grid_up) == (0, False)
    assert meter(at(building, trip_s + 301)).grid_up


def test_a_small_overload_is_held_and_a_short_circuit_is_not():
    def stress(multiple):
        building = wired(small_case(load_kw=multiple * 75 * KW_PER_A))
        return at(building, 3600).outcome().stress

    assert (stress(1.12).trips, stress(1.12).overload_seconds) == (
        [],
        {"grid": pytest.approx(3600)},
    )
    assert stress(5.1).trips[0].time_s - START_S < 0.01


def test_a_tripped_circuit_takes_only_its_own_chargers_down():
    site = {"circuits": [{"id": "deck", "max_current_a": 10}], "grid": {"max_current_a": 63}}
    site["chargers"] = [chargers(1, circuit="deck")[0], chargers(2)[1]]
    building = wired(small_case([stay("c0", 50), stay("c1", 50)], **site))
    building.apply([offer("c0", 16), offer("c1", 16)])
    assert [point.drawn_kw for point in at(building, 200).charge_points] == pytest.approx(
        [0, 11.04]
    )
    assert [trip.breaker for trip in building.outcome().stress.trips] == ["deck"]


@pytest.mark.parametrize(
    ("load_kw", "pv_kw", "served_kw", "battery_kw"), [(3, 1, 3, -2), (1, 9, 1, 5), (8, 1, 0, 0)]
)
def test_in_an_outage_the_battery_carries_what_it_can(load_kw, pv_kw, served_kw, battery_kw):
    site = {"batteries": [BATTERY], "pv": [{"id": "roof", "peak_kw": 10}]}
    case = small_case(load_kw=load_kw, pv_kw=pv_kw, **site)
    building = at(wired(case, outages=[{"at": "2026-06-01T00:00", "seconds": 300}]), 299)
    assert (building.load_kw, building.packs[0].drawn_kw) == pytest.approx((served_kw, battery_kw))
    assert at(building, 300).outcome().trace.grid_kw[0] == pytest.approx(0, abs=1e-9)


def test_the_meter_includes_what_real_hardware_reports():
    building = wired(small_case([stay("c1", 50)], chargers=chargers(2)), without=["c1"])
    building.hear(ChargerReading("c1", True, 2.3, current_a=(10, 0, 0)))
    assert meter(building).current_a == pytest.approx((0, 10, 0))
    assert "c1" not in {getattr(event, "device", None) for event in building.readings()}
