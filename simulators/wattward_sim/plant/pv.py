"""An inverter that supplies what the sun or the wind gives, up to its cap."""

from wattward.control.events import Event, PvReading
from wattward.series.slots import Slots
from wattward.site.devices import Pv
from wattward_sim.plant.device import Device


class Inverter(Device):
    is_source = True

    def __init__(self, pv: Pv, available_kw: Slots) -> None:
        super().__init__(pv.id)
        self._pv, self._series = pv, available_kw
        self.available_kw = 0.0

    def settle(self, now_s: float, others_kw: float) -> None:
        self.available_kw = output_kw = float(self._series.at(now_s))
        setpoint = self.valid_setpoint(now_s)
        # A cap at the rated peak is no cap: in cold sun the panels give more.
        if self._pv.curtailable and setpoint and setpoint.power_kw < self._pv.peak_kw:
            output_kw = min(output_kw, max(0.0, setpoint.power_kw))
        self.drawn_kw = -output_kw

    def run(self, now_s: float, hours: float) -> None:
        """It stores nothing."""

    def report(self, now_s: float) -> list[Event]:
        return [PvReading(self.id, -self.drawn_kw, self.available_kw)]
