"""faults.yaml and `simulate --tick`, from the command line."""

import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from wattward.cli.main import app
from wattward.errors import InputError
from wattward.series.case_folder import load_case
from wattward_sim.faults import load_faults

ROOT = Path(__file__).parents[2]
SERIES = "time,load_kw\n2026-06-01T00:00+02:00,3\n2026-06-01T00:05+02:00,3\n"


@pytest.fixture
def case(tmp_path):
    (tmp_path / "site.yaml").write_text((ROOT / "config" / "garage.yaml").read_text())
    (tmp_path / "series.csv").write_text(SERIES)
    return tmp_path


def simulate(*arguments):
    result = CliRunner().invoke(app, ["simulate", *map(str, arguments)])
    assert result.exit_code == 0, result.exception
    return result


def test_faults_imply_ticks_and_trips_are_reported(case):
    step = "{at: 00:01, seconds: 200, power_kw: 15, phase: L1, circuit: upper}"
    (case / "faults.yaml").write_text(f"load_steps:\n- {step}\n")
    result = simulate(case, "--json")
    assert "--tick" in result.stderr
    summary = json.loads(result.stdout)
    assert [trip["breaker"] for trip in summary["trips"]] == ["upper"]
    assert summary["overload_seconds_by_breaker"]["upper"] == pytest.approx(44.1, abs=0.1)
    assert "Breaker trips: upper at 2026-06-01 00:01" in simulate(case).stdout


def test_a_plain_case_costs_the_same_tick_by_tick(case):
    bills = [
        json.loads(simulate(case, "--json", *tick).stdout)["bill"] for tick in ([], ["--tick"])
    ]
    assert bills == pytest.approx([3 / 6 * 1.5 + 3 * 45] * 2)


def test_the_documented_example_is_valid(case):
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs" / "simulation.md").read_text(), re.S)
    (case / "faults.yaml").write_text(example[1])
    faults = load_faults(load_case(case))
    assert faults.model_fields_set == set(type(faults).model_fields)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cars: [{taper_kw: 3}]", "Did you mean 'taper_kwh'?"),
        ("cars: [{chargers: [bay1]}]", "'bay1' is not one of this site's. Did you mean"),
        ("meters: [{point: upper}]", "meters[0].point: 'upper' is not one"),
        ("outages: [{at: noon, seconds: 5}]", "write 18:30 for every day"),
        ("outages: [{at: 12:00}]", "seconds: is missing"),
        ("load_steps: [{at: 1:00, seconds: 5, power_kw: 1, circuit: uper}]", "mean 'upper'?"),
    ],
)
def test_a_mistake_is_named_with_its_line(case, line, message):
    (case / "faults.yaml").write_text(f"seed: 1\n{line}\n")
    with pytest.raises(InputError, match=rf"faults.yaml:2: .*{re.escape(message)}"):
        load_faults(load_case(case))
