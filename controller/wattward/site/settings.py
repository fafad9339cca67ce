"""How the planner and the fast loop behave."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wattward.site.base import Conflict, NonNegative, Positive, Section
from wattward.site.tariff import Window


class PlannerSettings(Section):
    step_minutes: Annotated[int, Field(ge=1, le=60)] = 15
    horizon_hours: Annotated[float, Field(ge=1, le=168)] = 36
    deadline_seconds: Positive = 30
    debounce_seconds: NonNegative = 2
    max_plan_age_minutes: Positive = 60

    @model_validator(mode="after")
    def _steps_fit_the_clock(self) -> Self:
        if 60 % self.step_minutes:
            raise Conflict("must divide an hour: 5, 10, 15, 30 or 60", "step_minutes")
        return self

    @property
    def step_s(self) -> float:
        return self.step_minutes * 60.0


class Objective(Section):
    """What a plan minimises beside the bill."""

    minimise: Literal["cost", "peak"] = "cost"
    peak_weight_per_kw: NonNegative = 0
    peak_hours: tuple[Window, ...] = ()

    @model_validator(mode="after")
    def _hours_have_a_purpose(self) -> Self:
        if self.peak_hours and self.minimise == "cost" and not self.peak_weight_per_kw:
            raise Conflict("needs 'minimise: peak' or a peak_weight_per_kw", "peak_hours")
        return self


class ControlSettings(Section):
    tick_seconds: Annotated[float, Field(ge=0.01, le=3600)] = 1
    stale_after_seconds: Positive = 30
    soc_stale_after_seconds: Positive = 86400
    setpoint_valid_seconds: Positive = 60
    reaction_seconds: NonNegative = 20
    min_on_seconds: NonNegative = 300
    min_off_seconds: NonNegative = 300
    phase_hold_seconds: NonNegative = 900
    urgency: Literal["slack", "ratio"] = "slack"
