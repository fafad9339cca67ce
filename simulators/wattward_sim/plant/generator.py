"""A generator that supplies what it is told, and stands still when it is told nothing."""

from wattward.control.events import Event, GeneratorReading
from wattward.site.devices import Generator
from wattward_sim.plant.device import Device


class Engine(Device):
    is_source = True

    def __init__(self, generator: Generator) -> None:
        super().__init__(generator.id)
        self._generator = generator

    def settle(self, now_s: float, others_kw: float) -> None:
        setpoint, generator = self.valid_setpoint(now_s), self._generator
        if setpoint and setpoint.power_kw > 0:
            self.drawn_kw = -min(generator.max_kw, max(generator.min_kw, setpoint.power_kw))
        else:
            self.drawn_kw = 0.0

    def run(self, now_s: float, hours: float) -> None:
        """It stores nothing."""

    def report(self, now_s: float) -> list[Event]:
        return [GeneratorReading(self.id, 0.0 - self.drawn_kw)]
