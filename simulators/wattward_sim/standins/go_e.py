"""A go-e Charger. Every key is retained, a current of 0 is refused, and writes may be locked."""

from wattward.control.decision import Setpoint
from wattward_sim.standins.box import VOLTAGE_V, Box, Scene, pilot

_ALLOWED = {"amp": range(6, 33), "frc": range(3), "psm": range(3)}


class GoE(Box):
    def __init__(self, serial: str, charger: str, prefix: str = "go-eCharger") -> None:
        super().__init__()
        self._stem, self._charger = f"{prefix}/{serial}", charger
        self.listens = [f"{self._stem}/{key}/set" for key in _ALLOWED]
        self.keys = {"amp": 16, "frc": 0, "psm": 0, "err": 0}
        self.is_read_only = False  # as it leaves the factory, it is

    @property
    def offered_a(self) -> int:
        return 0 if self.keys["frc"] == 1 else self.keys["amp"]

    def hear(self, topic: str, text: str, retained: bool) -> None:
        key = topic.split("/")[-2]
        if is_taken := not self.is_read_only and text.isdigit() and int(text) in _ALLOWED[key]:
            self.keys[key] = int(text)
        self.say(f"{self._stem}/{key}/result", "success" if is_taken else "refused")

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        return [pilot(self._charger, self.offered_a, 1 if self.keys["psm"] == 1 else 3)]

    def report(self, scene: Scene) -> None:
        reading = scene[self._charger]
        amperes = [round(a, 2) for a in reading.current_a or (0, 0, 0)]
        watts = [round(a * VOLTAGE_V) for a in amperes]
        idle = 4 if reading.session_kwh else 3
        state = {
            "car": (2 if reading.power_kw else idle) if reading.plugged else 1,
            "nrg": [230, 230, 230, 1, *amperes, *watts, 0, sum(watts), 99, 99, 99, 0],
        }
        if reading.plugged:  # otherwise it goes on showing the last stay
            state["wh"] = round(1000 * (reading.session_kwh or 0))
        for key, value in (self.keys | state).items():
            self.say_if_changed(f"{self._stem}/{key}", value, retained=True)
        if self.is_time_for("uptime", 1):
            self.say(f"{self._stem}/rbt", round(1000 * self.now_s) % 2**32, retained=True)
