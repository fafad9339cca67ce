"""Devices behind Zigbee2MQTT. Each message repeats the cached fields, old ones among them."""

import json
from typing import Any

from wattward.control.decision import Setpoint
from wattward.site.loads import SwitchedLoad
from wattward_sim.standins.box import Box, Scene, lasting


class ZigbeeDevice(Box):
    """As it stands, a thermometer."""

    def __init__(self, name: str, load: SwitchedLoad) -> None:
        super().__init__()
        self._topic, self._load = f"zigbee2mqtt/{name}", load
        self.listens = [f"{self._topic}/set", f"{self._topic}/get"]
        self.will = (f"{self._topic}/availability", json.dumps({"state": "offline"}))
        self.state: dict[str, Any] = {"linkquality": 90}
        self._is_asked = False

    def sense(self, reading: Any) -> None:
        if self.is_time_for("temperature", 600):
            self.state["temperature"] = round(reading.temperature_c, 1)

    def hear(self, topic: str, text: str, retained: bool) -> None:
        if topic.endswith("/set"):
            self.state |= {k: v for k, v in json.loads(text).items() if k in self.state}
        self._is_asked = True

    def report(self, scene: Scene) -> None:
        self.say_if_changed("zigbee2mqtt/bridge/state", "online", retained=True)  # the old form
        self.say_if_changed(f"{self._topic}/availability", {"state": "online"}, retained=True)
        self.sense(scene[self._load.id])
        say, self._is_asked = self.say if self._is_asked else self.say_if_changed, False
        say(self._topic, self.state)


class ZigbeePlug(ZigbeeDevice):
    def __init__(self, name: str, load: SwitchedLoad) -> None:
        super().__init__(name, load)
        self.state |= {"state": "OFF", "power": 0}

    @property
    def is_on(self) -> bool:
        return bool(self.state["state"] == "ON")

    def sense(self, reading: Any) -> None:
        if self.is_on and self.is_time_for("power", 10):  # once off, the last power stays cached
            self.state["power"] = round(1000 * reading.power_kw)

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        return [lasting(self._load.kind, self._load.id, self._load.power_kw * self.is_on)]


class ZigbeeThermostat(ZigbeeDevice):
    def __init__(
        self, name: str, load: SwitchedLoad, key: str = "occupied_heating_setpoint"
    ) -> None:
        super().__init__(name, load)
        self._key = key
        self.state |= {key: 20, "system_mode": "heat", "running_state": "idle"}

    def sense(self, reading: Any) -> None:
        if self.is_time_for("temperature", 600):
            self.state["local_temperature"] = round(reading.temperature_c, 1)
        self.state["running_state"] = "heat" if reading.power_kw else "idle"

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        is_cold = scene[self._load.id].temperature_c < self.state[self._key]
        return [lasting("thermal", self._load.id, self._load.power_kw * is_cold)]
