"""A loadpoint of evcc. It acts once a cycle, retains everything, and refuses without a word."""

from typing import Any

from wattward.control.decision import Setpoint
from wattward_sim.standins.box import Box, Scene, pilot

_MIN_A = 6.0


class Evcc(Box):
    will = ("evcc/status", "offline")

    def __init__(self, charger: str, loadpoint: int = 1, cycle_s: float = 30) -> None:
        super().__init__()
        self._stem, self._charger, self._cycle_s = f"evcc/loadpoints/{loadpoint}", charger, cycle_s
        self.settings: dict[str, Any] = {"mode": "pv", "maxCurrent": 16.0, "phasesConfigured": 3}
        self.listens = [f"{self._stem}/{key}/set" for key in self.settings]
        self.offered_a, self.reaches_charger = 0.0, True

    def hear(self, topic: str, text: str, retained: bool) -> None:
        if not text:
            return
        match topic.split("/")[-2]:
            case "mode" if text in ("off", "now", "minpv", "pv"):
                self.settings["mode"] = text
            case "maxCurrent" if float(text) >= _MIN_A:
                self.settings["maxCurrent"] = float(text)
            case "phasesConfigured" if text in ("1", "3"):
                self.settings["phasesConfigured"] = int(text)
        self.say(topic, "", retained=True)

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        if self.is_time_for("control", self._cycle_s):
            by_mode = {"now": self.settings["maxCurrent"], "minpv": _MIN_A}
            self.offered_a = by_mode.get(self.settings["mode"], 0.0)
        return [pilot(self._charger, self.offered_a, self.settings["phasesConfigured"])]

    def report(self, scene: Scene) -> None:
        reading, values = scene[self._charger], dict(self.settings)
        self.say_if_changed("evcc/status", "online", retained=True)
        is_cycle = self.is_time_for("publish", self._cycle_s)
        if is_cycle and self.reaches_charger:
            self.say(f"{self._stem}/chargePower", round(1000 * reading.power_kw), retained=True)
            values["connected"] = reading.plugged
            values["chargedEnergy"] = round(1000 * (reading.session_kwh or 0))
            values["vehicleSoc"] = reading.soc_pct or 0
        for key, value in values.items():
            self.say_if_changed(f"{self._stem}/{key}", value, retained=True)
        if is_cycle:
            self.say("evcc/updated", int(self.now_s), retained=True)
