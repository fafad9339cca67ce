"""Shelly meters and relays of generation 2. Under a steady load they speak only when asked."""

import json
from abc import abstractmethod
from typing import Any

from wattward.control.decision import Setpoint
from wattward.site.loads import SwitchedLoad
from wattward_sim.standins.box import VOLTAGE_V, Box, Scene, lasting, phase_watts


class Shelly(Box):
    def __init__(self, prefix: str) -> None:
        super().__init__()
        self.prefix, self._is_asked = prefix, False
        self.listens, self.will = [f"{prefix}/command"], (f"{prefix}/online", "false")

    @abstractmethod
    def components(self, scene: Scene) -> dict[str, dict[str, Any]]: ...

    def hear(self, topic: str, text: str, retained: bool) -> None:
        self._is_asked |= text == "status_update"

    def report(self, scene: Scene) -> None:
        self.say_if_changed(f"{self.prefix}/online", "true", retained=True)
        say, self._is_asked = self.say if self._is_asked else self.say_if_changed, False
        for name, status in self.components(scene).items():
            say(f"{self.prefix}/status/{name}", json.dumps(status))


class ShellyMeter(Shelly):
    def __init__(self, prefix: str, monophase: bool = False, backwards: bool = False) -> None:
        super().__init__(prefix)
        self._monophase, self._sign = monophase, -1 if backwards else 1

    def components(self, scene: Scene) -> dict[str, dict[str, Any]]:
        meter = scene["grid"]
        watts = [self._sign * power_w for power_w in phase_watts(meter)]
        clamps = [
            {"act_power": power_w, "current": round(abs(current_a), 3), "voltage": VOLTAGE_V}
            for power_w, current_a in zip(watts, meter.current_a, strict=True)
        ]
        if self._monophase:
            return {f"em1:{index}": {"id": index} | clamp for index, clamp in enumerate(clamps)}
        named = zip("abc", clamps, strict=True)
        status = {f"{phase}_{key}": value for phase, clamp in named for key, value in clamp.items()}
        return {"em:0": {"id": 0, **status, "n_current": None, "total_act_power": sum(watts)}}


class ShellyRelay(Shelly):
    def __init__(self, prefix: str, load: SwitchedLoad, has_meter: bool = True) -> None:
        super().__init__(prefix)
        self._load, self._has_meter, self.is_on = load, has_meter, False
        self.listens = [*self.listens, f"{prefix}/command/switch:0"]

    def hear(self, topic: str, text: str, retained: bool) -> None:
        super().hear(topic, text, retained)
        if topic.endswith("switch:0"):
            self.is_on = {"on": True, "off": False, "toggle": not self.is_on}.get(text, self.is_on)

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        return [lasting(self._load.kind, self._load.id, self._load.power_kw * self.is_on)]

    def components(self, scene: Scene) -> dict[str, dict[str, Any]]:
        metered = {"apower": 1000 * scene[self._load.id].power_kw} if self._has_meter else {}
        return {"switch:0": {"id": 0, "output": self.is_on} | metered}
