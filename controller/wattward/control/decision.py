"""What comes out of one control cycle."""

from dataclasses import dataclass

from wattward.site.base import Kind


@dataclass(frozen=True, slots=True)
class Setpoint:
    kind: Kind
    device: str
    power_kw: float  # for PV and wind, the most that it may supply
    reason: str
    valid_until_s: float
    current_a: float | None = None  # chargers only
    phases: int | None = None  # chargers that can switch phases only
    self_consumption: bool = False  # go back to your own meter, thermostat or programme


@dataclass(frozen=True, slots=True)
class Alert:
    """A fault, or a car that will miss its target. Raised once, until its cause has cleared."""

    key: str
    message: str


@dataclass(frozen=True, slots=True)
class Quote:
    """Where a request in the queue `device` stands."""

    device: str
    driver: str
    state: str  # waiting, offered, accepted, refused, lapsed or withdrawn
    charger: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    energy_kwh: float | None = None
    price_per_kwh: float | None = None
    answer_by_s: float | None = None


@dataclass(frozen=True, slots=True)
class Decision:
    setpoints: tuple[Setpoint, ...]  # one per controllable device, cuts before raises
    due: tuple[Setpoint, ...]  # those that changed or are about to expire, in the same order
    reasons: tuple[str, ...]  # why the status is degraded; none if it is online
    alerts: tuple[Alert, ...]
    quotes: tuple[Quote, ...] = ()  # those that have changed
