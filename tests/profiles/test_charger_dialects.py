"""Chargers and meters against their stand-ins, over Mosquitto."""

import pytest

from support.linked import site_of
from wattward.control.events import Heartbeat, Request
from wattward.control.setpoints import safe_state
from wattward_sim.standins.dsmr import DsmrReader
from wattward_sim.standins.evcc import Evcc
from wattward_sim.standins.go_e import GoE
from wattward_sim.standins.openevse import OpenEvse
from wattward_sim.standins.shelly import ShellyMeter
from wattward_sim.standins.teslamate import TeslaMate

BAY = {"id": "bay", "max_current_a": 16, "phases": ["L1", "L2", "L3"], "fallback_kw": 4.14}
GO_E = {"device": "bay", "profile": "go-e", "with": {"serial": 900123}}
OPENEVSE = {"device": "bay", "profile": "openevse", "with": {"id": "7f3c"}}
EVCC = {"device": "bay", "profile": "evcc"}
SHELLY = {"device": "grid", "profile": "shelly-3em", "with": {"prefix": "em"}}
DSMR = {"device": "grid", "profile": "dsmr-reader"}


@pytest.mark.parametrize(
    ("links", "boxes", "reaction_s"),
    [
        ((GO_E, SHELLY), lambda: (GoE("900123", "bay"), ShellyMeter("em")), 20),
        ((OPENEVSE, DSMR), lambda: (OpenEvse("7f3c", "bay"), DsmrReader()), 20),
        ((EVCC, SHELLY), lambda: (Evcc("bay"), ShellyMeter("em")), 70),
    ],
    ids=["go-e", "openevse", "evcc"],
)
def test_the_controller_charges_cuts_pauses_and_leaves(loop_of, links, boxes, reaction_s):
    charger, meter = boxes()
    site = site_of(*links, chargers=[BAY], control={"reaction_seconds": reaction_s})
    loop = loop_of(site, charger, meter, controlled=True, load_kw=1.0)
    loop.run(4)
    loop.plug()
    loop.tell(Request("bay", mode="now"))
    for _ in range(60):
        loop.run(2, step_s=2)
        assert loop.reasons == ()
    assert loop.drawn_kw("bay") == pytest.approx(11.04)
    assert loop.last("bay").power_kw == pytest.approx(11.04, abs=0.01)
    assert loop.last("grid").power_kw == pytest.approx(12.04, abs=0.01)

    loop.add_load(10)
    loop.run(2 * reaction_s, step_s=2)
    least_kw = 0 if isinstance(charger, Evcc) else 4  # it is so slow to answer that it is paused
    assert least_kw <= loop.drawn_kw("bay") <= 17.25 - 11
    loop.add_load(4)
    loop.run(2 * reaction_s, step_s=2)
    assert loop.drawn_kw("bay") == 0
    assert loop.last("bay").plugged
    assert loop.building.board.breakers["grid"].trips_s == []
    assert (loop.faults, loop.drops) == ({}, [])

    loop.bridge.leave(safe_state(site, loop.time_s))
    loop.time_s += 30
    loop.obey()
    assert charger.offered_a == 6


def test_go_e_switches_phases_and_says_when_writes_are_locked(loop_of):
    box = GoE("900123", "bay", prefix="/go-eCharger")
    link = GO_E | {"with": {"serial": 900123, "prefix": "/go-eCharger"}}
    loop = loop_of(site_of(link, chargers=[BAY | {"switches_phases": True}]), box)
    loop.plug()
    loop.order("bay", 2.4, 10.7, phases=1)
    loop.run(3)
    assert loop.last("bay").current_a == (10, 0, 0)

    box.is_read_only = True
    loop.offer(8, phases=3)
    loop.run(40, step_s=2)
    assert "bay: it does not take commands" in next(iter(loop.faults.values()))
    box.is_read_only = False
    loop.run(14, step_s=2)
    assert (loop.last("bay").current_a, loop.faults) == ((8, 8, 8), {})


