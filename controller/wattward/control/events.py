"""What the controller can be told. Links turn messages into these; times are seconds since 1970.

Sources (grid, PV, wind, generators) are positive when they supply, everything else when it draws.
"""

from dataclasses import dataclass
from typing import Literal

from wattward.series.slots import Slots
from wattward.tariff.prices import Published

Currents = tuple[float, float, float]
Mode = Literal["smart", "now", "solar", "off"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    time_s: float | None = None  # when it was measured, if the sender says
    retained: bool = False  # without a time of its own, such a value is of unknown age


@dataclass(frozen=True, slots=True)
class MeterReading(Reading):
    """The meter of the grid connection (`point` is "grid") or of a circuit."""

    point: str
    power_kw: float | None = None
    current_a: Currents | None = None  # L1, L2, L3; may be unsigned
    grid_up: bool | None = None


@dataclass(frozen=True, slots=True)
class LoadReading(Reading):
    """Everything that is not controlled."""

    power_kw: float


@dataclass(frozen=True, slots=True)
class PvReading(Reading):
    """Of PV or of a wind turbine."""

    device: str
    power_kw: float
    available_kw: float | None = None  # before curtailing, where the inverter knows


@dataclass(frozen=True, slots=True)
class GeneratorReading(Reading):
    device: str
    power_kw: float


@dataclass(frozen=True, slots=True)
class BatteryReading(Reading):
    device: str
    power_kw: float | None = None
    soc_pct: float | None = None


@dataclass(frozen=True, slots=True)
class ChargerReading(Reading):
    device: str
    plugged: bool | None = None
    power_kw: float | None = None
    session_kwh: float | None = None
    soc_pct: float | None = None
    capacity_kwh: float | None = None
    current_a: Currents | None = None  # at the charger's own terminals
    driver: str | None = None


@dataclass(frozen=True, slots=True)
class ThermalReading(Reading):
    device: str
    power_kw: float | None = None
    temperature_c: float | None = None
    outdoor_c: float | None = None


@dataclass(frozen=True, slots=True)
class ApplianceReading(Reading):
    device: str
    power_kw: float
    remaining_minutes: float | None = None  # of its job, where it knows


@dataclass(frozen=True, slots=True)
class Heartbeat(Reading):
    """A device that reports only changes says whether its last values still hold."""

    device: str
    online: bool = True


@dataclass(frozen=True, slots=True)
class Request(Reading):
    """A driver's wishes for a stay. What is left out stays as it was."""

    device: str
    departure_s: float | None = None
    energy_kwh: float | None = None  # the target, for the whole stay
    target_soc_pct: float | None = None
    max_energy_kwh: float | None = None  # the ceiling
    max_soc_pct: float | None = None
    min_soc_pct: float | None = None  # given only if the car may be discharged
    mode: Mode | None = None
    priority: int | None = None
    allow_discharge: bool | None = None


@dataclass(frozen=True, slots=True)
class JobRequest(Reading):
    """An appliance is ready to run. A time that has passed means as soon as possible."""

    device: str
    finish_by_s: float
    run_minutes: float | None = None  # 0 cancels


@dataclass(frozen=True, slots=True)
class TurnRequest(Reading):
    """A driver asks for a turn in the queue `device`."""

    device: str
    driver: str
    energy_kwh: float
    due_s: float
    ready_s: float | None = None  # now, if absent
    lateness_per_hour: float | None = None
    capacity_kwh: float | None = None
    soc_pct: float | None = None
    min_soc_pct: float | None = None  # given only if the car may be discharged
    max_soc_pct: float | None = None


@dataclass(frozen=True, slots=True)
class Answer(Reading):
    """A driver takes the turn that was offered, or withdraws from the queue."""

    device: str
    driver: str
    accept: bool


@dataclass(frozen=True, slots=True)
class Prices:
    published: Published


@dataclass(frozen=True, slots=True)
class Forecast:
    kind: Literal["load", "pv", "wind", "outdoor"]
    values: Slots


def forecast_key(kind: str) -> str:
    return "temperature_c" if kind == "outdoor" else "power_kw"


@dataclass(frozen=True, slots=True)
class OperatorLimit:
    """Replaces the grid operator's last limit. With nothing set, it lifts it."""

    max_import_kw: float | None = None
    max_export_kw: float | None = None
    max_controllable_kw: float | None = None  # what chargers and batteries take from the grid
    dimmed: bool = False  # §14a EnWG by relay contact: the formula gives the limit
    until_s: float | None = None


@dataclass(frozen=True, slots=True)
class ClockJump:
    """The wall clock moved by this much more than time passed."""

    by_s: float


@dataclass(frozen=True, slots=True)
class Started:
    """The controller begins to run, perhaps on stored state. Old readings no longer count."""


Event = (
    MeterReading
    | LoadReading
    | PvReading
    | GeneratorReading
    | BatteryReading
    | ChargerReading
    | ThermalReading
    | ApplianceReading
    | JobRequest
    | TurnRequest
    | Answer
    | Heartbeat
    | Request
    | Prices
    | Forecast
    | OperatorLimit
    | ClockJump
    | Started
)
