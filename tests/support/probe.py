"""A plain MQTT client that plays the devices. It shares no code with the product's link."""

import json
import threading
from typing import NamedTuple

from paho.mqtt import client as paho

from support.processes import TIMEOUT_S, eventually
from wattward.links.broker import LOOPBACK


class Heard(NamedTuple):
    topic: str
    body: object
    retained: bool
    qos: int


class Probe:
    """Topics are given and heard without `wattward/<site>/`."""

    def __init__(self, port, site, listen=("+/+/set", "status", "plan", "alerts", "shadow")):
        self.heard = []
        self._prefix = f"wattward/{site}/"
        self._subscribed = threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.reconnect_delay_set(1, 1)
        client.on_connect = lambda *_: client.subscribe([(self._prefix + t, 1) for t in listen])
        client.on_subscribe = lambda *_: self._subscribed.set()
        client.on_message = self._note
        client.connect(LOOPBACK, port)

    def __enter__(self):
        self._client.loop_start()
        assert self._subscribed.wait(TIMEOUT_S)
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def say(self, topic, body, qos=0, retain=False):
        payload = body if isinstance(body, bytes) else json.dumps(body)
        sent = self._client.publish(self._prefix + topic, payload, qos, retain)
        if qos:
            sent.wait_for_publish(TIMEOUT_S)

    def mark(self):
        """For `since`: only what is heard from now on."""
        return len(self.heard)

    def bodies(self, topic, since=0):
        return [heard.body for heard in self.heard[since:] if heard.topic == topic]

    def expect(self, topic, matches=lambda body: True, since=0):
        """Wait for a message, and return its body."""
        return eventually(lambda: next(filter(matches, self.bodies(topic, since)), None))

    def _note(self, _client, _data, message):
        try:
            body = json.loads(message.payload)
        except ValueError:
            body = message.payload
        topic = message.topic.removeprefix(self._prefix)
        self.heard.append(Heard(topic, body, bool(message.retain), message.qos))