def test_what_a_dead_go_e_left_retained_is_of_unknown_age(loop_of):
    box = GoE("900123", "bay")
    loop = loop_of(site_of(GO_E, chargers=[BAY]), box)
    loop.plug()
    loop.run(2)
    box.drop_off()
    loop.events.clear()
    loop.start_bridge()
    loop.run(5)
    assert {reading.retained for reading in loop.readings("bay")} == {True}
    box.come_back()
    loop.run(1)
    assert not loop.last("bay").retained


def test_openevse_keeps_its_claim_for_the_next_car_and_gets_it_back_after_a_restart(loop_of):
    box = OpenEvse("7f3c", "bay")
    loop = loop_of(site_of(OPENEVSE, chargers=[BAY]), box)
    loop.plug(seconds=5)
    loop.offer(8)
    loop.run(6)
    assert (loop.last("bay").plugged, box.offered_a) == (False, 8)

    box.drop_off()
    box.claim = {}
    loop.run(2)
    assert loop.events[-1] == Heartbeat("bay", online=False)
    box.come_back()
    loop.run(2)
    assert box.offered_a == 8

    box.override = {"charge_current": 16}
    loop.run(2)
    assert list(loop.faults.values()) == ["bay: a manual override outranks the controller"]


def test_a_silent_openevse_is_vouched_for_no_longer_than_its_profile_says(loop_of):
    box = OpenEvse("7f3c", "bay")
    loop = loop_of(site_of(OPENEVSE, chargers=[BAY]), box)
    loop.run(1)
    heard_s, box.is_up = loop.time_s, False
    loop.run(90, step_s=3)
    assert [reading.time_s for reading in loop.readings("bay")] == [None, heard_s + 40 - 30]


def test_a_charger_that_evcc_has_lost_is_not_kept_fresh_by_evcc_itself(loop_of):
    box = Evcc("bay")
    loop = loop_of(site_of(EVCC, chargers=[BAY]), box)
    loop.run(5, step_s=5)
    box.reaches_charger = False
    loop.run(45, step_s=5)
    loop.events.clear()
    loop.run(60, step_s=5)
    assert loop.readings("bay") == []
    box.reaches_charger = True
    loop.run(30, step_s=5)
    assert (loop.last("bay").power_kw, loop.last("bay").retained) == (0, False)


def test_teslamate_gives_the_level_only_of_a_car_that_is_here(loop_of):
    tesla = {"device": "bay", "profile": "teslamate"}
    tesla["with"] = {"geofence": "Our yard", "capacity_kwh": 75}
    logger = TeslaMate("bay", geofence="")
    site = site_of(GO_E, tesla, chargers=[BAY])
    loop = loop_of(site, GoE("900123", "bay"), logger, controlled=True)
    loop.plug(capacity_kwh=75, arrival_soc_pct=40)
    loop.run(4)
    assert loop.core.state.visits["bay"].soc_pct is None
    logger.geofence = "Our yard"
    loop.run(2)
    visit = loop.core.state.visits["bay"]
    assert (visit.soc_pct, visit.capacity_kwh) == (40, 75)
    loop.say("teslamate/cars/1/healthy", b"false")
    loop.run(2)
    assert Heartbeat("bay", online=False) not in loop.events


def test_a_backwards_clamp_is_turned_round_and_a_steady_meter_is_polled(loop_of):
    link = {"device": "grid", "profile": "shelly-em", "with": {"prefix": "em"}}
    site = site_of(link | {"scale": {"power_kw": -1}}, grid={"max_current_a": 25, "phase_count": 1})
    loop = loop_of(site, ShellyMeter("em", monophase=True, backwards=True), load_kw=2.3)
    loop.run(10)
    assert len(loop.readings("grid")) >= 4
    assert (loop.last("grid").power_kw, loop.last("grid").current_a) == (2.3, (10, 0, 0))


def test_dsmr_gives_export_its_sign_and_a_queued_telegram_its_age(loop_of):
    box = DsmrReader()
    box.backlog = 5
    loop = loop_of(site_of(DSMR, pv=[{"id": "roof", "peak_kw": 5}]), box, pv_kw=4.0, load_kw=1.0)
    loop.run(8)
    assert (loop.last("grid").power_kw, loop.last("grid").time_s) == (-3, loop.time_s - 5)
