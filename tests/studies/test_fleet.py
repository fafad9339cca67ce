"""Wind, three-state chargers, trips, and selling at a share of buying."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from rig import HOUR, Rig, Vehicle, make_site, slots
from support.studies import CASES, START, case_of, planned, simulated, study
from wattward.control import events as e
from wattward.errors import InputError
from wattward.series.case_folder import load_case
from wattward_sim.window import Window

TRIP = {"start": "10:00", "end": "16:00", "energy_kwh": 9.9}


def fleet_car(trips=(TRIP,), **keys):
    vehicle = {"capacity_kwh": 30, "min_soc_pct": 20, "initial_soc_pct": 67, "trips": trips} | keys
    return {"id": "car", "min_kw": 3.3, "max_kw": 3.3, "max_discharge_kw": 3.3, "vehicle": vehicle}


def least_bill(buy, load_kw):
    """Dynamic programming over the car's level, which moves by 11% in an hour of charging."""
    best = {67: 0.0}
    for hour, (price, kw) in enumerate(zip(buy, load_kw, strict=True)):
        after = {}
        for level, cost in best.items():
            for way in (0,) if 10 <= hour < 16 else (-1, 0, 1):
                reached, grid_kw = level + 11 * way - 33 * (hour == 10), kw + 3.3 * way
                total = cost + grid_kw * price * (1 if grid_kw > 0 else 0.75)
                if 20 <= reached <= 100 and total < after.get(reached, math.inf):
                    after[reached] = total
        best = after
    return min(cost for level, cost in best.items() if level >= 67)


def test_a_30_kwh_car_needs_three_net_hours():
    outcome = planned(study("fleet"), exact=True)
    for name in outcome.trace.site.charger:
        ways = outcome.trace.of(name) / 3.3
        assert ways.sum() == pytest.approx(3)
        assert set(ways.round(4)) <= {-1, 0, 1}
        assert not ways[10:16].any()


@pytest.mark.parametrize("seed", range(4))
def test_dynamic_programming_gives_the_same_optimum_for_one_car(seed):
    random = np.random.default_rng(seed)
    buy, load_kw = random.uniform(0.1, 0.5, 24), random.uniform(4, 9, 24) * (np.arange(24) % 2)
    case = case_of(buy, {"load_kw": load_kw}, tariff={"sell_share_pct": 75}, chargers=[fleet_car()])
    assert planned(case, exact=True).bill.total == pytest.approx(
        least_bill(buy, load_kw), rel=0.004
    )


@pytest.mark.parametrize("run", [planned, simulated])
def test_energy_for_the_second_trip_is_bought_before_the_first_if_that_is_cheaper(run):
    trips = [
        {"start": "06:00", "end": "08:00", "energy_kwh": 3.3},
        {"start": "12:00", "end": "23:00", "energy_kwh": 6.6},
    ]
    car = fleet_car(trips, initial_soc_pct=20, allow_discharge=False)
    outcome = run(case_of([0.1] * 3 + [0.5] * 19, chargers=[car]))
    assert outcome.bill.total == pytest.approx(9.9 * 0.1)
    assert (outcome.cars_served, outcome.missed_kwh) == (2, pytest.approx(0, abs=1e-6))


def test_a_trip_that_cannot_be_charged_for_is_a_shortfall_and_the_next_is_not():
    trips = [TRIP | {"start": "02:00", "end": "04:00"}, TRIP]
    outcome = planned(case_of([0.2] * 16, chargers=[fleet_car(trips, initial_soc_pct=20)]))
    assert [car.missed_kwh for car in outcome.served] == pytest.approx([9.9 - 2 * 3.3, 0])


def test_the_closed_loop_serves_every_trip_of_the_study_at_full_power_or_none():
    outcome = simulated(study("fleet"))
    assert outcome.cars_served == len(outcome.served) == 5
    assert set((outcome.trace.of("car-1") / 3.3).round(3)) == {-1, 0, 1}


def test_a_car_that_skips_a_trip_is_made_ready_for_the_next():
    rig = Rig(make_site(chargers=[fleet_car()]), tick_s=900, start_s=START + 9 * HOUR)
    rig.plug(vehicle=Vehicle(soc_pct=60, capacity_kwh=30))
    rig.run(HOUR)
    assert rig.state.wishes["car"].departure_s == START + 10 * HOUR
    rig.run(HOUR)
    assert rig.state.wishes["car"].departure_s == START + 34 * HOUR
    assert rig.state.wishes["car"].target_soc_pct == pytest.approx(20 + 33)


@pytest.mark.parametrize("run", [planned, simulated])
def test_wind_is_sold_at_a_share_of_the_buy_price_up_to_the_export_limit(run):
    case = case_of(
        [0.2, 0.4],
        {"load_kw": 2, "wind_kw": [5, 20]},
        grid={"max_import_kw": 50, "max_export_kw": 10},
        tariff={"sell_share_pct": 75},
        wind=[{"id": "mill", "peak_kw": 33, "curtailable": True}],
    )
    assert run(case).bill.total == pytest.approx(-0.75 * (3 * 0.2 + 10 * 0.4))


def test_a_published_wind_forecast_is_shared_by_rating():
    site = make_site(wind=[{"id": "small", "peak_kw": 10}, {"id": "large", "peak_kw": 30}])
    rig = Rig(site, start_s=START)
    rig.tell(e.Forecast("wind", slots(START, [8] * 48)))
    plan = rig.replan()
    assert (plan.power_kw["small"][5], plan.power_kw["large"][5]) == pytest.approx((2, 6))


def test_trips_keep_their_local_time_when_the_clocks_change():
    case = case_of([0.2] * 24 * 80, timezone="Europe/Berlin", chargers=[fleet_car()])
    stays = Window.of(case, "2027-03-27", "2027-03-29").stays
    assert [(s.departure_s - s.arrival_s) / HOUR for s in stays] == [10, 17, 8]


@pytest.mark.parametrize(
    ("trips", "complaint"),
    [
        ([TRIP | {"energy_kwh": 27}], "needs 110%"),
        ([TRIP, TRIP | {"start": "22:00", "end": "11:00"}], "before another is over"),
    ],
)
def test_an_impossible_timetable_is_refused(trips, complaint):
    with pytest.raises(ValidationError, match=complaint):
        make_site(chargers=[fleet_car(trips)])


def test_a_session_at_a_charger_with_its_own_car_is_refused(tmp_path):
    path = tmp_path / "sessions.csv"
    path.write_text(
        "charger,arrival,departure,energy_kwh\ncar-1,2020-07-06T01:00Z,2020-07-06T02:00Z,3"
    )
    with pytest.raises(InputError, match=r"sessions.csv.*2.*Remove the row or the vehicle"):
        load_case(CASES / "fleet", path)
