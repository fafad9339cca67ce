"""Each command's page says what its --json says."""

import os
from pathlib import Path

import pytest

from wattward.errors import InputError
from wattward.series.clock import iso

CONFIG = Path(__file__).parents[2] / "config"
WINDOW = ("--start", "2026-05-31T21:00", "--end", "2026-06-01T03:00")


def assert_totals(page, name, result):
    cells, money = page.column("totals", name), result["currency"]
    assert cells[f"Bill ({money})"] == f"{result['bill']:,.2f}"
    assert cells[f"Cost in all ({money})"] == f"{result['cost']:,.2f}"
    assert cells["Peak (kW)"] == f"{result['peak_kw']:,.1f}"
    if result["cars"]:
        assert cells["Cars served"] == f"{result['cars_served']} of {result['cars']}"
        assert cells["Energy missed (kWh)"] == f"{result['missed_kwh']:,.1f}"


def assert_subject(page, name, result):
    assert_totals(page, name, result)
    assert page.column("bills", "Bill") == {
        m["month"]: f"{m['bill']:,.2f}" for m in result["months"]
    }
    for source, row in result["flows_kwh"].items():
        for user, kwh in row.items():
            assert page.column("flows", f"to {user}")[source] == f"{kwh:,.1f}"
    stays = [row for row in page.tables.get("stays", [])[1:] if row[3] != "beyond the end"]
    assert len(stays) == result["cars"]
    assert len(shortfalls(page, "Car")) == result["cars"] - result["cars_served"]


def shortfalls(page, kind):
    return [row[1:] for row in page.tables.get("shortfalls", []) if row[0] == kind]


def test_plan(report, make_case):
    result, page = report("plan", make_case())
    assert_subject(page, "Plan", result)
    assert shortfalls(page, "Car") == [
        ["</script><img src=x> at <i>bay", "short by 19.00 of 30.00 kWh", "2026-05-31 23:00"]
    ]
    assert not page.tags & {"i", "b", "img"}
    bars = page.data["figures"]["months"]["data"]
    assert [bar["name"] for bar in bars] == ["Plan", "Immediate"]
    assert bars[0]["y"] == [round(month["bill"], 2) for month in result["months"]]
    grid_kw = page.data["timeline"]["figures"]["grid"]["data"][0]["y"]
    assert max(grid_kw) == pytest.approx(result["peak_kw"], abs=0.01)


def test_simulate_and_each_replay_of_it(report, make_case):
    case = make_case()
    result, page = report("simulate", case, *WINDOW, "--record", case / "recorded")
    assert_subject(page, "Wattward", result)
    assert_totals(page, "Immediate", result["immediate"])
    assert_totals(page, "Hindsight", result["hindsight"])
    assert "not run" not in page.text

    replay = ("replay", case / "recorded", "--site", case / "site.yaml")
    for mode, name in {
        (): "Recorded",
        ("--replan",): "Recorded",
        ("--what-if",): "What if",
    }.items():
        replayed, page = report(*replay, *mode)
        assert_subject(page, name, replayed)
        assert_totals(page, "Recorded", replayed.get("recorded", replayed))
        assert page.tables["totals"][0][-2:] == ["Immediate", "Hindsight"]
        bill = page.column("totals", "Immediate")["Bill (<b>€)"]
        assert float(bill) == pytest.approx(result["immediate"]["bill"], abs=0.02)


@pytest.mark.parametrize("prices", [("--battery-price", "10"), ()])
def test_size_shows_the_recommended_size_or_else_the_sites_own(
    report, make_case, monkeypatch, prices
):
    from wattward_sim.sizing import runners, trial

    def in_process(study, sizes, workers):
        return (trial.run_trial(study, size) for size in sizes)

    monkeypatch.setattr(runners, "on_cores", in_process)
    case = make_case()
    result, page = report("size", case, "--capacity", "10,20", "--hours", "2", *prices)
    assert list(page.column("sizes", "Cost").values()) == [
        f"{size['cost']:,.2f}" for size in result["sizes"]
    ]
    assert result["verdict"] in page.text
    shown = result["recommended"] or result["sizes"][1]
    assert shown["capacity_kwh"] == (20 if prices else 10)
    assert page.column("totals", "Plan")["Bill (<b>€)"] == f"{shown['bill']:,.2f}"
    if prices:
        assert page.column("sizes", "Payback\n(years)")["20"] == f"{shown['payback_years']:.1f}"


@pytest.mark.parametrize("study", ["microgrid", "community", "office"])
def test_the_studies_kinds_of_asset(report, study):
    result, page = report("simulate", CONFIG / "studies" / study, "--strategy", "immediate")
    assert_subject(page, "Immediate", result)
    assert "--strategy immediate runs nothing else" in page.text
    drawn = {line["meta"] for line in page.data["timeline"]["figures"]["devices"]["data"]}
    assert drawn >= result["flows_kwh"].keys() - {"grid"}


