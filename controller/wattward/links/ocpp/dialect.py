"""What a version of OCPP must provide, and the answers that both versions share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from wattward.links.ocpp import fields
from wattward.links.ocpp.connector import Connector
from wattward.links.ocpp.metering import CURRENT, ENERGY, POWER, Sample, read_samples
from wattward.links.ocpp.profiles import Profile, Unit
from wattward.links.ocpp.rpc import Request
from wattward.links.ocpp.station import Station
from wattward.links.payloads import Body
from wattward.series.clock import iso

Handler = Callable[[Body], Body]

# The second is asked for only if the first is refused. Some firmware fails on unusual measurands.
MEASURANDS = (f"{ENERGY},{POWER},{CURRENT}", f"{ENERGY},{POWER}")
_HEARTBEAT_S = 60  # its answer sets the station's clock


@dataclass(frozen=True, slots=True)
class Abilities:
    units: tuple[Unit, ...] = ()  # none if the station does not say
    top_level: int | None = None
    measurands: str = ""
    interval_s: int | None = None

    @staticmethod
    def read(units: str, top_level: str, measurands: str, interval_s: str) -> "Abilities":
        words = {word.strip().lower() for word in units.split(",")}
        names: dict[Unit, set[str]] = {"A": {"a", "current"}, "W": {"w", "power"}}
        allowed = tuple(unit for unit in names if names[unit] & words)
        return Abilities(allowed, fields.whole(top_level), measurands, fields.whole(interval_s))


class Dialect(ABC):
    version: ClassVar[str]
    acknowledged: ClassVar[frozenset[str]]  # actions that need only an empty answer

    def __init__(self, station: Station) -> None:
        self.station = station
        self._handlers: Mapping[str, Handler] = {
            "BootNotification": self._boot,
            "Heartbeat": self._time,
            "DataTransfer": lambda _: {"status": "UnknownVendorId"},
            **dict.fromkeys(self.acknowledged, lambda _: {}),
            **self.handlers(),
        }

    def answer(self, action: str, body: Body) -> Body | None:
        """Raises `Rejected`."""
        self.station.stir()
        return handler(body) if (handler := self._handlers.get(action)) else None

    @abstractmethod
    def handlers(self) -> Mapping[str, Handler]: ...

    @abstractmethod
    def ask_abilities(self) -> Request: ...

    @abstractmethod
    def read_abilities(self, answer: Body) -> Abilities: ...

    @abstractmethod
    def set_measurands(self, measurands: str) -> Request: ...

    @abstractmethod
    def set_interval(self, seconds: int) -> Request: ...

    @abstractmethod
    def is_set(self, answer: Body) -> bool:
        """Whether a change of configuration was taken."""

    @abstractmethod
    def ask_status(self, connector: int) -> list[Request]: ...

    @abstractmethod
    def ask_meter(self, connector: int) -> Request: ...

    @abstractmethod
    def set_profile(self, profile: Profile) -> Request: ...

    @abstractmethod
    def clear_profile(self, profile_id: int) -> Request: ...

    @abstractmethod
    def clear_defaults(self, level: int) -> Request: ...

    def _boot(self, body: Body) -> Body:
        self.station.boot()
        return {"status": "Accepted", "interval": _HEARTBEAT_S, **self._time(body)}

    def _time(self, _: Body) -> Body:
        return {"currentTime": iso(self.station.port.now_s())}

    def _verdict(self, tag: str) -> Body:
        return {"status": "Invalid" if self.station.driver_of(tag) is None else "Accepted"}

    def _samples(self, body: Body) -> list[Sample]:
        return read_samples(body.get("meterValue"), self.station.site.grid.voltage_v)

    def _take_samples(self, connector: Connector, body: Body) -> None:
        for sample in self._samples(body)[-3:]:
            connector.take_sample(sample, self.station.site.control.stale_after_seconds)

    def _note_health(self, connector: Connector, status: str) -> None:
        problem = f"reports a fault at {connector.charger}" if status == "Faulted" else None
        self.station.set_fault(f"{connector.number}/status", problem)
