"""What anyone on the broker can see of a site."""

import contextlib
import json

from wattward.control import events as e
from wattward.control.decision import Setpoint
from wattward.control.plausible import Rejected
from wattward.links import topics
from wattward.links.endpoint import Endpoint
from wattward.links.inbox import Inbox
from wattward.links.messages import Codec
from wattward.links.mqtt import MqttLink
from wattward.links.topics import Message
from wattward.site.model import Site


class Watcher:
    def __init__(self, site: Site, endpoint: Endpoint) -> None:
        self.codec = codec = Codec(site)
        self.status = "offline"
        self.plans = 0
        self.grid_kw = self.pv_kw = 0.0
        self.battery = e.BatteryReading("", 0.0, 0.0)
        self.cars: dict[str, e.ChargerReading] = {}
        self.requests: dict[str, e.Request] = {}
        self.setpoints: dict[str, Setpoint] = {}
        others = [codec.setpoint_topic("charger", name) for name in site.charger]
        others += [codec.prefix + topics.STATUS, codec.prefix + topics.PLAN]
        self._inbox = Inbox(codec.max_bytes | dict.fromkeys(others, topics.MAX_SERIES_BYTES))
        self.link = MqttLink(endpoint, self._inbox, {codec.prefix + "#": 0})

    @property
    def cars_kw(self) -> float:
        return sum(car.power_kw or 0.0 for car in self.cars.values())

    @property
    def load_kw(self) -> float:
        return self.grid_kw + self.pv_kw - self.cars_kw - (self.battery.power_kw or 0.0)

    def catch_up(self) -> None:
        for message in self._inbox.take():
            with contextlib.suppress(Rejected):
                self._take(message)

    def _take(self, message: Message) -> None:
        topic = message.topic.removeprefix(self.codec.prefix)
        if topic == topics.STATUS:
            self.status = json.loads(message.payload)["state"]
        elif topic == topics.PLAN:
            self.plans += 1
        elif topic.endswith("/set"):
            setpoint = self.codec.decode_setpoint(message)
            self.setpoints[setpoint.device] = setpoint
        else:
            self._note(self.codec.decode_event(message))

    def _note(self, event: e.Event) -> None:
        match event:
            case e.MeterReading():
                self.grid_kw = event.power_kw or 0.0
            case e.PvReading():
                self.pv_kw = event.power_kw
            case e.BatteryReading():
                self.battery = event
            case e.ChargerReading(plugged=True):
                self.cars[event.device] = event
            case e.ChargerReading():
                self.cars.pop(event.device, None)
            case e.Request():
                self.requests[event.device] = event
