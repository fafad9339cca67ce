"""A Tasmota plug. Unasked it reports every 300 s, and with several relays it sends arrays."""

from wattward.control.decision import Setpoint
from wattward.site.loads import SwitchedLoad
from wattward_sim.standins.box import Box, Scene, lasting


class Tasmota(Box):
    def __init__(self, name: str, load: SwitchedLoad, channels: int = 1) -> None:
        """The load is on the last channel."""
        super().__init__()
        self._name, self._load, self._channels = name, load, channels
        self._relay = "POWER" if channels == 1 else f"POWER{channels}"
        self.listens = [f"cmnd/{name}/{command}" for command in (self._relay, "STATUS", "STATE")]
        self.will = (f"tele/{name}/LWT", "Offline")
        self.is_on = self._is_asked = False

    def hear(self, topic: str, text: str, retained: bool) -> None:
        command = topic.rpartition("/")[2]
        if command == "STATUS":
            self._is_asked |= text == "10"
            return
        if command == self._relay and text:
            self.is_on = text.upper() in ("ON", "1")
        word = "ON" if self.is_on else "OFF"
        self.say(f"stat/{self._name}/RESULT", {self._relay: word})
        if command == self._relay:
            self.say(f"stat/{self._name}/{self._relay}", word)

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        return [lasting(self._load.kind, self._load.id, self._load.power_kw * self.is_on)]

    def report(self, scene: Scene) -> None:
        self.say_if_changed(f"tele/{self._name}/LWT", "Online", retained=True)
        power_w = round(1000 * scene[self._load.id].power_kw)
        shown = power_w if self._channels == 1 else [*[0] * (self._channels - 1), power_w]
        sensors = {"Time": "1970-01-01T00:00:00", "ENERGY": {"Power": shown, "Voltage": 230}}
        if self.is_time_for("telemetry", 300):
            self.say(f"tele/{self._name}/SENSOR", sensors)
        if self._is_asked:
            self.say(f"stat/{self._name}/STATUS10", {"StatusSNS": sensors})
        self._is_asked = False
