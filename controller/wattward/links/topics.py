"""Wattward's MQTT topics, below `wattward/<site name>/`. A new kind of device is a few rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from wattward.control import events as e
from wattward.site.model import Site
from wattward.site.wiring import GRID

MAX_BYTES = 8 * 1024
MAX_SERIES_BYTES = 512 * 1024

PLAN, STATUS, ALERTS, SHADOW = "plan", "status", "alerts", "shadow"
SETPOINTS = "+/+/set"  # kind, id

Names = Callable[[Site], Iterable[str]]


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    retained: bool = False
    qos: int = 0


@dataclass(frozen=True, slots=True)
class Route:
    """Inbound topics of one kind. `+` is each of `names`, which the event holds in `key`."""

    pattern: str
    event: type[e.Event]
    key: str | None = None
    names: Names = lambda site: ("",)

    @property
    def is_series(self) -> bool:
        return self.event in (e.Prices, e.Forecast)

    @property
    def is_command(self) -> bool:
        return self.event in (e.Request, e.JobRequest, e.TurnRequest, e.Answer, e.OperatorLimit)

    @property
    def qos(self) -> int:
        """The broker keeps commands and series for an absent daemon. Readings would go stale."""
        return int(self.is_command or self.is_series)

    @property
    def max_bytes(self) -> int:
        return MAX_SERIES_BYTES if self.is_series else MAX_BYTES


def _reporter(stem: str, reading: type[e.Event], key: str, names: Names) -> tuple[Route, Route]:
    return (
        Route(f"{stem}/state", reading, key, names),
        Route(f"{stem}/availability", e.Heartbeat, "device", names),
    )


ROUTES = (
    *_reporter("grid", e.MeterReading, "point", lambda site: (GRID,)),
    *_reporter("circuit/+", e.MeterReading, "point", lambda site: site.circuit),
    *_reporter("pv/+", e.PvReading, "device", lambda site: (pv.id for pv in site.pv)),
    *_reporter("wind/+", e.PvReading, "device", lambda site: (wind.id for wind in site.wind)),
    *_reporter("generator/+", e.GeneratorReading, "device", lambda site: site.generator),
    *_reporter("battery/+", e.BatteryReading, "device", lambda site: site.battery),
    *_reporter("charger/+", e.ChargerReading, "device", lambda site: site.charger),
    *_reporter("thermal/+", e.ThermalReading, "device", lambda site: site.thermal_load),
    *_reporter("appliance/+", e.ApplianceReading, "device", lambda site: site.appliance),
    Route("appliance/+/request", e.JobRequest, "device", lambda site: site.appliance),
    Route("load/state", e.LoadReading),
    Route("charger/+/request", e.Request, "device", lambda site: site.charger),
    Route("queue/+/request", e.TurnRequest, "device", lambda site: site.queue),
    Route("queue/+/answer", e.Answer, "device", lambda site: site.queue),
    Route("prices", e.Prices),
    Route("forecast/+", e.Forecast, "kind", lambda site: ("load", "pv", "wind", "outdoor")),
    Route("limit", e.OperatorLimit),
)


def prefix(site: Site) -> str:
    return f"wattward/{site.name}/"
