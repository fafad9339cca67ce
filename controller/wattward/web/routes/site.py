"""The site, for the dashboard and for monitoring."""

from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from starlette.responses import PlainTextResponse

from wattward.errors import InputError
from wattward.web.chargers import Chargers
from wattward.web.routes import Web
from wattward.web.shapes import Shown
from wattward.web.status import Health, Status, status
from wattward.web.timeline import Timeline, timeline

MAX_ROWS = 200
_JSON = "application/json"

router = APIRouter(tags=["operator"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", responses={503: {"model": Health}})
async def healthz(web: Web, response: Response) -> Health:
    """200 while control cycles run, even if degraded."""
    health = web.live.health()
    response.status_code = 200 if health.is_running else 503
    return health


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(web: Web) -> Response:
    picture, health = web.live.picture(), web.live.health()
    text = picture.answer(
        ("metrics", health.state), lambda: web.metrics.text(picture, health, web.books.totals())
    )
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/api/status", response_model=Status)
async def get_status(web: Web) -> Response:
    picture, health = web.live.picture(), web.live.health()

    def make() -> bytes:
        seen, vitals, shadow = (
            picture.report.seen,
            picture.report.vitals,
            web.port.surroundings.shadow,
        )
        return _json(status(seen, vitals, health, picture.fleet, web.books.totals(), shadow))

    return Response(picture.answer(("status", health.state), make), media_type=_JSON)


@router.get("/api/chargers", response_model=Chargers)
async def get_chargers(
    web: Web,
    search: Annotated[str, Query(max_length=100, description="In id, driver, state, reason")] = "",
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_ROWS)] = 50,
) -> Response:
    """Those that need attention come first."""
    picture, page = web.live.picture(), (search, offset, limit)
    body = picture.answer(page, lambda: _json(picture.fleet.page(*page)))
    return Response(body, media_type=_JSON)


@router.get("/api/timeline", response_model=Timeline)
async def get_timeline(web: Web) -> Response:
    """The last and the next 24 hours."""
    picture, recent = web.live.picture(), web.books.recent()
    body = picture.answer("timeline", lambda: _json(timeline(picture.report.seen, recent)))
    return Response(body, media_type=_JSON)


@router.get("/api/billing")
async def get_months(web: Web) -> list[str]:
    """The months that can be billed, oldest first."""
    try:
        return web.books.months() if web.books.totals() else []
    except InputError as error:
        raise HTTPException(503, str(error)) from None


@router.get("/api/billing.csv", response_class=PlainTextResponse)
async def get_billing(
    web: Web,
    month: Annotated[str, Query(pattern=r"^[0-9]{4}-[0-9]{2}$")],
    by: Literal["stay", "driver"] = "stay",
) -> Response:
    try:
        text = web.books.billing_csv(month, by)
    except InputError as error:
        raise HTTPException(404, str(error)) from None
    saved_as = {"content-disposition": f'attachment; filename="charging-{month}-by-{by}.csv"'}
    return Response(text, headers=saved_as, media_type="text/csv")


def _json(answer: Shown) -> bytes:
    return answer.model_dump_json().encode()
