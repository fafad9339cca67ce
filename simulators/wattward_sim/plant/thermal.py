"""A room or a tank. Its heater or cooler follows the setpoint, or else its own thermostat."""

import math
from zoneinfo import ZoneInfo

from wattward.control.events import Event, ThermalReading
from wattward.series.clock import HOUR_S
from wattward.series.timetable import occurrences
from wattward.site.loads import ThermalLoad
from wattward_sim.plant.device import Device
from wattward_sim.window import Window

_AT_EDGE_C = 1e-6


class ThermalStore(Device):
    def __init__(self, load: ThermalLoad, window: Window, zone: ZoneInfo) -> None:
        super().__init__(load.id)
        self._load, self._outdoor_c = load, window.outdoor_c
        self._draws = occurrences(load.draws, zone, window.start_s, window.end_s)
        self._lag_h = load.capacity_kwh_per_c / load.loss_kw_per_c
        self._ambient_c = self._draw_kw = 0.0
        self.temperature_c, self.outside_band_c_h = load.start_c, 0.0

    def settle(self, now_s: float, others_kw: float) -> None:
        load, setpoint = self._load, self.valid_setpoint(now_s)
        fixed_c = load.ambient_c
        self._ambient_c = float(self._outdoor_c.at(now_s)) if fixed_c is None else fixed_c
        while self._draws and self._draws[0].end_s <= now_s:
            del self._draws[0]
        self._draw_kw = sum(d.window.heat_kw for d in self._draws if d.start_s <= now_s < d.end_s)
        if setpoint and not setpoint.self_consumption:
            self.drawn_kw = load.power_kw * (setpoint.power_kw > 0)
        elif self.temperature_c <= load.min_c + _AT_EDGE_C:
            self.drawn_kw = load.power_kw * (load.mode == "heating")
        elif self.temperature_c >= load.max_c - _AT_EDGE_C:
            self.drawn_kw = load.power_kw * (load.mode == "cooling")

    def next_change_s(self, now_s: float) -> float:
        """A draw that begins or ends, or the moment at which it reaches an end of its band."""
        times_s = [s for draw in self._draws[:8] for s in (draw.start_s, draw.end_s) if s > now_s]
        final_c, now_c = self._final_c, self.temperature_c
        for edge_c in (self._load.min_c, self._load.max_c):
            if (edge_c - now_c) * (final_c - edge_c) > 0 and abs(edge_c - now_c) > _AT_EDGE_C:
                lags = math.log((now_c - final_c) / (edge_c - final_c))
                times_s.append(now_s + lags * self._lag_h * HOUR_S)
        return min([super().next_change_s(now_s), *times_s])

    def run(self, now_s: float, hours: float) -> None:
        load, before_c = self._load, self.temperature_c
        self.temperature_c += (before_c - self._final_c) * math.expm1(-hours / self._lag_h)
        mean_c = (before_c + self.temperature_c) / 2
        self.outside_band_c_h += hours * max(0.0, load.min_c - mean_c, mean_c - load.max_c)

    def report(self, now_s: float) -> list[Event]:
        outdoor_c = self._ambient_c if self._load.ambient_c is None else None
        return [ThermalReading(self.id, self.drawn_kw, self.temperature_c, outdoor_c)]

    @property
    def _final_c(self) -> float:
        """Where it would come to rest if nothing changed."""
        gain_kw = self._load.heat_kw * bool(self.drawn_kw) - self._draw_kw
        return self._ambient_c + gain_kw / self._load.loss_kw_per_c
