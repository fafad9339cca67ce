"""`wattward check --live`: its verdicts on given readings, and the command against a broker."""

import asyncio
import json
import re
import signal
import threading
from contextlib import suppress

import pytest
from paho.mqtt import client as paho
from websockets.asyncio.client import connect

from support.brokers import Broker
from support.processes import Process, eventually, run, wattward
from wattward.cli.check_live import report
from wattward.links.broker import LOOPBACK, free_port
from wattward.links.topics import Message
from wattward.service.survey import Survey
from wattward.site.model import Site

NOW_S = 1_800_000_000.0
SITE = {
    "name": "home",
    "grid": {"max_import_kw": 20},
    "pv": [{"id": "roof", "peak_kw": 10}],
    "batteries": [{"id": "store", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}],
    "chargers": [{"id": "bay", "max_current_a": 16}],
}
STEMS = {"grid": "grid", "roof": "pv/roof", "store": "battery/store", "bay": "charger/bay"}
SUNNY = {"grid": -3.0, "roof": 8.0, "store": 0.0, "bay": 4.2}  # the house takes 0.8 kW
NIGHT = {"grid": 11.8, "roof": 0.0, "store": 0.0, "bay": 11.0}


def heard(*moments):
    survey = Survey(Site.model_validate(SITE))
    for second, powers in enumerate(moments):
        for name, power_kw in powers.items():
            body = {"power_kw": power_kw, "soc_pct": 50, "plugged": True}
            say(survey, f"{STEMS.get(name, name)}/state", body, second)
        survey.sample(NOW_S + second)
    return survey


def say(survey, topic, body, second=0, retained=False):
    message = Message(f"wattward/home/{topic}", json.dumps(body).encode(), retained)
    survey.take(message, NOW_S + second)


@pytest.fixture
def verdict(capsys):
    return lambda survey: (report(survey, []), " ".join(capsys.readouterr().out.split()))


def test_sound_readings_pass_even_if_the_meter_lags_a_step(verdict):
    is_well, said = verdict(heard(*[SUNNY] * 5, NIGHT | {"grid": -3.0}, *[NIGHT] * 5))
    assert is_well
    assert "battery/store power_kw 0 kW 0 s" in said
    assert "leaves 0.80 kW for the building" in said


@pytest.mark.parametrize(
    ("moments", "cause"),
    [
        ([NIGHT | {"grid": -11.8}], "grid has the wrong sign"),
        ([NIGHT | {"grid": 11800}], "grid is in W, 1,000 times too large"),
        ([NIGHT | {"grid": 0.0118}], "grid is 1,000 times too small"),
        ([NIGHT | {"bay": 11000}], "bay is in W, 1,000 times too large"),
        ([SUNNY | {"roof": -8}], "roof has the wrong sign"),
        ([SUNNY | {"roof": 0.008}], "roof is 1,000 times too small"),
        ([NIGHT | {"grid": 14.8, "store": -3, "load": 0.8}], "store has the wrong sign"),
        ([NIGHT] * 3 + [NIGHT | {"grid": 14.8, "store": -3}] * 3, "store has the wrong sign"),
    ],
)
def test_one_wrong_sign_or_unit_is_named(verdict, moments, cause):
    is_well, said = verdict(heard(*moments))
    assert not is_well
    assert re.search(r"Likely cause: (.*) \d problem", said)[1] == cause


def test_watts_in_several_places_do_not_hide_a_wrong_sign(verdict):
    _, said = verdict(heard(NIGHT | {"grid": -11800, "bay": 11000}))
    assert all(text in said for text in ("grid is in W", "bay is in W", "grid has the wrong sign"))


def test_a_source_that_the_site_file_lacks_is_blamed_on_no_device(verdict):
    _, said = verdict(heard(NIGHT | {"grid": 4.0}))
    assert "7.00 kW more is used or exported than is supplied. No single sign or unit" in said


def test_a_chargers_currents_show_that_its_power_is_too_small(verdict):
    survey = heard(NIGHT)
    say(survey, "charger/bay/state", {"power_kw": 0.011, "current_a": [16, 16, 16]})
    assert "its currents mean 11.0 kW, so power_kw is 1,000 times too small" in verdict(survey)[1]


def test_what_is_absent_old_or_offline_is_told_apart(verdict):
    survey = heard({"grid": 1.0, "bay": 0.0})
    say(survey, "pv/roof/state", {"power_kw": 1}, retained=True)
    say(survey, "charger/bay/availability", {"online": False}, 1)
    survey.sample(NOW_S + 600)
    is_well, said = verdict(survey)
    assert not is_well
    assert "no power_kw or soc_pct; expected on wattward/home/battery/store/state" in said
    assert "pv/roof: power_kw is only a retained value" in said
    assert "grid: power_kw is stale" in said
    assert "charger/bay: it says that it is offline" in said
    assert "unchecked without grid, roof, store" in said


