"""Thermal loads, appliances, sharing between homes, and the peak in the objective."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from rig import HOUR, Rig, charger, make_site
from support.studies import START, case_of, each, planned, simulated, study, variant
from wattward.control import events as e
from wattward.control.controller import Controller
from wattward.control.outlook import plan_from
from wattward.control.state import State
from wattward.series.case import Stay
from wattward_sim.immediate import charge_immediately
from wattward_sim.window import Window

ROOM = {"id": "room", "power_kw": 2, "cop": 3, "capacity_kwh_per_c": 4, "loss_kw_per_c": 0.2}
ROOM |= {"min_c": 20, "max_c": 23, "initial_c": 21}
TANK = {"id": "tank", "power_kw": 3, "capacity_kwh_per_c": 0.3, "loss_kw_per_c": 1e-6}
TANK |= {"min_c": 45, "max_c": 65, "initial_c": 46, "ambient_c": 45}


def machine(**keys):
    return {"id": "machine", "power_kw": 2, "run_minutes": 120, "runs": [{"end": "06:00"}]} | keys


@pytest.fixture(scope="module")
def homes():
    """The first five homes of the study, without PV."""
    case = study("community")
    site, names = case.site, {f"car-{home}" for home in range(1, 6)}
    loads = {"thermal_loads": site.thermal_loads[:10], "appliances": site.appliances[:20]}
    case = variant(case, pv=[], chargers=site.chargers[:5], **loads)
    columns = case.columns | {"load_kw": case.columns["load_kw"] / 4}
    return replace(case, columns=columns, stays=tuple(s for s in case.stays if s.charger in names))


def test_the_peak_falls_by_a_fifth_at_no_higher_cost_and_cars_export_nothing(homes):
    at_once, best = charge_immediately(homes, Window.of(homes)), planned(homes)
    assert best.bill.peak_kw <= 0.8 * at_once.bill.peak_kw
    assert best.bill.total <= at_once.bill.total
    assert (best.missed_kwh, best.comfort.outside_band_c_h, best.comfort.jobs_unfinished) == (
        0,
        0,
        0,
    )
    assert "grid" not in best.summary()["flows_kwh"]["cars"]


def test_no_willing_owner_equals_one_way_control(homes):
    unwilling = replace(homes, stays=tuple(replace(s, min_soc_pct=None) for s in homes.stays))
    one_way = variant(homes, chargers=each(homes.site.chargers, max_discharge_kw=0))
    assert planned(unwilling).bill.total == pytest.approx(planned(one_way).bill.total, rel=2e-3)


@pytest.mark.parametrize("run", [planned, simulated])
def test_a_car_feeds_the_home_and_another_car_but_not_the_grid(run):
    def stay(name, hours, kwh, *levels):
        return Stay(name, START, START + hours * HOUR, kwh, START + hours * HOUR, kwh, *levels)

    case = case_of(
        [0.5, 0.1, 0.1],
        {"load_kw": [2, 0, 0], "sell_price": [0.45, 0, 0]},
        stays=[stay("giver", 3, 1, 40, 50, 10, 90), stay("taker", 1, 3)],
        chargers=[
            charger("giver", max_discharge_kw=11, export_to_grid=False),
            charger("taker", max_kw=3),
        ],
    )
    outcome = run(case)
    assert (outcome.trace.of("giver")[0], outcome.trace.grid_kw[0]) == pytest.approx((-5, 0))
    assert outcome.missed_kwh == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("weight", "peak_kw"), [(0, 8), (0.05, 8), (0.2, 4)])
def test_a_weight_on_the_peak_removes_the_rebound_once_it_exceeds_the_saving(weight, peak_kw):
    car = Stay("car", START, START + 2 * HOUR, 8)
    objective = {"peak_weight_per_kw": weight}
    case = case_of([0.2, 0.1], stays=[car], chargers=[charger()], objective=objective)
    assert planned(case).bill.peak_kw == pytest.approx(peak_kw)


@pytest.mark.parametrize(("mode", "outdoor_c"), [("heating", 8), ("cooling", 36)])
def test_trying_every_on_off_pattern_gives_the_same_bill(mode, outdoor_c):
    buy, sign = np.random.default_rng(1).uniform(0.1, 0.5, 10), 1 if mode == "heating" else -1

    def keeps_the_band(pattern):
        now_c = 21.0
        for is_on in pattern:
            final_c = outdoor_c + sign * 6 * is_on / 0.2
            now_c = final_c + (now_c - final_c) * math.exp(-0.2 / 4)
            if not 20 <= now_c <= 23:
                return False
        return sign * (now_c - 21) >= 0

    patterns = filter(keeps_the_band, itertools.product((0, 1), repeat=10))
    least = min(2 * buy @ pattern for pattern in patterns)
    case = case_of(buy, {"outdoor_c": outdoor_c}, thermal_loads=[ROOM | {"mode": mode}])
    assert planned(case, exact=True).bill.total == pytest.approx(least, rel=0.004)


@pytest.mark.parametrize("run", [planned, simulated])
def test_water_is_heated_in_the_cheap_hour_before_it_is_drawn(run):
    tank = TANK | {"draws": [{"start": "03:00", "end": "04:00", "heat_kwh": 3}]}
    outcome = run(case_of([0.4, 0.1, 0.4, 0.4], thermal_loads=[tank], tariff={"buy_price": 0.05}))
    assert outcome.trace.of("tank") == pytest.approx([0, 3, 0, 0], abs=0.01)
    assert outcome.comfort.outside_band_c_h == pytest.approx(0, abs=0.01)


def test_the_closed_loop_keeps_the_band_and_beats_a_thermostat():
    case = case_of(
        np.repeat([0.1, 0.5, 0.1, 0.5], 12), {"outdoor_c": 8}, step_s=900, thermal_loads=[ROOM]
    )
    outcome, thermostat = simulated(case), charge_immediately(case, Window.of(case))
    assert outcome.comfort.outside_band_c_h == pytest.approx(0, abs=1e-3)
    assert outcome.bill.total < 0.5 * thermostat.bill.total


def test_a_heater_that_is_too_small_is_a_shortfall_and_no_failure():
    case = case_of([0.2] * 12, {"outdoor_c": -20}, thermal_loads=[ROOM])
    best, real = planned(case), simulated(case)
    assert best.trace.of("room") == pytest.approx(2)
    assert real.comfort.outside_band_c_h == pytest.approx(best.comfort.outside_band_c_h, rel=0.15)


@pytest.mark.parametrize("run", [planned, simulated])
@pytest.mark.parametrize(("may_pause", "hours"), [(True, [1, 4]), (False, [3, 4])])
def test_only_an_interruptible_job_is_split_over_the_cheapest_hours(run, may_pause, hours):
    outcome = run(
        case_of([0.5, 0.1, 0.6, 0.3, 0.2, 0.5], appliances=[machine(interruptible=may_pause)])
    )
    assert outcome.trace.of("machine") == pytest.approx(2 * np.isin(range(6), hours))
    assert outcome.comfort.jobs_unfinished == 0


@pytest.mark.parametrize("run", [partial(planned, exact=True), simulated])
def test_jobs_take_turns_under_a_limit(run):
    machines = [machine(id=name) for name in "abc"]
    outcome = run(case_of([0.1, 0.1, 0.2, 0.2, 0.3, 0.3], appliances=machines, import_kw=3))
    assert outcome.trace.grid_kw == pytest.approx(2)
    assert outcome.comfort.jobs_unfinished == 0


@pytest.mark.parametrize(("may_pause", "left_minutes"), [(True, 89.5), (False, 80)])
def test_a_jobs_progress_survives_a_restart(may_pause, left_minutes):
    site = make_site(appliances=[machine(runs=[], interruptible=may_pause)])
    controller = Controller(site)
    controller.handle(e.JobRequest("machine", START + 8 * HOUR), START)
    for seconds in range(0, 1801, 10):
        controller.handle(e.ApplianceReading("machine", 2.0), START + seconds)
    adapter, now_s = TypeAdapter(State), START + 2400
    controller = Controller(site, adapter.validate_json(adapter.dump_json(controller.state)))
    for event in (e.Started(), e.ApplianceReading("machine", 2.0), e.MeterReading("grid", 2.0)):
        controller.handle(event, now_s)
    plan = plan_from(controller.snapshot(now_s))
    planned_kwh = plan.power_kw["machine"] @ np.diff(plan.edges_s) / HOUR
    assert planned_kwh == pytest.approx(2 * left_minutes / 60)


def test_a_thermal_load_with_no_temperature_is_left_to_its_thermostat():
    controller = Controller(make_site(thermal_loads=[ROOM]))
    for event in (e.ThermalReading("room", 2.0), e.MeterReading("grid", 2.0)):
        controller.handle(event, START)
    decision = controller.tick(START)
    assert decision.setpoints[0].self_consumption
    assert decision.reasons == ("the temperature of room is unknown",)


@pytest.mark.parametrize(("urgency", "first"), [("slack", "brief"), ("ratio", "long")])
def test_the_most_urgent_car_is_served_first_when_the_limit_binds(urgency, first):
    chargers = [charger(name, min_kw=3.6, max_kw=3.6) for name in ("brief", "long")]
    rig = Rig(make_site(4, chargers=chargers, control={"urgency": urgency}), plans=False)
    rig.plug("brief", kwh=3.6, hours=3)  # 2 hours to spare, and 3 times the time it needs
    rig.plug("long", kwh=21.6, hours=9)  # 3 hours to spare, and 1.5 times
    rig.run(5)
    assert [name for name in rig.cars if rig.drawn_kw(name)] == [first]


def test_hours_too_short_for_the_job_are_refused():
    with pytest.raises(ValidationError, match="widen them"):
        make_site(appliances=[machine(runs=[{"end": "01:00"}])])
