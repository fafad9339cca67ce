"""A converter. It draws its own loss, and carries whatever its bus needs, even above its rating."""

from wattward.control.events import Event
from wattward.site.grid import Converter
from wattward_sim.plant.device import Device


class Bridge(Device):
    def __init__(self, converter: Converter, members: list[Device]) -> None:
        super().__init__(converter.id)
        self._efficiency, self._members = converter.efficiency, members

    def settle(self, now_s: float, others_kw: float) -> None:
        dc_kw = sum(member.drawn_kw for member in self._members)
        input_kw = dc_kw / self._efficiency if dc_kw > 0 else -dc_kw
        self.drawn_kw = input_kw * (1 - self._efficiency)

    def run(self, now_s: float, hours: float) -> None:
        """It stores nothing."""

    def report(self, now_s: float) -> list[Event]:
        return []
