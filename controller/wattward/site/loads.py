"""Loads that are switched on and off: thermal stores and appliances."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wattward.site.base import Conflict, Positive, WiredDevice
from wattward.site.tariff import Window, require_apart

Celsius = Annotated[float, Field(ge=-90, le=150)]


class SwitchedLoad(WiredDevice):
    power_kw: Positive


class Draw(Window):
    """Heat that leaves evenly over these hours, as hot water does."""

    heat_kwh: Positive

    @property
    def heat_kw(self) -> float:
        return 60 * self.heat_kwh / self.minutes


class ThermalLoad(SwitchedLoad):
    """A room or a tank with one temperature, and what heats or cools it."""

    kind = "thermal"
    mode: Literal["heating", "cooling"] = "heating"
    cop: Annotated[float, Field(gt=0, le=20)] = 1
    capacity_kwh_per_c: Positive
    loss_kw_per_c: Positive
    min_c: Celsius
    max_c: Celsius
    initial_c: Celsius | None = None
    ambient_c: Celsius | None = None
    draws: tuple[Draw, ...] = ()

    @model_validator(mode="after")
    def _band_is_open(self) -> Self:
        if self.min_c >= self.max_c:
            raise Conflict(f"must be below max_c ({self.max_c:g})", "min_c")
        return self

    @property
    def heat_kw(self) -> float:
        """What it adds while it runs; negative if it cools."""
        return self.power_kw * self.cop * (1 if self.mode == "heating" else -1)

    @property
    def start_c(self) -> float:
        return (self.min_c + self.max_c) / 2 if self.initial_c is None else self.initial_c


class Appliance(SwitchedLoad):
    kind = "appliance"
    run_minutes: Annotated[float, Field(gt=0, le=1440)]
    interruptible: bool = False
    runs: Annotated[tuple[Window, ...], Field(max_length=50)] = ()

    @model_validator(mode="after")
    def _runs_are_possible(self) -> Self:
        require_apart(self.runs, "runs")
        for index, run in enumerate(self.runs):
            if run.minutes < self.run_minutes:
                message = f"these hours are shorter than run_minutes ({self.run_minutes:g})"
                raise Conflict(f"{message}; widen them", "runs", index)
        return self
