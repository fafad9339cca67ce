import json
import signal

import psutil
import pytest

from support.processes import TIMEOUT_S, Process, eventually, is_gone, run, wattward
from wattward.series.clock import DAY_S, iso
from wattward_sim.backtest import Backtest
from wattward_sim.demo.building import START_S, forecasts, generate
from wattward_sim.immediate import charge_immediately
from wattward_sim.window import Window

BROKER, DAEMON, PLANT = "wattward.links.broker", "run", "plant"


def test_the_generated_day_has_a_saving_to_show(tmp_path):
    case = generate(tmp_path, 24, seed=1)
    window = Window.of(case, end=iso(START_S + DAY_S))
    backtest, immediate = Backtest(case, window), charge_immediately(case, window)
    for forecast in forecasts(case):
        backtest.controller.handle(forecast, START_S)
    outcome = backtest.run()
    assert outcome.cars_served == immediate.cars_served == len(window.stays) >= 10
    assert outcome.overloaded_steps == 0
    assert outcome.cost < 0.9 * immediate.cost


def test_a_short_demo_charges_its_cars():
    demo = run(wattward("demo", "--hours", 4, "--speed", 1500, "--json"))
    assert demo.returncode == 0, demo.stderr
    assert "generated" in demo.stderr
    assert "Dashboard: http://127.0.0.1:" in demo.stderr
    result = json.loads(demo.stdout)
    assert result["plans"] > 0
    assert result["missed_kwh"] < 0.5 * result["wanted_kwh"]
    assert result["overloaded_steps"] == 0


@pytest.mark.parametrize(
    ("victim", "number", "status"),
    [
        (None, signal.SIGINT, 130),
        (None, signal.SIGTERM, 143),
        (None, signal.SIGKILL, -signal.SIGKILL),
        (DAEMON, signal.SIGKILL, 1),
        (PLANT, signal.SIGKILL, 1),
        (BROKER, signal.SIGKILL, 1),
    ],
)
def test_no_process_is_left_behind(victim, number, status, tmp_path):
    with Process(
        wattward("demo", "--http=off"), tmp_path / "demo.log", TMPDIR=str(tmp_path)
    ) as demo:
        parent = psutil.Process(demo.pid)
        eventually(lambda: len(parent.children(recursive=True)) == 4)  # the fourth is the solver
        family = parent.children(recursive=True)
        next((p for p in family if victim in p.cmdline()), parent).send_signal(number)
        assert demo.popen.wait(TIMEOUT_S) == status
        eventually(lambda: all(is_gone(process.pid) for process in family))
        assert "Traceback" not in demo.output


@pytest.mark.parametrize(
    "flags",
    [("--hours", "0"), ("--hours", "nan"), ("--http", "everywhere"), ("--http", "0.0.0.0:0")],
)
def test_bad_flags_are_named(flags):
    demo = run(wattward("demo", *flags))
    assert demo.returncode == 2
    assert demo.stderr.startswith(flags[0])
