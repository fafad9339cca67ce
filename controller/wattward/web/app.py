"""Puts the routes behind the gate."""

from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer

from wattward.web.drivers.register import Unwritten
from wattward.web.gate import Gate, refusal
from wattward.web.parts import Parts
from wattward.web.routes import driver, links, pages, site

API_VERSION = "1"


def app_for(parts: Parts) -> FastAPI:
    # FastAPI's own /docs would load its script from the internet.
    app = FastAPI(title="Wattward", version=API_VERSION, openapi_url=None, redirect_slashes=False)
    app.state.parts = parts
    token = _documented("token", "The daemon's token, if it has one")
    app.include_router(site.router, dependencies=[token])
    app.include_router(links.router, dependencies=[token])
    app.include_router(driver.router, dependencies=[_documented("link", "What follows its #")])
    app.include_router(pages.router)
    app.exception_handler(RequestValidationError)(_explain_invalid)
    app.exception_handler(Unwritten)(_explain_unwritten)
    app.add_middleware(Gate, access=parts.access, login_page=pages.login_page)
    return app


def _documented(name: str, description: str) -> Any:
    """Only tells OpenAPI. The gate and the driver's routes do the checking."""
    return Depends(HTTPBearer(scheme_name=name, description=description, auto_error=False))


async def _explain_invalid(_: Request, error: RequestValidationError) -> Response:
    """In one sentence, and without the input, which may be a secret."""
    first = error.errors()[0]
    where = ".".join(part for part in first["loc"][1:] if isinstance(part, str))
    problem = first["msg"].removeprefix("Value error, ")
    sentence = f"{where:.80}: {problem}." if where else f"{problem}."
    return refusal(422, sentence.encode(errors="replace").decode())


async def _explain_unwritten(_: Request, error: Unwritten) -> Response:
    return refusal(503, f"Nothing was changed, as it could not be stored: {error}.")