def test_a_heartbeat_vouches_for_an_old_value(verdict):
    survey = heard(NIGHT)
    for stem in STEMS.values():
        say(survey, f"{stem}/availability", {"online": True}, 600)
    survey.sample(NOW_S + 600)
    assert verdict(survey)[0]


MIXED = """
name: home
grid: {max_import_kw: 30}
chargers: [{id: goe, max_current_a: 16}, {id: mute, max_current_a: 16}, {id: bay, max_kw: 11}]
links:
  - {device: goe, profile: go-e, with: {serial: 111}}
  - {device: mute, profile: go-e, with: {serial: 222}}
ocpp:
  listen: 127.0.0.1:%d
  stations: [{id: CP1, chargers: [bay], password_env: CP1_PASSWORD}]
"""
PASSWORD = "sixteen-letters-or-more"
CHATTER = {
    "wattward/home/grid/state": '{"power_kw": -11.8}',
    "wattward/home/charger/typo/state": '{"power_kw": 1}',
    "go-eCharger/111/car": "2",
    "go-eCharger/111/nrg": json.dumps([230] * 4 + [16] * 3 + [0] * 4 + [11040] + [0] * 4),
    "go-eCharger/111/rbt": "5000",
}


async def play_station(port, calls):
    """Connects once the check listens, and notes what it is asked until it is hung up on."""
    status = {"connectorId": 1, "errorCode": "NoError", "status": "Available"}
    url = f"ws://CP1:{PASSWORD}@{LOOPBACK}:{port}/CP1"
    async with await connect(url, subprotocols=["ocpp1.6"], proxy=None) as socket:
        boot = {"chargePointVendor": "test", "chargePointModel": "test"}
        await socket.send(json.dumps([2, "0", "BootNotification", boot]))
        await socket.send(json.dumps([2, "1", "StatusNotification", status]))
        async for frame in socket:
            if (call := json.loads(frame))[0] == 2:
                calls.append(call[2])
                await socket.send(json.dumps([4, call[1], "NotSupported", "", {}]))


def test_it_hears_own_topics_a_vendor_and_ocpp_and_commands_nothing(tmp_path):
    (tmp_path / "site.yaml").write_text(MIXED % (port := free_port()))
    client, topics, calls = paho.Client(paho.CallbackAPIVersion.VERSION2), set(), []
    client.on_message = lambda _client, _data, message: topics.add(message.topic)

    def talk():
        for _ in range(10):
            for topic, payload in CHATTER.items():
                client.publish(topic, payload, qos=1).wait_for_publish()
            ended.wait(0.1)

    def keep_connecting():
        while not ended.wait(0.05):
            with suppress(OSError):
                return asyncio.run(play_station(port, calls))
        return None

    with Broker("mosquitto", tmp_path) as broker:
        client.connect(LOOPBACK, broker.port)
        client.subscribe("#")
        client.loop_start()
        command = wattward("check", tmp_path, "--live", "--broker", broker.url, "--seconds", 99)
        ended, station = threading.Event(), threading.Thread(target=keep_connecting, daemon=True)
        try:
            with Process(command, tmp_path / "out", CP1_PASSWORD=PASSWORD) as check:
                station.start()
                eventually(lambda: calls)
                talk()
                assert check.stop(signal.SIGINT) == 1
        finally:
            ended.set()
            client.disconnect()
            client.loop_stop()
    said = " ".join(check.output.split())
    assert "charger/goe power_kw 11.04 kW" in said
    assert "charger/bay plugged no" in said
    assert "charger/mute: no power_kw; expected on go-eCharger/222/nrg" in said
    assert "charger/typo/state: the site file has no such device" in said
    assert "grid has the wrong sign" in said
    assert topics == set(CHATTER)
    assert all(call.startswith(("Get", "Trigger")) for call in calls)
    assert sorted(path.name for path in tmp_path.glob("[!m]*")) == ["out", "site.yaml"]


def test_a_broker_that_refuses_the_login_is_bad_input(tmp_path):
    (tmp_path / "site.yaml").write_text("name: home\ngrid: {max_import_kw: 30}")
    with Broker("mosquitto", tmp_path, "allow_anonymous false") as broker:
        result = run(wattward("check", tmp_path, "--live", "--broker", broker.url))
    assert result.returncode == 2
    assert "check the user name and password" in result.stderr
    assert "Traceback" not in result.stderr
