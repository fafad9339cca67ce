"""A car that belongs to a charger and keeps to a timetable."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from wattward.site.base import Conflict, NonNegative, Percent, Positive, Section
from wattward.site.tariff import Window, require_apart


class Trip(Window):
    """The car is away in these hours."""

    energy_kwh: NonNegative
    min_soc_pct: Percent = 0


class Vehicle(Section):
    capacity_kwh: Positive
    min_soc_pct: Percent = 0
    max_soc_pct: Percent = 100
    initial_soc_pct: Percent = 50
    allow_discharge: bool = True
    trips: Annotated[tuple[Trip, ...], Field(min_length=1, max_length=50)]

    def used_pct(self, trip: Trip) -> float:
        return 100 * trip.energy_kwh / self.capacity_kwh

    def target_pct(self, trip: Trip) -> float:
        """The least level at departure. The car must also come back above its floor."""
        return max(trip.min_soc_pct, self.min_soc_pct + self.used_pct(trip))

    @model_validator(mode="after")
    def _trips_are_possible(self) -> Self:
        require_apart(self.trips, "trips")
        for index, trip in enumerate(self.trips):
            if (target_pct := self.target_pct(trip)) > self.max_soc_pct + 1e-9:
                fix = "lower its energy_kwh or a min_soc_pct, or raise max_soc_pct"
                raise Conflict(f"this trip needs {target_pct:.0f}%; {fix}", "trips", index)
        return self
