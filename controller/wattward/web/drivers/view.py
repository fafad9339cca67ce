"""All that a driver is shown. It holds no name, no total of the site and no other charger."""

from pydantic import Field

from wattward.control.events import Mode
from wattward.control.visits import NO_WISHES
from wattward.series.clock import DAY_S
from wattward.web.chargers import Charger
from wattward.web.drivers.register import Link
from wattward.web.drivers.routine import Routine
from wattward.web.live import Picture
from wattward.web.outlook import is_planned, outlook
from wattward.web.shapes import Number, Shown, Time


class Wishes(Shown):
    departure: Time | None
    energy_kwh: Number | None
    target_soc_pct: Number | None
    mode: Mode
    min_soc_pct: Number | None = Field(description="Null unless the car may be discharged")


class DriverView(Shown):
    time: Time
    timezone: str
    currency: str
    is_stale: bool
    shadow: bool
    can_discharge: bool
    is_planned: bool = Field(description="Whether the plan knows the latest wishes")
    charger: Charger
    cost_so_far: Number | None
    cost: Number | None = Field(description="Of the whole stay; an estimate")
    wishes: Wishes
    routine: Routine | None


def driver_view(
    picture: Picture, link: Link, cost_so_far: float | None, is_stale: bool, shadow: bool
) -> DriverView:
    seen, name = picture.report.seen, link.charger
    wishes = seen.wishes.get(name, NO_WISHES)
    if name not in seen.cars:
        cost_so_far = None
        if (wishes.departure_s or wishes.asked_s + DAY_S) < seen.now_s:
            wishes = NO_WISHES  # the next arrival drops them
    to_come = outlook(seen, name, picture.fleet.short_kwh.get(name, 0.0)).cost
    return DriverView(
        time=seen.now_s,
        timezone=seen.site.timezone,
        currency=seen.site.currency,
        is_stale=is_stale,
        shadow=shadow,
        can_discharge=seen.site.charger[name].max_discharge_kw > 0,
        is_planned=is_planned(seen, name),
        charger=picture.fleet.charger(name),
        cost_so_far=cost_so_far,
        cost=None if to_come is None else to_come + (cost_so_far or 0.0),
        wishes=Wishes(
            departure=wishes.departure_s,
            energy_kwh=wishes.energy_kwh,
            target_soc_pct=wishes.target_soc_pct,
            mode=wishes.mode,
            min_soc_pct=wishes.min_soc_pct if wishes.allow_discharge else None,
        ),
        routine=link.routine,
    )
