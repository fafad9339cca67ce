"""What a simulated station says about an outlet, in each version."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field

from wattward.control.events import ChargerReading
from wattward.series.clock import iso
from wattward_sim.standins.ocpp_profiles import Body
from wattward_sim.standins.ocpp_wire import Call


@dataclass
class Charge:
    """A transaction."""

    began_s: float
    tag: str
    id: object = field(default_factory=lambda: str(uuid.uuid4()))  # 1.6 is given another
    events: int = 0
    is_allowed: bool = False

    def take_answer(self, answer: Body) -> None:
        self.id = answer.get("transactionId", self.id)
        if verdict := answer.get("idTagInfo") or answer.get("idTokenInfo"):
            self.is_allowed = verdict["status"] == "Accepted"


@dataclass
class Outlet:
    number: int
    reading: ChargerReading
    status: str = "Available"  # as 1.6 names it
    charge: Charge | None = None
    before_wh: float = 1_000_000.0  # the register when this stay began
    sampled_s: float = 0.0

    @property
    def register_wh(self) -> int:
        return round(self.before_wh + 1000 * (self.reading.session_kwh or 0))


class Messages16:
    def __init__(self, now_s: Callable[[], float], measurands: Callable[[], str]) -> None:
        self._now_s, self._measurands = now_s, measurands

    def boot(self) -> Call:
        return _call("BootNotification", chargePointVendor="Wattward", chargePointModel="Stand-in")

    def status(self, outlet: Outlet) -> Call:
        body = {"connectorId": outlet.number, "errorCode": "NoError", "status": outlet.status}
        return _call("StatusNotification", **body)

    def start(self, outlet: Outlet, charge: Charge) -> Call:
        body = {"connectorId": outlet.number, "idTag": charge.tag, "meterStart": outlet.register_wh}
        body |= {"timestamp": iso(self._now_s())}
        return Call("StartTransaction", lambda: body, charge.take_answer)

    def change(self, outlet: Outlet, charge: Charge) -> Call:
        return self.status(outlet)

    def sample(self, outlet: Outlet) -> Call:
        body = {"connectorId": outlet.number, "meterValue": self._meter_value(outlet)}
        if charge := outlet.charge:
            return Call("MeterValues", lambda: body | {"transactionId": charge.id})
        return Call("MeterValues", lambda: body)

    def stop(self, outlet: Outlet, charge: Charge) -> Call:
        body = {"meterStop": outlet.register_wh, "timestamp": iso(self._now_s())}
        return Call("StopTransaction", lambda: body | {"transactionId": charge.id})

    def _meter_value(self, outlet: Outlet) -> list[Body]:
        reading = outlet.reading
        values = [
            self._value("Energy.Active.Import.Register", outlet.register_wh, "Wh"),
            self._value("Power.Active.Import", 1000 * (reading.power_kw or 0), "W"),
        ]
        for terminal, current_a in enumerate(reading.current_a or (), start=1):
            values.append(self._value("Current.Import", current_a, "A") | {"phase": f"L{terminal}"})
        if reading.soc_pct is not None:
            values.append(self._value("SoC", reading.soc_pct, "Percent"))
        chosen = [value for value in values if value["measurand"] in self._measurands().split(",")]
        return [{"timestamp": iso(self._now_s()), "sampledValue": chosen}]

    def _value(self, measurand: str, amount: float, unit: str) -> Body:
        return {"measurand": measurand, "value": f"{amount:.2f}", "unit": unit}


class Messages201(Messages16):
    def boot(self) -> Call:
        station = {"vendorName": "Wattward", "model": "Stand-in"}
        return _call("BootNotification", reason="PowerUp", chargingStation=station)

    def status(self, outlet: Outlet) -> Call:
        return _call(
            "StatusNotification",
            timestamp=iso(self._now_s()),
            connectorStatus="Available" if outlet.status == "Available" else "Occupied",
            evseId=outlet.number,
            connectorId=1,
        )

    def start(self, outlet: Outlet, charge: Charge) -> Call:
        token = {"idToken": charge.tag, "type": "ISO14443"}
        return self._event(outlet, charge, "Started", "Authorized", idToken=token)

    def change(self, outlet: Outlet, charge: Charge) -> Call:
        return self._event(outlet, charge, "Updated", "ChargingStateChanged")

    def triggered(self, outlet: Outlet, charge: Charge) -> Call:
        return self._event(outlet, charge, "Updated", "Trigger")

    def sample(self, outlet: Outlet) -> Call:
        if outlet.charge:
            return self._event(outlet, outlet.charge, "Updated", "MeterValuePeriodic")
        return _call("MeterValues", evseId=outlet.number, meterValue=self._meter_value(outlet))

    def stop(self, outlet: Outlet, charge: Charge) -> Call:
        return self._event(outlet, charge, "Ended", "EVDeparted")

    def _event(self, outlet: Outlet, charge: Charge, kind: str, reason: str, **more: Body) -> Call:
        state = "EVConnected" if outlet.status == "Preparing" else outlet.status
        body: Body = {
            "eventType": kind,
            "timestamp": iso(self._now_s()),
            "triggerReason": reason,
            "seqNo": charge.events,
            "transactionInfo": {"transactionId": charge.id, "chargingState": state},
            "meterValue": self._meter_value(outlet),
        }
        if reason in ("Authorized", "Trigger"):
            body["evse"] = {"id": outlet.number, "connectorId": 1}
        charge.events += 1
        return Call("TransactionEvent", lambda: body | more, charge.take_answer)

    def _value(self, measurand: str, amount: float, unit: str) -> Body:
        return {"measurand": measurand, "value": round(amount, 2), "unitOfMeasure": {"unit": unit}}


def _call(action: str, **body: object) -> Call:
    return Call(action, lambda: body)
