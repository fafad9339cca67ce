"""DSMR-reader: two unsigned powers in kW, written as strings, retained, and perhaps queued."""

from collections import deque

from wattward.series.clock import iso
from wattward_sim.standins.box import Box, Scene


class DsmrReader(Box):
    def __init__(self) -> None:
        super().__init__()
        self.backlog = 0  # telegrams that wait in its queue
        self._queue: deque[dict[str, object]] = deque()

    def report(self, scene: Scene) -> None:
        meter = scene["grid"]
        if self.is_time_for("telegram", 1):
            telegram: dict[str, object] = {
                "timestamp": iso(int(self.now_s)),
                "electricity_currently_delivered": f"{max(0, meter.power_kw):.3f}",
                "electricity_currently_returned": f"{max(0, -meter.power_kw):.3f}",
            }
            for phase, current_a in enumerate(meter.current_a, start=1):
                telegram[f"phase_power_current_l{phase}"] = round(abs(current_a))
            self._queue.append(telegram)
        while len(self._queue) > self.backlog:
            self.say("dsmr/json", self._queue.popleft(), retained=True)
