"""Reads discovery as Home Assistant's MQTT integration does, and refuses what that refuses."""

import json
import re
import threading
from datetime import datetime

from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment
from paho.mqtt import client as paho

from support.processes import TIMEOUT_S, eventually

CONFIG_TOPIC = re.compile(r"(\w+)/(?:[a-zA-Z0-9_-]+/)?[a-zA-Z0-9_-]+/config")
DEVICE_KEYS = {"device", "origin", "components", "availability_topic", "state_topic", "qos"}
PLATFORMS = {"sensor", "number", "select", "text"}  # a release from before `datetime`
STATE_CLASSES = {
    "energy": {"total", "total_increasing", None},
    "monetary": {"total", None},
    "enum": {None},
}
JINJA = ImmutableSandboxedEnvironment(undefined=StrictUndefined)


class StandIn:
    """Entities are known by their device's name and their own."""

    def __init__(self, port, prefix="homeassistant"):
        self.heard, self.latest, self._prefix = [], {}, f"{prefix}/"
        self._subscribed = threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = self._note
        client.connect("127.0.0.1", port)

    def __enter__(self):
        self._client.loop_start()
        assert self._subscribed.wait(TIMEOUT_S)
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def say(self, topic, text, retain=False):
        self._client.publish(topic, text, 1, retain).wait_for_publish(TIMEOUT_S)

    def entities(self):
        found = {}
        for topic, text in self.latest.copy().items():
            if topic.startswith(self._prefix) and topic.endswith("/config") and text:
                platform = CONFIG_TOPIC.fullmatch(topic.removeprefix(self._prefix))[1]
                for entity in _entities(platform, json.loads(text)):
                    found[entity["device"]["name"], entity["name"]] = entity
        assert len({entity["unique_id"] for entity in found.values()}) == len(found)
        return found

    def devices(self):
        return {device for device, _ in self.entities()}

    def state(self, device, name):
        if not (entity := self.entities().get((device, name))):
            return "missing"
        if self.latest.get(entity["availability_topic"]) != "online":
            return "unavailable"
        if not (text := self.latest.get(entity["state_topic"])):
            return "unknown"
        if template := entity.get("last_reset_value_template"):
            assert datetime.fromisoformat(_render(template, text)).tzinfo
        return _checked(entity, _render(entity["value_template"], text))

    def expect(self, device, name, state):
        eventually(lambda: self.state(device, name) == state, 20)

    def attributes(self, device, name):
        return json.loads(self.latest[self.entities()[device, name]["json_attributes_topic"]])

    def set(self, device, name, value, retain=False):
        self.say(self.entities()[device, name]["command_topic"], value, retain)

    def _note(self, _client, _data, message):
        self.latest[message.topic] = message.payload.decode(errors="replace")
        self.heard.append(message.topic)


def _entities(platform, body):
    assert body["device"]["identifiers"]
    assert body["origin"]["name"]
    if platform != "device":
        return [body | {"platform": platform}]
    assert body.keys() <= DEVICE_KEYS
    for component in body["components"].values():
        assert component["platform"] in PLATFORMS
        state_class = component.get("state_class")
        assert state_class in STATE_CLASSES.get(component.get("device_class"), {state_class})
        assert ("command_topic" in component) == (component["platform"] != "sensor")
    return [body | component for component in body["components"].values()]


def _render(template, text):
    return JINJA.from_string(template).render(value=text, value_json=json.loads(text)).strip()


def _checked(entity, state):
    assert len(state) <= 255
    if entity["platform"] == "text":
        assert re.match(entity["pattern"], state)
    elif state == "None":
        return "unknown"
    if "options" in entity:
        assert state in entity["options"]
    if entity["platform"] == "datetime":
        assert datetime.fromisoformat(state).tzinfo
    if entity["platform"] == "number":
        assert entity["min"] <= float(state) <= entity["max"]
    return float(state) if "unit_of_measurement" in entity else state
