import sqlite3
from contextlib import closing

import pytest

from support.processes import eventually
from wattward.web.drivers.desk import CHANGES_PER_MINUTE
from wattward.web.drivers.routine import Routine
from web.served import SITE, at

ROUTINE = {"departures": {"sat": "07:00"}, "energy_kwh": 12, "min_soc_pct": 30}


def wish(served, link, **body):
    return served.anyone.post("/api/driver/wishes", headers=link, json=body)


def view(served, link):
    return served.anyone.get("/api/driver", headers=link).json()


def save_routine(served, charger):
    link = served.link(charger)
    served.anyone.put("/api/driver/routine", headers=link, json=ROUTINE).raise_for_status()
    return link


def test_a_driver_sees_when_the_car_is_ready_and_what_it_costs(served):
    link = served.link("left")
    served.arrive("left")
    assert wish(served, link, departure="2027-03-27T07:00", energy_kwh=22).status_code == 204
    served.plan()
    smart = view(served, link)
    assert smart["charger"]["reason"].startswith("waiting: cheaper from 0")
    assert at("2027-03-27T03:00") <= at(smart["charger"]["car"]["finish"]) <= at("2027-03-27T05:01")
    assert smart["cost"] == pytest.approx(22 * 0.2, abs=0.1)
    wish(served, link, mode="now")
    served.cycle()
    assert view(served, link)["cost"] is None  # the plan does not know that yet
    served.plan()
    now = view(served, link)
    assert now["charger"]["state"] == "charging"
    assert 0 <= at(now["charger"]["car"]["finish"]) - at("2027-03-26T20:00") <= 900  # a step
    assert now["cost"] == pytest.approx(22 * 0.4, abs=0.3)


def test_what_others_do_changes_nothing_in_a_drivers_view(served):
    link = served.link("right")
    before = view(served, link)
    served.arrive("left", {"mode": "now"}, driver="someone")
    served.cycle()
    served.cycle(reasons=["left ignores its setpoint"])
    assert served.get("/api/status")["flows"]["power_kw"]["cars"] > 0
    assert view(served, link) | {"time": None} == before | {"time": None}


def test_a_car_may_be_discharged_only_down_to_a_floor_and_until_refused(served):
    def spare_kwh():
        served.cycle()
        return served.core.overview().cars["left"].needs.spare_kwh

    link = served.link("left")
    served.arrive("left", soc_pct=80, capacity_kwh=50)
    wish(served, link, target_soc_pct=90)
    assert wish(served, link, allow_discharge=True).status_code == 422
    assert spare_kwh() is None
    wish(served, link, allow_discharge=True, min_soc_pct=40)
    assert spare_kwh() == pytest.approx(20)
    wish(served, link, allow_discharge=False)
    assert spare_kwh() is None
    assert view(served, link)["wishes"]["min_soc_pct"] is None


def test_bad_wishes_are_explained_and_change_nothing(served):
    link = served.link("left")
    for body, advice in [
        ({}, "at least one"),
        ({"departure": "soon"}, "2027-01-31T07:00"),
        ({"departure": "2027-03-26T17:00"}, "next 60 days"),
        ({"departure": "0001-01-01T00:00"}, "departure"),
        ({"energy_kwh": -1}, "energy_kwh"),
        ({"energy_kwh": 5, "target_soc_pct": 80}, "either"),
        ({"energy_kwh": 5, "priority": 5}, "priority"),
        ({"energy_kwh": 5, "charger": "right"}, "charger"),
    ]:
        answer = wish(served, link, **body)
        assert (answer.status_code, advice in answer.json()["detail"]) == (422, True), body
    assert served.core.state.wishes == {}


def test_one_link_cannot_keep_the_planner_busy(served):
    left, right = served.link("left"), served.link("right")
    statuses = [wish(served, left, mode="now").status_code for _ in range(CHANGES_PER_MINUTE + 1)]
    assert statuses == [204] * CHANGES_PER_MINUTE + [429]
    assert wish(served, right, mode="now").status_code == 204
    served.monotonic_s += 60
    assert wish(served, left, mode="now").status_code == 204


