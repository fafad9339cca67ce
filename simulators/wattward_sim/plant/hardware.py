"""The place of a real device in the simulated building."""

from wattward.control import events as e
from wattward.control.events import ChargerReading, Event
from wattward_sim.plant.device import Device

Report = (
    e.BatteryReading
    | ChargerReading
    | e.PvReading
    | e.GeneratorReading
    | e.ThermalReading
    | e.ApplianceReading
)


class Hardware(Device):
    """It draws what it last said it drew, so that the simulated meters include it."""

    def __init__(self, device_id: str, is_source: bool) -> None:
        super().__init__(device_id)
        self.is_source = is_source
        self.phase_count: int | None = None
        self._reported_kw = 0.0

    def hear(self, report: Report) -> None:
        if report.power_kw is not None:
            self._reported_kw = report.power_kw
        if isinstance(report, ChargerReading):
            if report.plugged is False:
                self._reported_kw = 0.0
            self.phase_count = sum(abs(a) > 1 for a in report.current_a or ()) or None

    def settle(self, now_s: float, others_kw: float) -> None:
        self.valid_setpoint(now_s)
        self.drawn_kw = -self._reported_kw if self.is_source else self._reported_kw

    def run(self, now_s: float, hours: float) -> None:
        """It keeps its own state."""

    def report(self, now_s: float) -> list[Event]:
        return []
