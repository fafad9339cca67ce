"""What is known of one connector, and what the controller is told of it."""

import math

from wattward.control.events import ChargerReading, Heartbeat
from wattward.links.edge import Port
from wattward.links.ocpp.ledger import Ledger, Transaction
from wattward.links.ocpp.metering import Sample

CLOCK_SLACK_S = 60  # how far a station's clock may be off
_STANDBY_KW = 0.1


class Connector:
    def __init__(self, number: int, charger: str, port: Port, ledger: Ledger) -> None:
        self.number, self.charger, self._port, self._ledger = number, charger, port, ledger
        self.plugged: bool | None = None
        self.is_idle = False  # known to draw nothing, so that no meter values are needed
        self.may_draw = False  # even without a transaction that we know of
        self.told_s = -math.inf  # when the controller last heard its power
        self._newest_s = -math.inf

    @property
    def transaction(self) -> Transaction | None:
        return self._ledger.running(self.charger)

    @property
    def is_in_use(self) -> bool:
        return bool(self.transaction or (self.plugged and not self.is_idle))

    def begin(self, transaction: Transaction) -> None:
        """Or go on with one of which more is known now."""
        self._ledger.note(self.charger, transaction)

    def end(self, register_kwh: float | None) -> None:
        self.is_idle, self.may_draw = True, False
        self._tell(Sample(power_kw=0.0, register_kwh=register_kwh))
        self._ledger.note(self.charger, None)

    def take_status(self, *, plugged: bool | None, is_idle: bool, may_draw: bool) -> None:
        if plugged is False and self.plugged is not False:
            self._ledger.note(self.charger, None)  # its end may have been lost
        self.plugged = self.plugged if plugged is None else plugged
        self.is_idle, self.may_draw = is_idle, may_draw
        self.repeat()

    def take_sample(self, sample: Sample, stale_after_s: float) -> None:
        """A station sends its backlog after an outage, and none of that is the present."""
        now_s = self._port.now_s()
        time_s = now_s if sample.time_s is None else sample.time_s
        slack_s = max(CLOCK_SLACK_S, stale_after_s)
        if abs(time_s - now_s) > slack_s:
            problem = f"a meter value is dated {time_s - now_s:+.0f} s from now; check its clock"
            self._port.dropped("out_of_order", f"ocpp/{self.charger}", problem)
            return
        if time_s < self._newest_s <= now_s + slack_s:
            return
        self._newest_s = time_s
        if (sample.power_kw or 0) > _STANDBY_KW:
            self.is_idle = False
        if (running := self.transaction) and running.start_kwh is None:
            self.begin(running.model_copy(update={"start_kwh": sample.register_kwh}))
        self._tell(sample)

    def repeat(self) -> None:
        self._tell(Sample(power_kw=0.0, current_a=(0.0, 0.0, 0.0)) if self.is_idle else Sample())

    def lose(self) -> None:
        self.told_s = -math.inf
        self._port.tell(Heartbeat(self.charger, online=False))

    def _tell(self, sample: Sample) -> None:
        running, session_kwh = self.transaction, None
        if running and running.start_kwh is not None and sample.register_kwh is not None:
            session_kwh = round(max(0.0, sample.register_kwh - running.start_kwh), 6)
        reading = ChargerReading(
            self.charger,
            plugged=self.plugged,
            power_kw=sample.power_kw,
            session_kwh=session_kwh,
            soc_pct=sample.soc_pct,
            current_a=sample.current_a,
            driver=running.driver if running else None,
        )
        if sample.power_kw is not None:
            self.told_s = self._port.now_s()
        if reading != ChargerReading(self.charger):
            self._port.tell(reading)
