"""The commands on measured data, judged by a referee that shares no code with the product."""

import importlib.util
import json
import os
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from wattward.cli.main import app

SHARED = Path(__file__).resolve().parents[2].parent / "shared"
SOLARHOME = {"start": "2011-11-29", "end": "2011-12-29"}
NIGHTS = ["15", "15-v2g", "100", "100-v2g", "100-flat", "100-negative", "1000"]

pytestmark = pytest.mark.skipif(
    not (SHARED / "referee.py").exists() and not os.environ.get("CI"),
    reason="the referee and its cases are not beside the repository",
)


@pytest.fixture(scope="module")
def referee():
    spec = importlib.util.spec_from_file_location("referee", SHARED / "referee.py")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "dont_write_bytecode", True)
        patch.setitem(sys.modules, "referee", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        yield module


@pytest.fixture
def judged(referee, tmp_path):
    """Runs a command, requires no broken limit and the referee's bill, and gives its verdict."""

    def run(command, case, *flags, start=None, end=None):
        folder, trace = SHARED / "cases" / case, tmp_path / "trace.csv"
        window = ["--start", start, "--end", end] if start else []
        arguments = [command, str(folder), *flags, *window, "--trace", str(trace), "--json"]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        own = json.loads(done.stdout)
        verdict = referee.judge(referee.load(folder, start, end, None), trace, command == "plan")
        assert verdict["broken_limits"] == 0
        assert own["bill"] == pytest.approx(verdict["bill"], rel=1e-4)
        assert own["missed_kwh"] == pytest.approx(verdict["missed_kwh"], abs=0.02)
        return verdict

    return run


def test_the_solar_home_plan_costs_the_published_optimum(judged):
    assert judged("plan", "solarhome", **SOLARHOME)["cost"] / 30 == pytest.approx(
        0.353734, abs=5e-6
    )


def test_the_solar_home_rule_costs_the_published_figure(judged):
    verdict = judged("simulate", "solarhome", "--strategy", "immediate", **SOLARHOME)
    assert verdict["cost"] / 30 == pytest.approx(0.563307, abs=5e-6)


@pytest.mark.parametrize("night", NIGHTS)
def test_a_night_is_planned_within_a_thousandth_of_the_bound(judged, night):
    assert judged("plan", f"night-{night}")["above_hindsight_pct"] <= 0.1


def test_an_exact_plan_has_no_step_below_the_minimum_power(judged):
    assert judged("plan", "night-15", "--exact")["steps_below_minimum_power"] == 0


def test_days_in_closed_loop_serve_the_cars_and_save_money(judged):
    verdict = judged("simulate", "apartments", "--no-compare", start="2019-06-01", end="2019-06-03")
    assert verdict["missed_kwh"] <= 0.001 * verdict["wanted_kwh"]
    assert verdict["saving_captured_pct"] > 50
