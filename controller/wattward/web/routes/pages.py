"""The pages, their files and the login. Pages hold no data: their scripts fetch it."""

import time
from functools import cache
from importlib.resources import files

from fastapi import APIRouter, HTTPException, Request, Response
from jinja2 import Environment, PackageLoader
from pydantic import Field
from starlette.responses import HTMLResponse, JSONResponse

from wattward.web.access import SESSION_S
from wattward.web.gate import CHALLENGE
from wattward.web.routes import Web
from wattward.web.shapes import Given

_KINDS = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}

router = APIRouter(include_in_schema=False)


class Login(Given):
    token: str = Field(max_length=1000)


def login_page() -> Response:
    return HTMLResponse(_page("login"), 401, CHALLENGE)


@router.get("/")
async def dashboard(web: Web) -> Response:
    return HTMLResponse(_page("dashboard", web.access.has_token))


@router.get("/links")
async def links(web: Web) -> Response:
    return HTMLResponse(_page("links", web.access.has_token))


@router.get("/driver")
async def driver() -> Response:
    return HTMLResponse(_page("driver"))


@router.get("/static/{name}")
async def static(name: str) -> Response:
    if name not in _static_files():
        raise HTTPException(404)
    return Response(_static_files()[name], media_type=_KINDS[name.rpartition(".")[2]])


@router.get("/openapi.json")
async def openapi(request: Request) -> Response:
    return JSONResponse(request.app.openapi())


@router.post("/api/session", status_code=204)
async def log_in(web: Web, request: Request, response: Response, login: Login) -> None:
    if not web.access.is_token(login.token.strip()):
        raise HTTPException(401, "That is not this daemon's token.", CHALLENGE)
    response.set_cookie(
        web.access.cookie,
        web.access.new_session(time.time()),
        max_age=SESSION_S,
        secure=request.headers.get("origin", "").startswith("https:"),
        httponly=True,
        samesite="strict",
    )


@router.delete("/api/session", status_code=204)
async def log_out(web: Web, response: Response) -> None:
    response.delete_cookie(web.access.cookie)


@cache
def _page(name: str, can_log_out: bool = False) -> str:
    templates = Environment(loader=PackageLoader("wattward.web"), autoescape=True)
    return templates.get_template(f"{name}.html").render(page=name, can_log_out=can_log_out)


@cache
def _static_files() -> dict[str, bytes]:
    found = (files("wattward.web") / "static").iterdir()
    return {f.name: f.read_bytes() for f in found if f.name.rpartition(".")[2] in _KINDS}
