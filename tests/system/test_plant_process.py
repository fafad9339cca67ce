"""`wattward plant` as a process: with the daemon, and with a real device in the loop."""

import json
import time
from datetime import datetime

import pytest

from support.brokers import KINDS, Broker
from support.probe import Probe
from support.processes import TIMEOUT_S, Process, eventually, run, wattward
from wattward.service.clock import Clock

SITE = """\
name: yard
grid: {max_import_kw: 14}
chargers:
- {id: left, max_kw: 11, min_kw: 1.4}
- {id: right, max_kw: 11, min_kw: 1.4}
control: {tick_seconds: 60, reaction_seconds: 120, stale_after_seconds: 3000,
          setpoint_valid_seconds: 3000}
planner: {horizon_hours: 6, deadline_seconds: 600, max_plan_age_minutes: 240}
"""
SERIES = """\
time,load_kw,buy_price
2020-03-02T00:00Z,2,0.90
2020-03-02T01:00Z,2,0.10
2020-03-02T02:00Z,2,0.10
"""
SESSIONS = """\
charger,arrival,departure,energy_kwh,stated_departure,stated_kwh
left,2020-03-02T00:00Z,2020-03-02T03:00Z,6,2020-03-02T03:00Z,6
right,2020-03-02T00:00Z,2020-03-02T03:00Z,6,2020-03-02T03:00Z,6
"""


@pytest.fixture
def case(tmp_path):
    for name, text in {"site.yaml": SITE, "series.csv": SERIES, "sessions.csv": SESSIONS}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("kind", KINDS)
def test_the_daemon_charges_the_plants_cars_in_the_cheap_hours(kind, case):
    with Broker(kind, case) as broker:
        # Far from the case's own dates, so prices and departures count only if they are shifted.
        clock, shared = Clock(1200, time.time(), 1_900_000_000), (case, "--broker", broker.url)
        command = wattward("run", *shared, *clock.flags(), "--state-dir", case / "state")
        with Process(command, case / "run.log") as daemon:
            eventually(lambda: daemon.logged("solver ready"))
            start_s = (clock.site_time_s(time.time() + 2) // 900 + 1) * 900
            same_clock = Clock(clock.speed, clock.real_time_s(start_s), start_s)
            plant = run(wattward("plant", *shared, *same_clock.flags(), "--json"))
    assert plant.returncode == 0, plant.stderr
    result = json.loads(plant.stdout)
    assert (result["cars_served"], result["overloaded_steps"]) == (2, 0)
    house, cars_at_once = 2 * 1.10, 12 * 0.90
    assert result["bill"] < house + cars_at_once / 2


def test_a_device_can_be_left_to_real_hardware(case):
    listen = ("grid/state", "charger/+/state", "charger/+/request", "prices")
    with Broker("embedded", case) as broker, Probe(broker.port, "yard", listen) as probe:
        (case / "site.yaml").write_text(SITE.replace("tick_seconds: 60", "tick_seconds: 0.1"))
        command = wattward("plant", case, "--broker", broker.url, "--without", "right")
        with Process(command, case / "plant.log") as plant:
            departure = datetime.fromisoformat(probe.expect("charger/left/request")["departure"])
            assert departure.timestamp() == pytest.approx(time.time() + 3 * 3600, abs=TIMEOUT_S)
            assert [slot["buy"] for slot in probe.expect("prices")["slots"]] == [0.9, 0.1]

            probe.say("charger/right/state", b"junk")
            probe.say("charger/right/state", {"plugged": True, "power_kw": 4})
            probe.say(
                "charger/left/set", {"power_kw": 5, "valid_until": "2100-01-01", "reason": ""}
            )
            probe.expect("grid/state", lambda body: body["power_kw"] == pytest.approx(2 + 4 + 5))
            assert len(probe.bodies("charger/right/state")) == 2
            assert plant.stop() == 0


def test_an_unknown_device_is_named_with_a_suggestion(case):
    result = run(wattward("plant", case, "--broker", "mqtt://127.0.0.1:1", "--without", "rigth"))
    assert result.returncode == 2
    assert "Did you mean 'right'?" in result.stderr
