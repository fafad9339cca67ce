"""A day whose costs can be worked out by hand.

The load is 1 kW. Energy costs 0.10 until noon and 0.30 after, so the day costs 4.80. The battery
is lossless and starts empty: each kWh moved saves 0.20, and at most 12 kWh can be moved.
"""

import json

import pytest
import yaml
from typer.testing import CliRunner

from wattward.cli.main import app

BATTERY = {
    "id": "store",
    "capacity_kwh": 8,
    "max_charge_kw": 4,
    "max_discharge_kw": 4,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
    "initial_soc_pct": 0,
}


@pytest.fixture
def day(tmp_path):
    """Writes the case. Each of `batteries` is a change to the usual one."""

    def write(load_kw=(1,) * 24, batteries=({},), stay=None, **sections):
        site = {
            "name": "day",
            "grid": {"max_import_kw": 10, "max_export_kw": 0},
            "batteries": [BATTERY | change for change in batteries],
            "planner": {"step_minutes": 60},
        }
        if stay:
            site["chargers"] = [{"id": "bay", "max_kw": 6}]
            (tmp_path / "sessions.csv").write_text(
                "charger,arrival,departure,energy_kwh\n"
                "bay,2026-06-01T{}:00Z,2026-06-01T{}:00Z,{}\n".format(*stay)
            )
        (tmp_path / "site.yaml").write_text(yaml.safe_dump(site | sections))
        rows = [
            f"2026-06-01T{hour:02}:00Z,{kw},0,{0.1 if hour < 12 else 0.3},0\n"
            for hour, kw in enumerate(load_kw)
        ]
        header = "time,load_kw,pv_kw,buy_price,sell_price\n"
        (tmp_path / "series.csv").write_text(header + "".join(rows))
        return tmp_path

    return write


@pytest.fixture
def size():
    """Runs the command, and gives what it printed: parsed, with --json."""

    def run(folder, flags=""):
        arguments = ["size", str(folder), *flags.split()]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in flags else result.stdout

    return run


@pytest.fixture
def in_process(monkeypatch):
    """Saves starting workers where they are not the subject."""
    from wattward_sim.sizing import runners, trial

    def one_by_one(study, sizes, workers):
        return (trial.run_trial(study, size) for size in sizes)

    monkeypatch.setattr(runners, "on_cores", one_by_one)
