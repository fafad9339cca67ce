"""Everything the controller knows. It is plain data: what is stored, and what a replay starts from.

Give every new field a default, so that stored state from an earlier release still opens.
"""

from dataclasses import dataclass, field

from wattward.control.events import Currents, Mode, OperatorLimit
from wattward.forecast.history import History
from wattward.planning.plan import Plan, Turn
from wattward.planning.problem import Course
from wattward.series.case import Job, Stay
from wattward.series.slots import Slots
from wattward.tariff.prices import Published

NEVER = -1e12  # a time long ago that JSON can hold


@dataclass(slots=True)
class Telemetry:
    """The last good values of one device or meter. None is unknown, never zero."""

    power_kw: float | None = None
    current_a: Currents | None = None
    power_s: float = NEVER  # when the power was measured
    seen_s: float = NEVER  # when it was last known to hold
    stamp_s: float = NEVER  # the sender's own latest time
    previous_kw: float | None = None
    available_kw: float | None = None
    soc_pct: float | None = None
    soc_s: float = NEVER
    zero_soc_since_s: float | None = None
    temperature_c: float | None = None
    temperature_s: float = NEVER
    plugged: bool | None = None
    is_outdated: bool = False  # from before a restart: no heartbeat can vouch for it
    is_overtaken: bool = False  # meters only: a setpoint has changed since this reading

    def is_fresh(self, now_s: float, stale_after_s: float) -> bool:
        has_value = self.power_kw is not None or self.current_a is not None
        return has_value and now_s - self.seen_s <= stale_after_s


@dataclass(slots=True)
class Offer:
    """The setpoint that a device last got, as power drawn."""

    power_kw: float = 0.0
    changed_s: float = NEVER
    sent_s: float = NEVER
    switched_s: float = NEVER  # when it last went on or off
    answered: bool = True  # a reading has come since the device had time to follow
    passed_kw: tuple[float, float] | None = None  # the range of earlier offers since a reading
    ignored_since_s: float | None = None
    phases: int | None = None
    phases_changed_s: float = NEVER
    self_consumption: bool = False
    exceeded_since_s: float | None = None  # the device has moved more than `exceeded_kw` since
    exceeded_kw: float = 0.0


@dataclass(slots=True)
class Wishes:
    """What a driver has asked for. It may come before the car, and ends when the car leaves."""

    asked_s: float = NEVER
    departure_s: float | None = None
    energy_kwh: float | None = None
    target_soc_pct: float | None = None
    max_energy_kwh: float | None = None
    max_soc_pct: float | None = None
    min_soc_pct: float | None = None
    mode: Mode = "smart"
    priority: int | None = None
    allow_discharge: bool = True


@dataclass(slots=True)
class Visit:
    """A car that is plugged in. Energies are measured at the charger, since it arrived."""

    arrival_s: float
    driver: str | None = None
    charged_kwh: float = 0.0
    discharged_kwh: float = 0.0
    counter_kwh: float | None = None  # the charger's own count, at its highest
    counter_dip_kwh: float | None = None
    soc_pct: float | None = None
    soc_level_kwh: float = 0.0  # the level when that SoC was read
    capacity_kwh: float | None = None
    phase_count: int | None = None
    accepts_kw: float | None = None  # if less than it was offered
    idle_since_s: float | None = None  # offered power, and takes none
    full_at_kwh: float | None = None  # the level at which it stopped by itself
    phases_measured: bool = False  # `phase_count` comes from currents, not from power
    active_s: float = NEVER  # when power last flowed


@dataclass(frozen=True, slots=True)
class Booking:
    """A request in a queue. Its turn, once offered, is not changed by any later plan."""

    request: Stay
    asked_s: float
    state: str = "new"  # then as in `Quote`
    turn: Turn | None = None
    answer_by_s: float | None = None
    is_told: bool = True


@dataclass(slots=True)
class Mean:
    """A time-weighted mean over the running quarter hour, of a value that holds until the next."""

    value: float | None = None
    fresh_s: float = NEVER  # when the value was given
    since_s: float = NEVER  # how far it has been added up
    total: float = 0.0
    seconds: float = 0.0


@dataclass(slots=True)
class Quarter:
    start_s: float = NEVER
    grid_import_kw: Mean = field(default_factory=Mean)
    load_kw: Mean = field(default_factory=Mean)
    pv_kw: Mean = field(default_factory=Mean)


@dataclass(slots=True)
class MeterTrack:
    """What a meter shows beyond the controlled devices, and the evidence on how late it is."""

    base: tuple[float, ...] | None = None
    lagged_base: tuple[float, ...] | None = None
    meter_s: float = NEVER
    trail: list[tuple[float, ...]] = field(default_factory=list)  # time, then the devices' flow
    bases_kw: list[float] = field(default_factory=list)  # one per lag in seconds
    roughness: list[float] = field(default_factory=list)
    silent: list[str] = field(default_factory=list)  # the devices that the trail leaves out


@dataclass(slots=True)
class State:
    telemetry: dict[str, Telemetry] = field(default_factory=dict)  # by device id
    meters: dict[str, Telemetry] = field(default_factory=dict)  # by point
    load: Telemetry = field(default_factory=Telemetry)
    tracks: dict[str, MeterTrack] = field(default_factory=dict)
    offers: dict[str, Offer] = field(default_factory=dict)
    visits: dict[str, Visit] = field(default_factory=dict)
    wishes: dict[str, Wishes] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)  # each appliance's latest, done or not
    outdoor_c: Slots = field(default_factory=Slots)  # the last day, by the hour
    bookings: dict[str, Booking] = field(default_factory=dict)  # by driver
    courses: dict[str, Course] = field(default_factory=dict)
    courses_s: float = NEVER  # when they were last brought up to date
    request_stamps_s: dict[str, float] = field(default_factory=dict)
    limit: OperatorLimit = field(default_factory=OperatorLimit)
    grid_up: bool = True
    quarter: Quarter = field(default_factory=Quarter)
    month_end_s: float = NEVER
    month_peak_kw: float = 0.0
    prices: Published = field(default_factory=Published)
    forecasts: dict[str, Slots] = field(default_factory=dict)
    history: History = field(default_factory=History)
    plan: Plan | None = None
    planless_since_s: float | None = None
    plan_failure: str | None = None
    replan_reason: str | None = None
    snapshot_s: float = NEVER
    room_at_snapshot: list[float] = field(default_factory=list)  # on each limit
    started_s: float | None = None
    next_tick_s: float = NEVER
    unbalanced_since_s: float | None = None
    faults_since_s: dict[str, float] = field(default_factory=dict)  # chargers on their fallback
    alerted: dict[str, float] = field(default_factory=dict)  # key: when its cause last held

    def request_plan(self, reason: str) -> None:
        self.replan_reason = self.replan_reason or reason

    def offer(self, device: str) -> Offer:
        return self.offers.get(device) or self.offers.setdefault(device, Offer())
