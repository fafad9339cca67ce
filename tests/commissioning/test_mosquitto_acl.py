"""config/mosquitto.acl, enforced by Mosquitto, with the daemon running under it."""

import json
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from paho.mqtt import client as paho

from support.brokers import Broker, find_mosquitto
from support.processes import TIMEOUT_S, Process, eventually, wattward
from wattward.links.broker import LOOPBACK

ACL = Path(__file__).parents[2] / "config/mosquitto.acl"
USERS = ("wattward", "wallbox", "other", "grid", "app", "homeassistant", "feeds", "operator")
PREFIX = "wattward/home/"
SITE = """
name: home
grid: {max_import_kw: 20}
chargers: [{id: wallbox, max_kw: 11}, {id: other, max_kw: 11}]
"""


class User:
    """Listens to all that the broker lets it hear."""

    def __init__(self, stack, broker, name):
        self.heard, subscribed = [], []
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.username_pw_set(name, f"{name}-password")
        client.on_message = lambda *m: self.heard.append((m[2].topic[len(PREFIX) :], m[2].payload))
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect(LOOPBACK, broker.port)
        client.subscribe(PREFIX + "#", 1)
        client.loop_start()
        stack.callback(client.loop_stop)
        stack.callback(client.disconnect)
        eventually(lambda: subscribed)

    def say(self, topic, body):
        self._client.publish(PREFIX + topic, json.dumps(body), 1).wait_for_publish(TIMEOUT_S)

    def bodies(self, topic):
        return [json.loads(payload) for heard, payload in self.heard if heard == topic]


@pytest.fixture
def guarded(tmp_path):
    (passwords := tmp_path / "passwords").write_text("".join(f"{u}:{u}-password\n" for u in USERS))
    passwords.chmod(0o600)
    subprocess.run([find_mosquitto("mosquitto_passwd"), "-U", passwords], check=True)
    (acl := Path(shutil.copy(ACL, tmp_path))).chmod(0o600)
    settings = f"allow_anonymous false\npassword_file {passwords}\nacl_file {acl}"
    with Broker("mosquitto", tmp_path, settings) as broker, ExitStack() as stack:
        yield broker, {name: User(stack, broker, name) for name in USERS}


def test_each_user_can_write_only_its_own_topics(guarded):
    allowed = {
        "wallbox": ["charger/wallbox/state", "charger/wallbox/availability"],
        "other": ["charger/other/state"],
        "grid": ["grid/state", "load/state"],
        "app": ["charger/wallbox/request", "queue/line/answer"],
        "homeassistant": ["home_assistant/charger_wallbox/mode/set"],
        "feeds": ["prices", "forecast/pv"],
        "operator": ["limit"],
    }
    reserved = ["charger/wallbox/set", "charger/other/set", "status", "plan"]
    users = guarded[1]
    for name in allowed:
        for topic in [*reserved, *(topic for own in allowed.values() for topic in own)]:
            users[name].say(topic, name)
    (daemon := users["wattward"]).say("end", "wattward")
    eventually(lambda: daemon.bodies("end"))
    passed = {(json.loads(payload), topic) for topic, payload in daemon.heard if topic != "end"}
    assert passed == {(name, topic) for name, own in allowed.items() for topic in own}


def test_the_daemon_charges_a_car_that_hears_only_its_own_setpoints(guarded, tmp_path):
    broker, users = guarded
    (tmp_path / "site.yaml").write_text(SITE)
    command = wattward("run", tmp_path, "--broker", broker.url, "--state-dir", tmp_path / "state")
    login = {"WATTWARD_MQTT_USERNAME": "wattward", "WATTWARD_MQTT_PASSWORD": "wattward-password"}
    wallbox, app = users["wallbox"], users["app"]
    with Process(command, tmp_path / "log", WATTWARD_HTTP="off", **login):
        eventually(lambda: app.bodies("status"))
        users["grid"].say("grid/state", {"power_kw": 1})
        users["other"].say("charger/other/state", {"plugged": False})
        wallbox.say("charger/wallbox/state", {"plugged": True, "power_kw": 0})
        app.say("charger/wallbox/request", {"mode": "now"})
        eventually(lambda: any(s["power_kw"] == 11 for s in wallbox.bodies("charger/wallbox/set")))
        eventually(lambda: users["other"].bodies("charger/other/set"))
    assert {topic for topic, _ in wallbox.heard} == {"charger/wallbox/set"}
