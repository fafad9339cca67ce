"""Everything that one plan is made from. It is plain data, and crosses to the solver process."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wattward.series.case import Job, Stay
from wattward.series.clock import HOUR_S
from wattward.series.slots import Floats
from wattward.site.model import Site


@dataclass(frozen=True, slots=True, eq=False)
class Car:
    """A stay, from now on. Energies are measured at the charger, relative to now."""

    charger: str
    arrival_s: float
    departure_s: float
    need_kwh: float  # the target, which is a floor; below 0 if the car holds more already
    room_kwh: float  # the ceiling
    min_kw: float
    max_kw: float
    discharge_kw: float = 0.0
    spare_kwh: float = 0.0  # how far it may be discharged
    priority: int = 0
    phase_count: int | None = None
    running: bool = False
    worth_per_kwh: float | None = None  # of a need that is a guess; None for a promise
    risk_per_kwh: Floats | None = None  # per step: the price of the chance that it has left
    insurance_per_kwh: float = 0.0
    carries_over: bool = False  # it also brings what the car before it had beyond its need
    request: Stay | None = None  # it comes only if this request is given a turn here


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Cars that are expected but not here yet, as one flexible load. One value per step."""

    max_kw: Floats
    least_kwh: Floats  # in total by the end of the step
    most_kwh: Floats
    worth_per_kwh: float


@dataclass(frozen=True, eq=False)
class Scenario:
    """Another way the future could go. All scenarios share the first step's decisions."""

    weight: float  # its probability; the problem's own series have what is left
    load_kw: Floats
    available_kw: dict[str, Floats] = field(default_factory=dict)  # where it differs
    arrivals: Arrivals | None = None
    departures_s: dict[str, float] = field(default_factory=dict)  # by charger, where earlier


@dataclass(frozen=True, slots=True)
class Course:
    """What a device has done so far, where that limits what it may do next."""

    direction: int = 0  # of its last move today: 1 is charging
    switches: int = 0  # of direction, today
    last_step_kw: float = 0.0  # its mean in the last planner step, from which it may ramp
    this_step_kwh: float = 0.0


@dataclass(frozen=True, slots=True)
class PeakMonth:
    """A month's peak is free up to `reached_kw`, then priced in tiers of (width in kW, price)."""

    end_s: float
    reached_kw: float
    tiers: tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Problem:
    site: Site
    edges_s: Floats
    load_kw: Floats
    buy: Floats
    sell: Floats
    available_kw: dict[str, Floats] = field(default_factory=dict)  # by id of PV or wind
    stored_kwh: dict[str, float] = field(default_factory=dict)  # a battery left out stays idle
    cars: tuple[Car, ...] = ()
    requests: tuple[Stay, ...] = ()  # in queues, each with a driver of its own
    running: dict[str, bool] = field(default_factory=dict)  # of the generators planned
    temperatures_c: dict[str, float] = field(default_factory=dict)  # of the thermal loads planned
    outdoor_c: Floats | None = None
    jobs: tuple[Job, ...] = ()
    courses: dict[str, Course] = field(default_factory=dict)
    arrivals: Arrivals | None = None
    scenarios: tuple[Scenario, ...] = ()
    peaks: tuple[PeakMonth, ...] = ()
    quarter_import_kwh: float | None = None  # so far in the running quarter hour
    insurance_per_kwh: float = 0.0  # what energy stored in the first step is worth beyond its use
    max_import_kw: Floats | None = None  # the grid operator's limits, per step
    max_export_kw: Floats | None = None
    max_controllable_kw: Floats | None = None
    other_use: dict[int, float] = field(default_factory=dict)  # of limits, beyond a balanced load
    estimated_from_s: float | None = None  # where prices begin to be estimates
    rolling: bool = True  # life goes on after the horizon; False for a closed window
    exact: bool = False  # every step executable, not only the first
    gap: float = 0.001
    time_limit_s: float = 600.0

    @property
    def steps(self) -> int:
        return len(self.edges_s) - 1

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.edges_s) / HOUR_S

    @cached_property
    def hours_ahead(self) -> Floats:
        """From now to the start of each step."""
        return np.asarray((self.edges_s[:-1] - self.edges_s[0]) / HOUR_S)

    @cached_property
    def typical_price(self) -> float:
        """The yardstick for all penalties, so that they work in any currency."""
        return max(float(np.abs(self.buy).mean()), float(np.abs(self.sell).mean()), 1e-3)

    @cached_property
    def peak_weight_per_kw(self) -> float:
        """On the highest import. To come first, it outweighs a kW bought throughout."""
        objective = self.site.objective
        throughout = 2 * float(np.abs(self.buy).max(initial=1e-3) * self.hours.sum())
        return objective.peak_weight_per_kw + throughout * (objective.minimise == "peak")

    @cached_property
    def promise_price(self) -> float:
        """Per kWh of a missed target: more than any price or new peak could cost."""
        tariff = self.site.tariff
        peak_per_kwh = 4 * (tariff.peak_price_per_kw + tariff.fine_per_kw + self.peak_weight_per_kw)
        return 100 * self.typical_price + 2 * float(np.abs(self.buy).max()) + 1.5 * peak_per_kwh

    @property
    def overload_price(self) -> float:
        """Per kWh above a limit: more than any wish is worth."""
        return 20 * self.promise_price
