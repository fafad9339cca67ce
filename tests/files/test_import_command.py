"""`wattward import`, and what it does to a case."""

from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from wattward.cli.import_ import import_
from wattward.errors import InputError
from wattward.series.case_folder import load_case

PRICES = "time,EUR/MWh\n2024-03-04 23:00,28.32\n2024-03-05 00:00,\n2024-03-05 01:00,40\n"
STAYS = "station,start,end,kWh\nleft,2024-03-05 00:00,2024-03-05 00:30,2\n"


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(import_)

    def invoke(text, *flags):
        (tmp_path / "export.csv").write_text(text)
        arguments = [str(argument) for argument in (tmp_path / "export.csv", *flags)]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0
        return result

    return invoke


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_clean_csv_goes_to_the_output_and_notes_beside_it(run):
    result = run(PRICES, "--as", "buy_price", "--timezone", "Europe/Oslo")
    assert result.stdout == (
        "time,buy_price\n"
        "2024-03-04T22:00:00Z,0.02832\n2024-03-04T23:00:00Z,\n2024-03-05T00:00:00Z,0.04\n"
    )
    assert "1 gap" in result.stderr


def test_merging_changes_only_what_the_import_knows(run, case):
    path = case / "series.csv"
    original = path.read_text().replace("\n", ",=1+1\n").replace("=1+1", "remark", 1)
    path.write_text(original)
    result = run(PRICES, "--as", "buy_price", "--into", case)
    assert path.read_text().splitlines() == [
        "time,load_kw,pv_kw,buy_price,remark",
        "2024-03-04T22:00:00Z,1.125,0.0,0.02832,'=1+1",
        "2024-03-04T22:30:00Z,2.5,0.1,0.02832,'=1+1",
        "2024-03-04T23:00:00Z,1250.75,0.2,-0.05,'=1+1",
        "2024-03-04T23:30:00Z,4.0,0.3,0.28,'=1+1",
        "2024-03-05T00:00:00Z,,,0.04,",
        "2024-03-05T00:30:00Z,,,0.04,",
    ]
    assert (case / "series.csv.1.bak").read_text() == original
    assert "2 of them had another value" in result.stderr


def test_a_case_gets_no_finer_than_the_planner_can_use(run, case):
    rows = "".join(f"2024-03-04 23:{5 * i:02},{i}\n" for i in range(6))
    run("time,kW\n" + rows, "--as", "wind_kw", "--into", case)
    columns = load_case(case).columns
    assert columns["wind_kw"][:2].tolist() == [1, 4]
    assert columns["load_kw"].tolist() == [1.125, 1.125, 2.5, 2.5, 1250.75, 1250.75, 4, 4]


def test_another_year_is_not_merged(run, case):
    with pytest.raises(InputError, match="from its period"):
        run(PRICES.replace("2024", "2019"), "--as", "buy_price", "--into", case)


def test_a_new_folder_is_made(run, tmp_path):
    flags = ("--as", "buy_price", "--timezone", "UTC")
    run(PRICES, *flags, "--into", tmp_path / "new")
    assert (tmp_path / "new" / "series.csv").read_text() == run(PRICES, *flags).stdout


def test_stays_are_added_to_those_there(run, case):
    before = load_case(case).stays
    run(STAYS, "--as", "sessions", "--into", case)
    after = load_case(case).stays
    assert [stay.energy_kwh for stay in after if stay not in before] == [2]
    assert set(before) < set(after)


@pytest.mark.parametrize(("text", "kind"), [(PRICES, "buy_price"), (STAYS, "sessions")])
def test_importing_twice_is_importing_once(run, case, text, kind):
    run(text, "--as", kind, "--into", case)
    once = snapshot(case)
    run(text, "--as", kind, "--into", case)
    assert snapshot(case) == once


def test_a_refused_merge_leaves_the_case_alone(run, case):
    (case / "series.csv").write_text("time,load_kw\n2024-03-04 10:00,one\n")
    before = snapshot(case)
    with pytest.raises(InputError, match="lacks the chargers 'right'"):
        run(STAYS.replace("left", "right"), "--as", "sessions", "--into", case)
    with pytest.raises(InputError, match=r"series\.csv:2"):
        run(PRICES, "--as", "buy_price", "--into", case)
    assert snapshot(case) == before


def test_a_failed_write_leaves_the_old_file(run, case, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    before = snapshot(case)
    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(InputError, match="No space"):
        run(PRICES, "--as", "buy_price", "--into", case)
    assert snapshot(case) == before | {"series.csv.1.bak": before["series.csv"]}
