"""The driver's side. The link alone says which charger is meant, so no other can be named."""

from typing import Annotated, Literal, Self

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import Field, model_validator

from wattward.control import events
from wattward.control.plausible import MAX_STAY_DAYS
from wattward.series.clock import DAY_S, parse_time
from wattward.web.access import bearer
from wattward.web.drivers.desk import may_have_link
from wattward.web.drivers.register import Link
from wattward.web.drivers.routine import Routine, Target
from wattward.web.drivers.view import DriverView, driver_view
from wattward.web.gate import CHALLENGE
from wattward.web.routes import Web


class Change(Target):
    """What is left out stays as it was."""

    departure: str | None = Field(None, max_length=40, description="Local, if it has no offset")
    mode: Literal["smart", "now"] | None = None
    allow_discharge: bool | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if bool(self.allow_discharge) != (self.min_soc_pct is not None):
            raise ValueError("to allow discharging, give both allow_discharge and min_soc_pct")
        if not self.model_dump(exclude_none=True):
            raise ValueError("give at least one wish")
        return self


async def _own_link(web: Web, request: Request) -> Link:
    link = web.register.find(bearer(request) or "")
    if link is None or not may_have_link(web.live.picture().report.seen.site, link.charger):
        raise HTTPException(401, "This link is not valid. Ask for a new one.", CHALLENGE)
    if request.method != "GET":
        web.desk.count_change(link.charger)
    return link


OwnLink = Annotated[Link, Depends(_own_link)]
router = APIRouter(tags=["driver"])


@router.get("/api/driver")
async def get_view(web: Web, link: OwnLink) -> DriverView:
    cost, is_stale = web.books.stay_cost(link.charger), not web.live.health().is_running
    return driver_view(web.live.picture(), link, cost, is_stale, web.port.surroundings.shadow)


@router.post("/api/driver/wishes", status_code=204)
async def change_wishes(web: Web, link: OwnLink, change: Change) -> None:
    """For this stay, or for the next if no car is there."""
    departure_s = None if change.departure is None else _departure_s(web, change.departure)
    wishes = change.model_dump(exclude={"departure"})
    await web.desk.ask(events.Request(link.charger, departure_s, **wishes))


@router.put("/api/driver/routine", status_code=204)
async def save_routine(web: Web, link: OwnLink, routine: Routine) -> None:
    web.register.set_routine(link, routine)


@router.delete("/api/driver/routine", status_code=204)
async def remove_routine(web: Web, link: OwnLink) -> None:
    web.register.set_routine(link, None)


def _departure_s(web: Web, text: str) -> float:
    try:
        departure_s = parse_time(text, web.live.picture().report.seen.site.zone)
    except (ValueError, OverflowError):
        raise HTTPException(422, "Write the departure as 2027-01-31T07:00.") from None
    if not 0 < departure_s - web.port.now_s() <= MAX_STAY_DAYS * DAY_S:
        raise HTTPException(422, f"Choose a departure within the next {MAX_STAY_DAYS} days.")
    return departure_s
