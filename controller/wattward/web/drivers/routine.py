"""A driver's usual week, and the wishes that it stands for."""

from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from wattward.control.events import Request
from wattward.control.overview import Overview
from wattward.control.visits import NO_WISHES
from wattward.series.clock import DAY_S
from wattward.series.timetable import occurrences
from wattward.site.base import Percent
from wattward.site.tariff import Window
from wattward.web.shapes import Given

GRACE_S = 3.0  # for wishes that a charger sends along with the arrival

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
TimeOfDay = Annotated[str, Field(pattern=r"^([01][0-9]|2[0-3]):[0-5][0-9]$")]


class Target(Given):
    energy_kwh: Annotated[float, Field(ge=0, le=2000)] | None = None
    target_soc_pct: Percent | None = None
    min_soc_pct: Percent | None = Field(None, description="The car may be discharged down to this")

    @model_validator(mode="after")
    def _is_one_target(self) -> Self:
        if self.energy_kwh is not None and self.target_soc_pct is not None:
            raise ValueError("give either energy_kwh or target_soc_pct")
        return self


class Routine(Target):
    departures: dict[Day, TimeOfDay] = Field(min_length=1, description="On the site's clock")

    def next_departure_s(self, now_s: float, zone: ZoneInfo) -> float:
        days = [
            Window.model_validate({"start": t, "days": [d]}) for d, t in self.departures.items()
        ]
        found = occurrences(days, zone, now_s, now_s + 8 * DAY_S)
        return next(day.start_s for day in found if day.start_s > now_s)

    def request(self, charger: str, now_s: float, zone: ZoneInfo) -> Request:
        """It leaves the mode, and a refusal to discharge, as they are."""
        return Request(
            charger,
            departure_s=self.next_departure_s(now_s, zone),
            energy_kwh=self.energy_kwh,
            target_soc_pct=self.target_soc_pct,
            min_soc_pct=self.min_soc_pct,
        )


def lacks_wishes(seen: Overview, charger: str) -> bool:
    """Whether a car is there of which no one has said when it leaves, or with how much."""
    car, wishes = seen.cars.get(charger), seen.wishes.get(charger, NO_WISHES)
    said = (wishes.departure_s, wishes.energy_kwh, wishes.target_soc_pct)
    return car is not None and seen.now_s - car.arrival_s >= GRACE_S and said == (None, None, None)
