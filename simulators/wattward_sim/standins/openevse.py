"""An OpenEVSE. It reports every 30 s and on events, raises a current of 0 to its minimum, merges
a claim with the last one, and by default drops it when the car leaves.
"""

import json
from typing import Any

from wattward.control.decision import Setpoint
from wattward_sim.standins.box import VOLTAGE_V, Box, Scene, pilot


class OpenEvse(Box):
    def __init__(self, short_id: str, charger: str, max_a: int = 16, phases: int = 3) -> None:
        super().__init__()
        self._base, self._charger = f"openevse-{short_id}", charger
        self._max_a, self._phases = max_a, phases
        self._announce = f"openevse/announce/{short_id}"
        self.will = (self._announce, json.dumps({"state": "disconnected"}))
        self.listens = [f"{self._base}/claim/set"]
        self.claim: dict[str, Any] = {}
        self.override: dict[str, Any] = {}  # the owner's
        self._event: tuple[int, int, bool] | None = None

    @property
    def offered_a(self) -> int:
        wanted = self.claim | self.override
        if wanted.get("state") == "disabled":
            return 0
        return min(self._max_a, max(6, int(wanted.get("charge_current", self._max_a))))

    def hear(self, topic: str, text: str, retained: bool) -> None:
        merged = {} if text == "release" else self.claim | json.loads(text)
        self.claim = {key: value for key, value in merged.items() if value != "clear"}

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        return [pilot(self._charger, self.offered_a, self._phases)]

    def report(self, scene: Scene) -> None:
        reading, base = scene[self._charger], self._base
        if self._event and self._event[2] and not reading.plugged:
            self.claim = {} if self.claim.get("auto_release", True) else self.claim
        awake = (3 if reading.power_kw else 2) if reading.plugged else 1
        state = awake if self.offered_a else 254
        self.say_if_changed(self._announce, {"state": "connected", "name": base}, retained=True)
        self.say_if_changed(f"{base}/claim", self.claim or {"state": "null"}, retained=True)
        before, self._event = self._event, (state, self.offered_a, reading.plugged)
        if self.is_time_for("status", 30) or self._event != before:
            current_a = 1000 * reading.power_kw / VOLTAGE_V / self._phases
            status = {
                "state": state,
                "vehicle": int(reading.plugged),
                "amp": round(1000 * current_a),
                "pilot": self.offered_a,
                "power": round(1000 * reading.power_kw, 1),
                "session_energy": round(1000 * (reading.session_kwh or 0), 1),
                "manual_override": int(bool(self.override)),
                "temp": False,
            }
            for key, value in status.items():
                self.say(f"{base}/{key}", value)
