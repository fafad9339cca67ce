"""Chargers that cars take turns at, and what the site asks for a turn."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from wattward.site.base import Conflict, Device, Name, NonNegative

Minutes = Annotated[float, Field(ge=0, le=1440)]


class Queue(Device):
    chargers: Annotated[tuple[Name, ...], Field(min_length=1, max_length=10)]
    price_per_kwh: NonNegative
    no_demand_price_per_kwh: NonNegative | None = None
    lateness_per_hour: NonNegative = 0
    max_late_minutes: Minutes = 0
    max_service_minutes: Annotated[Minutes, Field(gt=0)] = 360
    answer_minutes: Minutes = 5

    @model_validator(mode="after")
    def _demand_falls(self) -> Self:
        if self.top_price_per_kwh <= self.price_per_kwh and self.is_elastic:
            message = f"must exceed price_per_kwh ({self.price_per_kwh:g})"
            raise Conflict(message, "no_demand_price_per_kwh")
        return self

    @property
    def is_elastic(self) -> bool:
        return self.no_demand_price_per_kwh is not None

    @property
    def top_price_per_kwh(self) -> float:
        top = self.no_demand_price_per_kwh
        return self.price_per_kwh if top is None else top

    def price_for(self, share: float) -> float:
        """The price at which a driver wants this share of the energy asked for."""
        return self.top_price_per_kwh - share * (self.top_price_per_kwh - self.price_per_kwh)