def test_limits_bands_and_jobs_that_cannot_be_kept_are_listed(report, make_case):
    room = {"id": "hall", "power_kw": 0.1, "capacity_kwh_per_c": 1, "loss_kw_per_c": 1}
    room |= {"min_c": 19, "max_c": 22, "ambient_c": 0}
    runs = [{"start": "01:00", "end": "03:00"}]
    kiln = {"id": "kiln", "power_kw": 50, "run_minutes": 60, "runs": runs}
    case = make_case(
        grid={"max_import_kw": 3}, batteries=[], thermal_loads=[room], appliances=[kiln]
    )
    result, page = report("plan", case)
    assert shortfalls(page, "Limit")[0] == [
        "grid import",
        "exceeded by up to 2.00 kW for 4 h",
        "2026-05-31 01:00",
    ]
    assert [row[0] for row in shortfalls(page, "Comfort")] == ["hall"]
    assert len(shortfalls(page, "Job")) == result["jobs_unfinished"] == 2

    result, page = report("simulate", case, "--strategy", "immediate")
    assert f"{result['outside_band_c_h']:,.2f} °C h" in shortfalls(page, "Comfort")[0][1]


def test_late_and_refused_requests_are_listed(report, make_case):
    queue = {"id": "line", "chargers": ["spare"], "price_per_kwh": 0.5, "max_late_minutes": 60}
    case = make_case(queues=[queue])
    asks = [f"line,{driver},2026-05-31T08:00Z,2026-05-31T09:30Z,11\n" for driver in "abc"]
    (case / "sessions.csv").write_text(
        "charger,driver,arrival,departure,energy_kwh\n" + "".join(asks)
    )
    _, page = report("simulate", case, "--strategy", "immediate")
    assert shortfalls(page, "Queue") == [
        ["c in line", "no turn for 11.00 kWh", "2026-05-31 08:00"],
        ["b in line", "late by 30 min", "2026-05-31 10:00"],
    ]


def test_faults_explain_the_missing_baselines_and_trips_are_listed(report, tmp_path):
    (tmp_path / "site.yaml").write_text((CONFIG / "garage.yaml").read_text())
    (tmp_path / "series.csv").write_text("time,load_kw\n2026-06-01T00:00,3\n2026-06-01T00:02,3\n")
    step = "{at: 00:01, seconds: 100, power_kw: 15, phase: L1, circuit: upper}"
    (tmp_path / "faults.yaml").write_text(f"load_steps:\n- {step}\n")
    _, page = report("simulate", tmp_path)
    assert "baselines know no faults" in page.text
    assert ["upper", "tripped", "2026-06-01 00:01"] in shortfalls(page, "Breaker")


def test_no_compare_explains_the_missing_baselines(report, make_case):
    _, page = report("simulate", make_case(), "--end", "2026-05-31T02:00", "--no-compare")
    assert page.tables["totals"][0] == ["", "Wattward"]
    assert "not run: --no-compare was given" in page.text


def test_a_log_with_too_few_readings_explains_the_missing_baselines(report, tmp_path):
    site, log = tmp_path / "site.yaml", tmp_path / "mqtt.log"
    site.write_text(
        "name: mill\ngrid: {max_import_kw: 20}\ntariff: {buy_price: 0.5}\n"
        "control: {tick_seconds: 30}\n"
    )
    times = (iso(1_780_272_000 + 60 * minute) for minute in (0, 1, 90))
    log.write_text(
        "".join(f'{time} wattward/mill/grid/state {{"power_kw": 6}}\n' for time in times)
    )
    result, page = report("replay", log, "--site", site)
    assert_subject(page, "Recorded", result)
    assert "not run: readings cover 18% of the time" in page.text
    assert "that is not billed" in page.text


@pytest.mark.parametrize("command", [["plan"], ["simulate"], ["size"], ["replay", "--site", "x"]])
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent/report.html", "cannot be written"),
        ("x" * 300 + ".html", "cannot be written"),
        ("site.yaml", "ends in .html"),
    ],
    ids=["no folder", "too long", "not html"],
)
def test_a_bad_path_is_refused_before_the_input_is_read(wattward, tmp_path, command, name, message):
    with pytest.raises(InputError, match=message):
        wattward(*command, tmp_path / "no such input", "--report", tmp_path / name)


def test_a_read_only_file_is_refused(wattward, tmp_path, monkeypatch):
    (tmp_path / "old.html").write_text("kept")
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # root may write anything
    with pytest.raises(InputError, match="read-only"):
        wattward("plan", tmp_path, "--report", tmp_path / "old.html")


def test_a_replay_that_has_no_bill_refuses_a_report(wattward, tmp_path):
    with pytest.raises(InputError, match="--report has no meaning with --at"):
        wattward("replay", tmp_path, "--site", "x", "--at", "2026-06-01", "--report", "a.html")
