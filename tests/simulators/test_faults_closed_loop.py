"""The real controller, tick by tick, against each way in which the plant misbehaves."""

from dataclasses import dataclass

import numpy as np
import pytest

from simulators.small_cases import KW_PER_A, chargers, small_case, stay
from wattward_sim.faults import Faults
from wattward_sim.outcome import Outcome
from wattward_sim.ticking import TickingBacktest
from wattward_sim.window import Window

SLOW_TICKS = {"chargers": chargers(1), "control": {"tick_seconds": 30, "stale_after_seconds": 90}}


@dataclass
class Run:
    """Each list has one item per tick."""

    outcome: Outcome
    current_a: np.ndarray  # at the main breaker
    reasons: list[str]
    alerts: list[str]

    @property
    def overload_seconds(self):
        return sum(self.outcome.stress.overload_seconds.values())


def run(case, **faults):
    backtest = TickingBacktest(case, Window.of(case), faults=Faults.model_validate(faults))
    current_a, reasons, alerts = [], [], []
    while not backtest.building.is_done:
        decision = backtest.tick()
        current_a.append(backtest.building.board.current_a["grid"])
        reasons.append("; ".join(decision.reasons))
        alerts += [alert.key for alert in decision.alerts]
    result = Run(backtest.building.outcome(), np.array(current_a), reasons, alerts)
    assert result.outcome.stress.trips == []
    return result


def cars(count, energy_kwh, minutes=15, **site):
    """They are there from start to end."""
    stays = [stay(f"c{n}", energy_kwh, departure_s=60 * minutes) for n in range(count)]
    return small_case(stays, minutes, **({"chargers": chargers(count)} | site))


@pytest.mark.parametrize(
    "quirk",
    [
        {},
        {"taper_kwh": 0.8},
        {"starts_after_seconds": 90},
        {"phases": 1},
        {"draws_less_a": 1},
        {"max_current_a": 7},
        {"reacts_after_seconds": 10},
        {"wakes_after_pauses": 1},
    ],
    ids=lambda quirk: next(iter(quirk), "ideal"),
)
def test_two_cars_with_a_quirk_are_served_within_the_fuse(quirk):
    result = run(cars(2, 1.2, minutes=45, load_kw=2), cars=[quirk])
    assert result.outcome.cars_served == 2
    assert result.overload_seconds == 0


def test_at_a_flat_price_a_car_starts_at_once():
    result = run(small_case([stay("c0", 11, departure_s=3600 * 8)], 8 * 60, **SLOW_TICKS))
    assert result.outcome.trace.of("c0")[:18].mean() * 1.5 == pytest.approx(11, abs=0.1)


def test_a_car_that_leaves_in_mid_step_gets_its_power_while_it_is_there():
    assert run(cars(1, 0.8, minutes=5)).outcome.cars_served == 1


def test_a_sleeping_car_raises_one_alert():
    result = run(cars(1, 2, minutes=20), cars=[{"wakes_after_pauses": 99}])
    assert result.alerts.count("asleep/c0") == 1


def test_current_that_a_slow_car_leaves_goes_to_the_other():
    result = run(cars(2, 20), cars=[{"chargers": ["c0"], "max_current_a": 7}])
    assert result.current_a[-60].min() >= 22


def test_one_phase_cars_on_three_phases_each_get_their_full_current():
    result = run(cars(3, 20), cars=[{"phases": 1}])
    assert result.current_a[-60] == pytest.approx([16, 16, 16])
    assert result.overload_seconds == 0


@pytest.mark.parametrize("lag_seconds", [5, 20, 60])
def test_a_late_meter_causes_no_swings(lag_seconds):
    result = run(cars(2, 20, load_kw=3), meters=[{"lag_seconds": lag_seconds}])
    assert np.ptp(result.current_a[400:-1]) <= 1
    assert 23 <= result.current_a[-60].max() <= 25


def test_a_noisy_meter_costs_little_current():
    result = run(cars(2, 20, load_kw=3), meters=[{"noise_kw": 0.15}])
    assert result.current_a.max() <= 26
    assert result.current_a[120:].mean() >= 22


