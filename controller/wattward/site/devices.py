"""PV, wind, generators, batteries and chargers."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from wattward.site.base import (
    Conflict,
    Efficiency,
    Kind,
    NonNegative,
    Percent,
    Positive,
    WiredDevice,
)
from wattward.site.vehicle import Vehicle

LEAST_CURRENT_A = 6.0  # IEC 61851: below this a charger can only pause


class Pv(WiredDevice):
    kind: ClassVar[Kind] = "pv"
    peak_kw: Positive
    curtailable: bool = False
    fallback_kw: NonNegative | None = None


class Wind(Pv):
    """It is controlled as PV is, and forecast differently."""

    kind = "wind"
    usual_output_pct: Percent = 25


class Generator(WiredDevice):
    kind = "generator"
    max_kw: Positive
    min_kw: NonNegative = 0
    fuel_cost_per_kwh: NonNegative
    start_cost: NonNegative = 0

    @model_validator(mode="after")
    def _range_is_sound(self) -> Self:
        if self.min_kw > self.max_kw:
            raise Conflict(f"must not exceed max_kw ({self.max_kw:g})", "min_kw")
        if self.start_cost and not self.min_kw:
            raise Conflict("needs a min_kw, or it could idle for free", "start_cost")
        return self


class Storage(WiredDevice):
    """A device that can take energy and give it back."""

    wear_cost_per_kwh: NonNegative = 0
    export_to_grid: bool = True
    max_switches_per_day: Annotated[int, Field(ge=0, le=1000)] | None = None
    max_ramp_kw: Positive | None = None  # from one planner step to the next


class Battery(Storage):
    kind = "battery"
    capacity_kwh: Positive
    max_charge_kw: NonNegative
    max_discharge_kw: NonNegative
    charge_efficiency: Efficiency = 0.95
    discharge_efficiency: Efficiency = 0.95
    min_soc_pct: Percent = 0
    max_soc_pct: Percent = 100
    backup_reserve_pct: Percent = 0
    initial_soc_pct: Percent = 50
    charge_from_grid: bool = True
    feed_cars: bool = True

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        for key in ("min_soc_pct", "backup_reserve_pct"):
            if getattr(self, key) > self.max_soc_pct:
                raise Conflict(f"must not exceed max_soc_pct ({self.max_soc_pct:g})", key)
        return self

    def kwh(self, soc_pct: float) -> float:
        return self.capacity_kwh * soc_pct / 100

    @property
    def floor_kwh(self) -> float:
        """The least stored energy while the grid is up."""
        return self.kwh(max(self.min_soc_pct, self.backup_reserve_pct))

    @property
    def ceiling_kwh(self) -> float:
        return self.kwh(self.max_soc_pct)


class Charger(Storage):
    """As written, in kW or in amperes. `Site.rating` gives the range in kW for either."""

    kind = "charger"
    max_kw: Positive | None = None
    min_kw: NonNegative | None = None
    max_current_a: Annotated[float, Field(ge=LEAST_CURRENT_A, le=1000)] | None = None
    min_current_a: Annotated[float, Field(ge=LEAST_CURRENT_A)] = LEAST_CURRENT_A
    current_step_a: Annotated[float, Field(ge=0.01, le=1)] = 1
    switches_phases: bool = False
    max_discharge_kw: NonNegative = 0
    efficiency: Efficiency = 1
    fallback_kw: NonNegative = 0
    priority: Annotated[int, Field(ge=0, le=5)] = 0
    vehicle: Vehicle | None = None

    @model_validator(mode="after")
    def _has_one_rating(self) -> Self:
        if (self.max_kw is None) == (self.max_current_a is None):
            raise Conflict("give either max_kw or max_current_a")
        if self.max_kw is not None and (self.min_kw or 0) > self.max_kw:
            raise Conflict(f"must not exceed max_kw ({self.max_kw:g})", "min_kw")
        if self.max_current_a is not None:
            if self.min_kw is not None:
                raise Conflict("goes with max_kw; with max_current_a use min_current_a", "min_kw")
            if self.min_current_a > self.max_current_a:
                raise Conflict("must not exceed max_current_a", "min_current_a")
        if self.switches_phases and (self.max_current_a is None or len(self.phases or "123") != 3):
            raise Conflict("needs max_current_a and three phases", "switches_phases")
        return self