@pytest.mark.parametrize(
    ("departures", "now", "expected"),
    [
        ({"sun": "07:00"}, "2027-03-27T18:00+01:00", "2027-03-28T07:00+02:00"),
        ({"sun": "07:00"}, "2027-10-30T18:00+02:00", "2027-10-31T07:00+01:00"),
        ({"sun": "02:30"}, "2027-03-27T18:00+01:00", "2027-03-28T03:30+02:00"),  # no such time
        ({"sun": "07:00"}, "2027-10-24T07:00+02:00", "2027-10-31T07:00+01:00"),
        ({"mon": "00:00", "fri": "23:59"}, "2027-03-26T18:00", "2027-03-26T23:59"),
        ({"mon": "00:00", "fri": "08:00"}, "2027-03-26T18:00", "2027-03-29T00:00"),
    ],
)
def test_a_routine_keeps_to_the_local_clock(departures, now, expected):
    assert Routine(departures=departures).next_departure_s(at(now), SITE.zone) == at(expected)


def test_a_routine_outlives_a_restart_and_yields_to_wishes(served, serve):
    save_routine(served, "right")
    link = save_routine(served, "left")
    wish(served, link, allow_discharge=False)
    served.close()
    served = serve(state=served.core.state, time="2027-03-26T19:00")
    served.arrive("right", {"energy_kwh": 5})
    served.arrive("left")
    served.cycle()
    served.cycle()
    eventually(lambda: served.wishes("left").departure_s == at("2027-03-27T07:00"))
    left, right = served.wishes("left"), served.wishes("right")
    assert (left.energy_kwh, left.min_soc_pct, left.allow_discharge) == (12, 30, False)
    assert (right.energy_kwh, right.departure_s) == (5, None)
    del served.cars["left"]
    served.cycle(86400)
    served.arrive("left")
    served.cycle()
    served.cycle()
    assert eventually(lambda: served.wishes("left")).departure_s == at("2027-04-03T07:00")


def test_revoking_ends_the_view_and_the_routine_for_good(served, serve, tmp_path):
    old = save_routine(served, "left")
    assert served.link("left") == old
    assert served.call("DELETE", "/api/links", params={"charger": "left"}).status_code == 204
    assert wish(served, old, mode="now").status_code == 401
    served.close()
    served = serve()
    served.cycle()
    assert served.anyone.get("/api/driver", headers=old).status_code == 401
    assert view(served, served.link("left"))["routine"] is None
    assert (tmp_path / "drivers.db").stat().st_mode & 0o077 == 0


def test_a_charger_that_joins_a_queue_or_is_removed_has_no_page(served):
    links = served.link("left"), served.link("right")
    queue = {"id": "line", "chargers": ["left"], "price_per_kwh": 0.5}
    served.core.reconfigure(SITE.changed(chargers=SITE.chargers[:1], queues=[queue]))
    served.cycle()
    assert [served.anyone.get("/api/driver", headers=h).status_code for h in links] == [401, 401]
    assert served.call("POST", "/api/links", json={"chargers": ["left"]}).status_code == 404
    assert served.get("/api/links")["matching"] == 2  # so that they can be revoked


def test_a_corrupt_file_is_set_aside(serve, tmp_path):
    (tmp_path / "drivers.db").write_bytes(b"junk" * 100)
    served = serve()
    served.cycle()
    assert "corrupt" in served.troubles.reasons()[0]
    assert next(tmp_path.glob("drivers.db.corrupt-*")).read_bytes() == b"junk" * 100
    assert view(served, served.link("left"))["charger"]["id"] == "left"


def test_a_newer_file_is_left_as_it_is(served, serve, tmp_path):
    served.link("left")
    served.close()
    with closing(sqlite3.connect(tmp_path / "drivers.db")) as database:
        database.execute("PRAGMA user_version = 2")
    before, served = (tmp_path / "drivers.db").read_bytes(), serve()
    served.cycle()
    assert "Upgrade" in served.troubles.reasons()[0]
    assert served.call("POST", "/api/links", json={"chargers": ["left"]}).status_code == 503
    assert (tmp_path / "drivers.db").read_bytes() == before
