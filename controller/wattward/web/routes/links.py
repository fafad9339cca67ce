"""The operator makes, prints and revokes drivers' links."""

import io
from typing import Annotated

import segno
from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import Field

from wattward.web.drivers.desk import may_have_link
from wattward.web.routes import Web
from wattward.web.routes.site import MAX_ROWS
from wattward.web.shapes import Given, Shown

router = APIRouter(tags=["operator"])


class ChargerLink(Shown):
    charger: str
    url: str | None
    has_routine: bool


class Links(Shown):
    matching: int
    links: list[ChargerLink]


class Wanted(Given):
    chargers: list[str] = Field(min_length=1, max_length=MAX_ROWS)


@router.get("/api/links")
async def get_links(
    web: Web,
    request: Request,
    search: Annotated[str, Query(max_length=100)] = "",
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_ROWS)] = 50,
) -> Links:
    """Every charger that may have a link, and every link that is left of one that may not."""
    site = web.live.picture().report.seen.site
    names = dict.fromkeys(
        [*(n for n in site.charger if may_have_link(site, n)), *web.register.links]
    )
    found = [name for name in names if search.strip().casefold() in name.casefold()]
    shown = [_shown(web, request, name) for name in found[offset : offset + limit]]
    return Links(matching=len(found), links=shown)


@router.post("/api/links")
async def create_links(web: Web, request: Request, wanted: Wanted) -> Links:
    """A charger that has a link keeps it."""
    site = web.live.picture().report.seen.site
    for name in wanted.chargers:
        if not may_have_link(site, name):
            raise HTTPException(404, f"{name!a:.80} is no charger, or belongs to a queue.")
    web.register.create(wanted.chargers)
    shown = [_shown(web, request, name) for name in wanted.chargers]
    return Links(matching=len(shown), links=shown)


@router.delete("/api/links", status_code=204)
async def revoke_link(web: Web, charger: str) -> None:
    """Ends the link and its routine."""
    if charger not in web.register.links:
        raise HTTPException(404, "That charger has no link.")
    web.register.revoke(charger)


@router.get("/api/links/qr.svg", response_class=Response)
async def get_qr_code(web: Web, request: Request, charger: str) -> Response:
    if (url := _shown(web, request, charger).url) is None:
        raise HTTPException(404, "That charger has no link.")
    image = io.BytesIO()
    segno.make_qr(url, error="m").save(image, kind="svg", light="white", omitsize=True)
    return Response(image.getvalue(), media_type="image/svg+xml")


def _shown(web: Web, request: Request, charger: str) -> ChargerLink:
    """The secret is in the fragment, which reaches no proxy's log and no Referer."""
    base = web.access.public_url or f"http://{request.headers['host']}"
    link = web.register.links.get(charger)
    url = f"{base}/driver#{link.secret}" if link else None
    return ChargerLink(charger=charger, url=url, has_routine=bool(link and link.routine))
