"""How a simulated station answers the central system: its settings and its profiles."""

from collections.abc import Mapping
from dataclasses import dataclass

from wattward_sim.standins.ocpp_messages import Outlet
from wattward_sim.standins.ocpp_profiles import Body, Profile, ProfileStack

_IN_16 = {
    "RateUnit": "ChargingScheduleAllowedChargingRateUnit",
    "ProfileStackLevel": "ChargeProfileMaxStackLevel",
    "TxUpdatedMeasurands": "MeterValuesSampledData",
    "TxUpdatedInterval": "MeterValueSampleInterval",
}


@dataclass(frozen=True)
class Model:
    """What a station can do."""

    version: str = "1.6"
    units: str = "A"  # "A", "W" or "A,W"
    top_level: int = 3
    purposes: tuple[str, ...] = ("TxProfile", "TxDefaultProfile")
    tells_abilities: bool = True


class Firmware:
    def __init__(self, model: Model, outlets: Mapping[int, Outlet], voltage_v: float) -> None:
        self.model, self._outlets = model, outlets
        self.stack = ProfileStack(voltage_v)
        self.flash_writes = 0  # of settings, and of profiles that outlive a transaction
        self._settings = {
            "MeterValuesSampledData": "Energy.Active.Import.Register",
            "MeterValueSampleInterval": "60",
        }
        if model.tells_abilities:
            words = model.units.replace("A", "Current").replace("W", "Power")
            self._settings[_IN_16["RateUnit"]] = words if model.version == "1.6" else model.units
            self._settings[_IN_16["ProfileStackLevel"]] = str(model.top_level)

    @property
    def interval_s(self) -> int:
        return int(self._settings["MeterValueSampleInterval"])

    def measurands(self) -> str:
        return self._settings["MeterValuesSampledData"]

    def answer(self, action: str, body: Body) -> Body | None:
        match action:
            case "SetChargingProfile":
                return {"status": "Accepted" if self._take(Profile.read(body)) else "Rejected"}
            case "ClearChargingProfile":
                return {"status": "Accepted" if self._clear(body) else "Unknown"}
            case "GetConfiguration":
                known = self._settings.items()
                entries = [{"key": key, "readonly": False, "value": value} for key, value in known]
                return {"configurationKey": [e for e in entries if e["key"] in body["key"]]}
            case "ChangeConfiguration":
                return {"status": self._set(body["key"], body["value"])}
            case "GetVariables":
                return {"getVariableResult": list(map(self._get_variable, body["getVariableData"]))}
            case "SetVariables":
                return {"setVariableResult": list(map(self._set_variable, body["setVariableData"]))}
        return None

    def _take(self, profile: Profile) -> bool:
        model, outlet = self.model, self._outlets.get(profile.connector)
        is_possible = profile.unit in model.units and profile.purpose in model.purposes
        if not is_possible or profile.level > model.top_level:
            return False
        if profile.purpose != "TxProfile":
            self.flash_writes += 1
        elif not (outlet and outlet.charge and outlet.charge.id == profile.transaction):
            return False
        self.stack.put(profile)
        return True

    def _clear(self, body: Body) -> bool:
        criteria = body.get("chargingProfileCriteria", body)
        return self.stack.clear(
            id=body.get("id", body.get("chargingProfileId")),
            connector=criteria.get("connectorId", criteria.get("evseId")),
            purpose=criteria.get("chargingProfilePurpose"),
            level=criteria.get("stackLevel"),
        )

    def _set(self, key: str | None, value: str) -> str:
        if key not in ("MeterValuesSampledData", "MeterValueSampleInterval"):
            return "Rejected"
        self._settings[key] = value
        self.flash_writes += 1
        return "Accepted"

    def _get_variable(self, asked: Body) -> Body:
        if value := self._settings.get(_IN_16.get(asked["variable"]["name"], "")):
            return asked | {"attributeStatus": "Accepted", "attributeValue": value}
        return asked | {"attributeStatus": "UnknownVariable"}

    def _set_variable(self, asked: Body) -> Body:
        status = self._set(_IN_16.get(asked["variable"]["name"]), asked["attributeValue"])
        return {key: asked[key] for key in ("component", "variable")} | {"attributeStatus": status}
