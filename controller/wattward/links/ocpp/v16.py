"""OCPP 1.6J."""

from collections.abc import Mapping

from wattward.links.ocpp import fields
from wattward.links.ocpp.dialect import Abilities, Dialect, Handler
from wattward.links.ocpp.ledger import Transaction
from wattward.links.ocpp.profiles import Profile
from wattward.links.ocpp.rpc import Request
from wattward.links.payloads import Body

_IN_TRANSACTION = ("Charging", "SuspendedEV", "SuspendedEVSE")
_PLUGGED: dict[str, bool | None] = {
    **dict.fromkeys(("Available", "Reserved"), False),
    **dict.fromkeys(("Preparing", "Finishing", *_IN_TRANSACTION), True),
    **dict.fromkeys(("Unavailable", "Faulted"), None),
}
_MEASURANDS, _INTERVAL = "MeterValuesSampledData", "MeterValueSampleInterval"
_KEYS = (
    "ChargingScheduleAllowedChargingRateUnit",
    "ChargeProfileMaxStackLevel",
    _MEASURANDS,
    _INTERVAL,
)


class V16(Dialect):
    version = "1.6"
    acknowledged = frozenset(
        {
            "DiagnosticsStatusNotification",
            "FirmwareStatusNotification",
            "LogStatusNotification",
            "SecurityEventNotification",
            "SignedFirmwareStatusNotification",
        }
    )

    def handlers(self) -> Mapping[str, Handler]:
        return {
            "Authorize": self._authorize,
            "StatusNotification": self._status,
            "StartTransaction": self._start,
            "StopTransaction": self._stop,
            "MeterValues": self._meter_values,
        }

    def ask_abilities(self) -> Request:
        return "GetConfiguration", {"key": list(_KEYS)}

    def read_abilities(self, answer: Body) -> Abilities:
        values = {
            fields.text(entry.get("key")).lower(): fields.text(entry.get("value"))
            for entry in fields.parts(answer.get("configurationKey"))
        }
        return Abilities.read(*(values.get(key.lower(), "") for key in _KEYS))

    def set_measurands(self, measurands: str) -> Request:
        return "ChangeConfiguration", {"key": _MEASURANDS, "value": measurands}

    def set_interval(self, seconds: int) -> Request:
        return "ChangeConfiguration", {"key": _INTERVAL, "value": str(seconds)}

    def is_set(self, answer: Body) -> bool:
        return answer.get("status") in ("Accepted", "RebootRequired")

    def ask_status(self, connector: int) -> list[Request]:
        return [_trigger("StatusNotification", connector)]

    def ask_meter(self, connector: int) -> Request:
        return _trigger("MeterValues", connector)

    def set_profile(self, profile: Profile) -> Request:
        body = {"chargingProfileId": profile.id, "chargingSchedule": profile.schedule}
        if (transaction := fields.whole(profile.transaction)) is not None:
            body["transactionId"] = transaction
        wrapped = {"connectorId": profile.connector, "csChargingProfiles": body | profile.terms}
        return "SetChargingProfile", wrapped

    def clear_profile(self, profile_id: int) -> Request:
        return "ClearChargingProfile", {"id": profile_id}

    def clear_defaults(self, level: int) -> Request:
        criteria = {"chargingProfilePurpose": "TxDefaultProfile", "stackLevel": level}
        return "ClearChargingProfile", criteria

    def _authorize(self, body: Body) -> Body:
        return {"idTagInfo": self._verdict(fields.text(body.get("idTag")))}

    def _status(self, body: Body) -> Body:
        connector = self.station.connector(fields.required_whole(body, "connectorId"))
        if connector and (status := fields.text(body.get("status"))) in _PLUGGED:
            self._note_health(connector, status)
            connector.take_status(
                plugged=_PLUGGED[status],
                is_idle=status != "Charging",
                may_draw=status in _IN_TRANSACTION,
            )
        return {}

    def _start(self, body: Body) -> Body:
        station, tag = self.station, fields.text(body.get("idTag"))
        connector = station.connector(fields.required_whole(body, "connectorId"))
        began, start_kwh = fields.text(body.get("timestamp")), _kwh(body.get("meterStart"))
        running = connector.transaction if connector else None
        is_repeat = running and (running.began, running.start_kwh) == (began, start_kwh)
        if not running or not is_repeat:
            driver = station.driver_of(tag)
            running = Transaction(
                id=str(station.ledger.new_id()),
                began=began,
                start_kwh=start_kwh,
                driver=driver or None,
                is_allowed=driver is not None,
            )
        if connector:
            connector.begin(running)
            connector.repeat()
        return {"transactionId": fields.whole(running.id) or 0, **self._authorize(body)}

    def _stop(self, body: Body) -> Body:
        if connector := self.station.connector_in(fields.text(body.get("transactionId"))):
            connector.end(_kwh(body.get("meterStop")))
        return self._authorize(body) if body.get("idTag") else {}

    def _meter_values(self, body: Body) -> Body:
        if connector := self.station.connector(fields.required_whole(body, "connectorId")):
            named = fields.whole(body.get("transactionId")) or 0
            if named > 0 and connector.plugged is None:  # a station need not repeat its status
                connector.take_status(plugged=True, is_idle=False, may_draw=True)
            running = connector.transaction
            if named > 0 and connector.may_draw and not (running and running.id == str(named)):
                connector.begin(Transaction(id=str(named)))  # it began without us
            self._take_samples(connector, body)
        return {}


def _trigger(message: str, connector: int) -> Request:
    return "TriggerMessage", {"requestedMessage": message, "connectorId": connector}


def _kwh(watt_hours: object) -> float | None:
    return None if (amount := fields.number(watt_hours)) is None else amount / 1000
