"""OCPP 2.0.1. Its EVSE, which serves one car at a time, is our connector."""

from collections.abc import Mapping

from wattward.control.plausible import Rejected
from wattward.links.ocpp import fields
from wattward.links.ocpp.connector import Connector
from wattward.links.ocpp.dialect import Abilities, Dialect, Handler
from wattward.links.ocpp.ledger import Transaction
from wattward.links.ocpp.profiles import Profile
from wattward.links.ocpp.rpc import Request
from wattward.links.ocpp.station import Station
from wattward.links.payloads import Body

_MAX_ID = 36
_PLUGGED = {"Occupied": True, "Available": False, "Reserved": False}
_MEASURANDS, _INTERVAL = "TxUpdatedMeasurands", "TxUpdatedInterval"
_COMPONENTS = {
    "RateUnit": "SmartChargingCtrlr",
    "ProfileStackLevel": "SmartChargingCtrlr",
    _MEASURANDS: "SampledDataCtrlr",
    _INTERVAL: "SampledDataCtrlr",
}


class V201(Dialect):
    version = "2.0.1"
    acknowledged = frozenset(
        {
            "ClearedChargingLimit",
            "FirmwareStatusNotification",
            "LogStatusNotification",
            "NotifyChargingLimit",
            "NotifyEvent",
            "NotifyMonitoringReport",
            "NotifyReport",
            "ReportChargingProfiles",
            "ReservationStatusUpdate",
            "SecurityEventNotification",
        }
    )

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._plug_in_use: dict[int, int | None] = {}  # an EVSE may have several

    def handlers(self) -> Mapping[str, Handler]:
        return {
            "Authorize": self._authorize,
            "StatusNotification": self._status,
            "TransactionEvent": self._transaction_event,
            "MeterValues": self._meter_values,
        }

    def ask_abilities(self) -> Request:
        return "GetVariables", {"getVariableData": [_variable(name) for name in _COMPONENTS]}

    def read_abilities(self, answer: Body) -> Abilities:
        values = {
            fields.text(fields.part(entry.get("variable")).get("name")).lower(): entry
            for entry in fields.parts(answer.get("getVariableResult"))
        }
        entries = (values.get(name.lower(), {}) for name in _COMPONENTS)
        return Abilities.read(*(fields.text(entry.get("attributeValue")) for entry in entries))

    def set_measurands(self, measurands: str) -> Request:
        return _set(_MEASURANDS, measurands)

    def set_interval(self, seconds: int) -> Request:
        return _set(_INTERVAL, str(seconds))

    def is_set(self, answer: Body) -> bool:
        results = fields.parts(answer.get("setVariableResult"))
        return any(r.get("attributeStatus") in ("Accepted", "RebootRequired") for r in results)

    def ask_status(self, connector: int) -> list[Request]:
        return [
            _trigger("TransactionEvent", {"id": connector}),
            _trigger("StatusNotification", {"id": connector, "connectorId": 1}),
        ]

    def ask_meter(self, connector: int) -> Request:
        return _trigger("MeterValues", {"id": connector})

    def set_profile(self, profile: Profile) -> Request:
        body = {"id": profile.id, "chargingSchedule": [{"id": profile.id, **profile.schedule}]}
        if profile.transaction:
            body["transactionId"] = profile.transaction[:_MAX_ID]
        wrapped = {"evseId": profile.connector, "chargingProfile": body | profile.terms}
        return "SetChargingProfile", wrapped

    def clear_profile(self, profile_id: int) -> Request:
        return "ClearChargingProfile", {"chargingProfileId": profile_id}

    def clear_defaults(self, level: int) -> Request:
        criteria = {"chargingProfilePurpose": "TxDefaultProfile", "stackLevel": level}
        return "ClearChargingProfile", {"chargingProfileCriteria": criteria}

    def _authorize(self, body: Body) -> Body:
        verdict = {"status": "Accepted"} if _asks_for_no_tag(body) else self._verdict(_tag(body))
        return {"idTokenInfo": verdict}

    def _status(self, body: Body) -> Body:
        if not (connector := self.station.connector(fields.required_whole(body, "evseId"))):
            return {}
        plug = fields.whole(body.get("connectorId"))
        status = fields.text(body.get("connectorStatus"))
        if status == "Occupied":
            self._plug_in_use[connector.number] = plug
        elif connector.plugged and self._plug_in_use.get(connector.number, plug) != plug:
            return {}
        self._note_health(connector, status)
        # During a transaction, only its events say whether current flows.
        is_idle = connector.is_idle if status == "Occupied" and connector.transaction else True
        plugged = _PLUGGED.get(status)
        # Some begin a transaction only once current flows, which a safe limit of 0 never allows.
        needs_a_start = bool(plugged) and not self.station.safe[connector.charger].current_a
        connector.take_status(plugged=plugged, is_idle=is_idle, may_draw=needs_a_start)
        return {}

    def _transaction_event(self, body: Body) -> Body:
        info = fields.part(body.get("transactionInfo"))
        if not (named := fields.text(info.get("transactionId"))):
            raise Rejected("malformed", "transactionInfo.transactionId is missing")
        connector = self._connector_of(body, named)
        if connector and body.get("eventType") != "Ended":
            self._follow(connector, named, body)
        elif connector and connector is self.station.connector_in(named):
            registers_kwh = [sample.register_kwh for sample in self._samples(body)]
            connector.end(max(filter(None, registers_kwh), default=None))
        return self._authorize(body) if "idToken" in body else {}

    def _connector_of(self, body: Body, transaction: str) -> Connector | None:
        """Only a transaction's first event need name its EVSE."""
        station, evse = self.station, fields.part(body.get("evse"))
        if (number := fields.whole(evse.get("id"))) is None:
            only = station.connectors[1] if len(station.connectors) == 1 else None
            return station.connector_in(transaction) or only
        if (plug := fields.whole(evse.get("connectorId"))) and number in station.connectors:
            self._plug_in_use[number] = plug
        return station.connector(number)

    def _follow(self, connector: Connector, named: str, body: Body) -> None:
        running = connector.transaction
        if not running or running.id != named:
            registers_kwh = (sample.register_kwh for sample in self._samples(body))
            running = Transaction(id=named, start_kwh=next(registers_kwh, None))
        if "idToken" in body and not _asks_for_no_tag(body):
            driver = self.station.driver_of(_tag(body))
            # Once a driver is known, a stranger's tag does not end the charge.
            if not running.driver:
                known = {"driver": driver or None, "is_allowed": driver is not None}
                running = running.model_copy(update=known)
        connector.begin(running)
        if state := fields.text(body["transactionInfo"].get("chargingState")):
            plugged = None if state == "Idle" else True
            connector.take_status(plugged=plugged, is_idle=state != "Charging", may_draw=True)
        self._take_samples(connector, body)

    def _meter_values(self, body: Body) -> Body:
        if connector := self.station.connector(fields.required_whole(body, "evseId")):
            self._take_samples(connector, body)
        return {}


def _tag(body: Body) -> str:
    return fields.text(fields.part(body.get("idToken")).get("idToken"))


def _asks_for_no_tag(body: Body) -> bool:
    """A station that starts by itself or by a button may still send a token, which is empty."""
    return fields.part(body.get("idToken")).get("type") == "NoAuthorization"


def _variable(name: str) -> Body:
    return {"component": {"name": _COMPONENTS[name]}, "variable": {"name": name}}


def _set(name: str, value: str) -> Request:
    return "SetVariables", {"setVariableData": [_variable(name) | {"attributeValue": value}]}


def _trigger(message: str, evse: Body) -> Request:
    return "TriggerMessage", {"requestedMessage": message, "evse": evse}