def test_a_silent_meter_means_fallback_and_recovery():
    result = run(cars(2, 20), dropouts=[{"at": "00:02", "seconds": 90}])
    assert result.current_a[100].min() > 20
    assert result.current_a[160].max() == 0
    assert "grid meter" in result.reasons[160]
    assert result.current_a[-60].min() > 20
    assert not result.reasons[-60]


def test_a_charger_that_ignores_a_cut_is_made_up_for():
    step = {"at": "00:02", "seconds": 600, "power_kw": 14 * 3 * KW_PER_A}
    deaf = {"at": "00:01:30", "seconds": 400, "device": "c1"}
    case = cars(2, 20, grid={"max_current_a": 32})
    result = run(case, load_steps=[step], ignored_commands=[deaf])
    assert "c1 ignores" in result.reasons[200]
    assert result.overload_seconds <= case.site.control.reaction_seconds + 2
    assert not result.reasons[-60]


@pytest.mark.parametrize("where", [{}, {"phase": "L2"}, {"phase": "L3", "circuit": "deck"}])
def test_a_load_step_is_answered_in_the_tick_that_sees_it(where):
    deck = {"id": "deck", "max_current_a": 20, "metered": True}
    case = cars(2, 20, minutes=5, chargers=chargers(2, circuit="deck"), circuits=[deck])
    step = {"at": "00:02", "seconds": 120, "power_kw": 2.3 if where else 6.9} | where
    result = run(case, load_steps=[step])
    assert result.current_a[119].max() > 25
    assert result.overload_seconds == 0


def test_cars_pause_in_an_outage_so_that_the_battery_can_carry_the_house():
    battery = {"id": "b", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
    case = cars(1, 20, minutes=20, load_kw=2, batteries=[battery])
    result = run(case, outages=[{"at": "00:05", "seconds": 300}])
    trace = result.outcome.trace
    assert "grid is down" in result.reasons[400]
    assert (trace.of("c0")[1], trace.of("b")[1]) == pytest.approx((0, -2), abs=0.05)
    assert trace.of("c0")[3] > 10


def test_phases_are_switched_for_a_small_surplus_but_never_under_load():
    site = {"pv": [{"id": "roof", "peak_kw": 10}], "tariff": {"buy_price": 0.3, "sell_price": 0}}
    site |= {"chargers": chargers(1, switches_phases=True), "grid": {"max_import_kw": 3}}
    site["grid"] |= {"max_current_a": 25}
    result = run(cars(1, 20, **site), cars=[{"reacts_after_seconds": 3}])
    assert result.current_a[-60] == pytest.approx([13, 0, 0], abs=1)
    assert result.outcome.stress.switches_under_load == 0


def test_thirty_chargers_behind_63_amperes():
    stays = [stay(f"c{n}", 20, arrival_s=10 * n, departure_s=1800) for n in range(30)]
    case = small_case(stays, 30, load_kw=8, chargers=chargers(30), grid={"max_current_a": 63})
    faults = {
        "cars": [
            {"reacts_after_seconds": 3, "starts_after_seconds": 8, "draws_less_a": 0.4},
            {"share": 0.4, "phases": 1},
            {"share": 0.2, "max_current_a": 10},
            {"share": 0.1, "wakes_after_pauses": 1},
        ],
        "meters": [{"lag_seconds": 2, "noise_kw": 0.05}],
        "dropouts": [{"at": "00:20", "seconds": 20}],
        "ignored_commands": [{"at": "00:09", "seconds": 200, "device": "c0"}],
        "load_steps": [
            {"at": "00:10", "seconds": 120, "power_kw": 20},
            {"at": "00:16", "seconds": 90, "power_kw": 7, "phase": "L1"},
        ],
    }
    result = run(case, **faults)
    assert (result.current_a.max(axis=1) > 63.5).sum() < 30  # the meter's noise allows a little
    assert result.current_a[300:].mean() > 0.75 * 63


def test_the_same_seed_gives_the_same_run():
    def current_a(seed):
        return run(cars(2, 20, minutes=5), seed=seed, meters=[{"noise_kw": 0.3}]).current_a.tolist()

    assert current_a(1) == current_a(1) != current_a(2)
