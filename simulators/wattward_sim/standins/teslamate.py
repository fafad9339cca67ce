"""TeslaMate. All is retained but `healthy`, and `plugged_in` is true at anyone's charger."""

from wattward_sim.standins.box import Box, Scene


class TeslaMate(Box):
    def __init__(self, charger: str, geofence: str = "Home", car: int = 1) -> None:
        super().__init__()
        self._stem, self._charger = f"teslamate/cars/{car}", charger
        self.geofence = geofence  # empty outside any

    def report(self, scene: Scene) -> None:
        reading = scene[self._charger]
        values = {"plugged_in": reading.plugged, "geofence": self.geofence}
        if reading.soc_pct is not None:
            values["battery_level"] = round(reading.soc_pct)
        for key, value in values.items():
            self.say_if_changed(f"{self._stem}/{key}", value, retained=True)
        if self.is_time_for("health", 60):
            self.say(f"{self._stem}/healthy", True)
