"""OpenDTU with one inverter. Out of reach, its status still follows from the last power."""

from wattward.control.decision import Setpoint
from wattward.site.devices import Pv
from wattward_sim.standins.box import Box, Scene, lasting


class OpenDtu(Box):
    will = ("solar/dtu/status", "offline")

    def __init__(self, serial: str, pv: Pv) -> None:
        super().__init__()
        self._stem, self._pv = f"solar/{serial}", pv
        kinds = ("nonpersistent", "persistent")
        self.listens = [f"{self._stem}/cmd/limit_{kind}_absolute" for kind in kinds]
        self.limit_w, self.flash_writes = 1000 * pv.peak_kw, 0
        self.is_reachable = True
        self._power_w = 0.0

    def fall_dark(self) -> None:
        """The inverter runs on its panels, and forgets its limit with them."""
        self.is_reachable, self._power_w, self.limit_w = False, 0.0, 1000 * self._pv.peak_kw

    def hear(self, topic: str, text: str, retained: bool) -> None:
        if self.is_reachable and not retained:
            self.limit_w = float(text)
            self.flash_writes += "limit_persistent" in topic

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        return [lasting("pv", self._pv.id, self.limit_w / 1000)]

    def report(self, scene: Scene) -> None:
        self.say_if_changed("solar/dtu/status", "online", retained=True)
        if not self.is_time_for("values", 5):
            return
        if self.is_reachable:
            self._power_w = round(1000 * scene[self._pv.id].power_kw, 1)
            self.say(f"{self._stem}/0/power", self._power_w, retained=True)
        values = {
            "status/reachable": int(self.is_reachable),
            "status/producing": int(self._power_w > 0),
            "status/limit_absolute": f"{self.limit_w:.2f}",
        }
        for key, value in values.items():
            self.say(f"{self._stem}/{key}", value, retained=True)
