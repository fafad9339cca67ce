"""What is learnt changes the plan, and can be seeded and erased."""

import time

import pytest
from typer.testing import CliRunner

from rig import HOUR, START, Rig, Vehicle, charger, make_site
from wattward.cli.main import app
from wattward.forecast.history import History, PastStay
from wattward.series.clock import iso
from wattward.store.keeper import open_keeper

DAY = 24 * HOUR


def rig_after_a_month_of(stays_h, took_kwh, stated_h=None, stated_kwh=None):
    """Power is dear for six hours, and then cheap."""
    rig = Rig(make_site(chargers=[charger(min_kw=1.4)]), tick_s=300)
    arrivals_s = [START - DAY * ago for ago in range(30, 0, -1)]
    rig.state.history = History().with_stays(
        PastStay(
            "car",
            s,
            s + stays_h * HOUR,
            took_kwh,
            True,
            stated_h and s + stated_h * HOUR,
            stated_kwh,
        )
        for s in arrivals_s
    )
    rig.prices([0.3] * 6 + [0.1] * 42)
    return rig


@pytest.mark.parametrize(("stays_h", "kwh_in_dear_hours"), [(4, 15), (12, 0)])
def test_a_silent_driver_waits_for_cheap_hours_only_if_usually_there(stays_h, kwh_in_dear_hours):
    rig = rig_after_a_month_of(stays_h, 15)
    rig.plug(vehicle=(car := Vehicle(full_kwh=15)))
    rig.run(4 * HOUR)
    assert car.charged_kwh == pytest.approx(kwh_in_dear_hours, abs=1)


def test_a_driver_who_usually_leaves_early_is_charged_early():
    rig = rig_after_a_month_of(4, 15, stated_h=10, stated_kwh=15)
    rig.plug(vehicle=(car := Vehicle(full_kwh=15)), kwh=15, hours=10)
    rig.run(4 * HOUR)
    assert car.charged_kwh >= 15 - 0.01


def test_an_honest_driver_gets_everything_where_others_ask_for_three_times_their_need():
    rig = rig_after_a_month_of(7, 10, stated_h=7, stated_kwh=30)
    rig.plug(vehicle=(car := Vehicle(full_kwh=30)), kwh=30, hours=7)
    rig.run(7 * HOUR)
    assert car.charged_kwh >= 30 - 0.01


def test_history_is_seeded_from_a_case_and_erased_for_one_driver(tmp_path):
    start_s = (time.time() // DAY - 3) * DAY
    site = (
        "name: x\ngrid: {max_import_kw: 9}\ntariff: {buy_price: 1}\nchargers: [{id: a, max_kw: 7}]"
    )
    (tmp_path / "site.yaml").write_text(site)
    rows = [f"{iso(start_s + HOUR * hour)},2" for hour in range(48)]
    (tmp_path / "series.csv").write_text("\n".join(["time,load_kw", *rows]))
    rows = [
        f"a,{iso(start_s + HOUR * hour)},{iso(start_s + HOUR * (hour + 2))},5,{driver}"
        for hour, driver in ((1, "tag1"), (5, "tag2"), (9, "tag1"))
    ]
    (tmp_path / "sessions.csv").write_text(
        "\n".join(["charger,arrival,departure,energy_kwh,driver", *rows])
    )

    def run(*words):
        return (
            CliRunner()
            .invoke(app, [*words, str(tmp_path / "state")], catch_exceptions=False)
            .output
        )

    for _ in range(2):
        assert "2.0 days of load and 3 stays" in run("learn", str(tmp_path))
    assert "2 stays" in run("forget", "tag1")
    with open_keeper(tmp_path / "state") as keeper:
        history = keeper.stored.state.history
    assert [stay.driver for stay in history.stays.rows] == ["tag2"]
    assert history.load_kw.at(start_s + HOUR) == 2
