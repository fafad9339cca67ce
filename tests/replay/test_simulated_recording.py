"""`simulate --record`, then each way to replay it."""

import csv
import io
import json
import math

import pytest

from wattward.errors import InputError
from wattward.series.clock import iso

START_S = 1_780_272_000  # 2026-06-01, a UTC midnight
SITE = """\
name: yard
grid: {max_import_kw: 15}
tariff: {sell_price: 0.05, peak_price_per_kw: 1}
pv: [{id: roof, peak_kw: 10}]
batteries: [{id: pack, capacity_kwh: 10, max_charge_kw: 5, max_discharge_kw: 5}]
chargers: [{id: "=bay", max_kw: 11, min_kw: 1.4}]
planner: {step_minutes: 60, horizon_hours: 12}
"""
WINDOW = ("--start", "2026-06-02", "--end", "2026-06-03T06:00")


def at(hour):
    return iso(START_S + 3600 * hour)


@pytest.fixture(scope="module")
def run(cli, tmp_path_factory):
    class Run:
        case = tmp_path_factory.mktemp("case")
        site, recording, trace = case / "site.yaml", case / "recorded", case / "trace.csv"
        replay = ("replay", recording, "--site", site)

    rows = [
        f"{at(h)},{3 + h % 5 / 2},{max(0, 8 * math.sin(math.pi * (h % 24 - 6) / 12)):.2f},"
        f"{0.2 + 0.2 * (16 < h % 24 < 22) + h / 1000}"
        for h in range(72)
    ]
    Run.site.write_text(SITE)
    (Run.case / "series.csv").write_text("\n".join(["time,load_kw,pv_kw,buy_price", *rows]))
    (Run.case / "sessions.csv").write_text(
        "charger,arrival,departure,energy_kwh,stated_departure,stated_kwh\n"
        f"'=bay,{at(26)},{at(27)},30,{at(27)},30\n"  # cannot be met
        f"'=bay,{at(41)},{at(53)},20,{at(52)},25\n"  # full before it has what was asked
    )
    flags = ("--no-compare", "--record", Run.recording, "--trace", Run.trace)
    Run.result = cli.json("simulate", Run.case, *WINDOW, *flags)
    return Run


def edited(run, tmp_path, old, new):
    assert old in SITE
    (tmp_path / "site.yaml").write_text(SITE.replace(old, new))
    return ("replay", run.recording, "--site", tmp_path / "site.yaml")


def column(path, name):
    return [float(row[name]) for row in csv.DictReader(io.StringIO(path.read_text()))]


@pytest.mark.parametrize("mode", [(), ("--replan",), ("--what-if",)])
def test_the_same_site_gives_the_same_bill_and_setpoints(cli, run, tmp_path, mode):
    result = cli.json(*run.replay, *mode, "--trace", tmp_path / "trace.csv")
    assert run.result["missed_kwh"] > 15
    for key in ("bill", "missed_kwh", "peak_kw"):
        assert result[key] == pytest.approx(run.result[key], rel=1e-4)
    assert result["setpoints_compared"] > 20
    assert result["setpoints_differing"] == 0
    grid_kw = column(tmp_path / "trace.csv", "grid_kw")
    assert grid_kw == pytest.approx(column(run.trace, "grid_kw"), abs=1e-3)


def test_a_window_starts_from_a_later_checkpoint(cli, run, tmp_path):
    window = ("--start", "2026-06-03T01:00", "--end", "2026-06-03T04:00")
    result = cli.json(*run.replay, *window, "--trace", tmp_path / "trace.csv")
    assert (result["start"], result["end"], result["setpoints_differing"]) == (at(49), at(52), 0)
    grid_kw = column(tmp_path / "trace.csv", "grid_kw")
    assert grid_kw == pytest.approx(column(run.trace, "grid_kw")[25:28], abs=1e-6)


def test_another_limit_shows_as_differences(cli, run, tmp_path):
    replay = edited(run, tmp_path, "max_import_kw: 15", "max_import_kw: 6")
    result = cli.json(*replay)
    cut = next(d for d in result["differences"] if d["device"] == "=bay")
    assert cut["replayed"]["power_kw"] < cut["recorded"]["power_kw"]
    assert f"{result['setpoints_differing']} differing" in cli(*replay)
    assert "differs from the recorded site" in cli.notes


def test_what_if_without_the_battery_costs_more_and_its_case_runs_again(cli, run, tmp_path):
    replay = edited(run, tmp_path, "batteries:", "# batteries:")
    result = cli.json(*replay, "--save-case", tmp_path / "case")
    assert result["recorded"]["bill"] == pytest.approx(run.result["bill"])
    assert result["bill"] > run.result["bill"] + 0.5
    again = cli.json("simulate", tmp_path / "case", "--start", "2026-06-02", "--no-compare")
    assert again["bill"] == pytest.approx(result["bill"], rel=0.005)


def test_what_if_can_put_a_fixed_tariff_in_place_of_the_recorded_prices(cli, run, tmp_path):
    replay = edited(run, tmp_path, "sell_price: 0.05", "buy_price: 2, sell_price: 0")
    (month,) = cli.json(*replay, "--what-if", "--no-recorded-prices")["months"]
    assert month["energy_cost"] == pytest.approx(2 * month["import_kwh"])


def test_one_decision_is_explained(cli, run):
    facts = cli.json(*run.replay, "--at", "2026-06-02T02:00")
    assert facts["time"] == facts["plan"]["made"] == at(26)
    assert facts["readings"]["=bay"]["plugged"]
    assert facts["readings"]["grid"]["age_s"] == 0
    setpoint = facts["setpoints"]["=bay"]
    assert setpoint["power_kw"] == setpoint["recorded_kw"] > 0
    assert setpoint["reason"].split()[0] in cli(*run.replay, "--at", "2026-06-02T02:00")


def test_export_gives_the_same_rows_in_both_forms_and_no_formula(cli, run):
    lines = [json.loads(line) for line in cli("export", run.recording, *WINDOW).splitlines()]
    rows = list(csv.DictReader(io.StringIO(cli("export", run.recording, *WINDOW, "--format=csv"))))
    assert [row["kind"] for row in rows] == [line["kind"] for line in lines]
    assert {line["kind"] for line in lines} == {"start", "event", "plan", "setpoint"}
    assert {row["subject"] for row in rows if row["kind"] == "setpoint"} >= {"'=bay", "pack"}
    assert max(float(row["power_kw"]) for row in rows if row["subject"] == "'=bay") == 11


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--start", "2030-01-01"), "nothing in that window"),
        (("--end", "2020-01-01"), "nothing in that window"),
        (("--start", "yesterday"), "not a time"),
        (("--start", "2026-06-03", "--end", "2026-06-02"), "later than"),
        (("--at", "2030-01-01"), "no cycle"),
        (("--speed", "5"), "no meaning"),
        (("--what-if", "--replan"), "no meaning"),
    ],
)
def test_bad_flags_are_refused(cli, run, flags, message):
    with pytest.raises(InputError, match=message):
        cli(*run.replay, *flags)


def test_nothing_is_overwritten_and_no_car_is_forgotten(cli, run, tmp_path):
    with pytest.raises(InputError, match="already holds a recording"):
        cli("simulate", run.case, "--record", run.recording)
    with pytest.raises(InputError, match="not empty"):
        cli(*run.replay, "--save-case", run.case)
    with pytest.raises(InputError, match="cars used the charger"):
        cli(*edited(run, tmp_path, "chargers:", "# chargers:"), "--what-if")
