"""What every request passes first. A path is the operator's unless it is listed here."""

import time
from collections.abc import Callable

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wattward.web.access import Access, bearer

MAX_BODY_BYTES = 16 * 1024
_OPEN = ("/driver", "/api/session")  # hold nothing of the site, and nor does /static/
_CHECK_THEIR_LINK = ("/api/driver", "/api/driver/wishes", "/api/driver/routine")
_PAGES = ("/", "/links", "/driver")
_PROXIED = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}
CHALLENGE = {"www-authenticate": "Bearer"}


def refusal(status: int, detail: str) -> Response:
    return JSONResponse({"detail": detail}, status, CHALLENGE if status == 401 else None)


class Gate:
    def __init__(self, app: ASGIApp, access: Access, login_page: Callable[[], Response]) -> None:
        self._app, self._access, self._login_page = app, access, login_page

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        async def receive_again() -> Message:
            return {"type": "http.request", "body": body}

        request = Request(scope, receive)
        answer = self._if_foreign(request) or self._if_unknown(request)
        body = b"" if answer else await _bounded_body(request)
        answer = answer or _if_unfit(request, body)
        await (answer or self._app)(scope, receive_again, send_guarded)

    def _if_foreign(self, request: Request) -> Response | None:
        access, headers = self._access, request.headers
        host, origin = headers.get("host", ""), headers.get("origin")
        if not access.knows_host(host):
            fix = "Use its address, or set a token and list the name in web.hosts."
            return refusal(400, f"This daemon does not answer to that host name. {fix}")
        if not access.has_token and any(name in headers for name in _PROXIED):
            return refusal(403, "Behind a proxy the daemon needs a token. Set web.token_file.")
        is_visit = request.method == "GET" and request.scope["path"] in _PAGES
        is_own = headers.get("sec-fetch-site", "none") in ("none", "same-origin")
        if not (is_own or is_visit) or (origin and not access.is_own_origin(origin, host)):
            return refusal(403, "Requests from other sites are refused.")
        return None

    def _if_unknown(self, request: Request) -> Response | None:
        path = request.scope["path"]
        if path in _OPEN or path in _CHECK_THEIR_LINK or path.startswith("/static/"):
            return None
        if self._access.is_operator(request, time.time()):
            return None
        if path in _PAGES and bearer(request) is None:
            return self._login_page()
        return refusal(401, "Give the daemon's token, as 'Authorization: Bearer TOKEN'.")


async def _bounded_body(request: Request) -> bytes | None:
    """None if it is too large, or never came."""
    if int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        return None
    body = b""
    try:
        async for chunk in request.stream():
            if len(body := body + chunk) > MAX_BODY_BYTES:
                return None
    except ClientDisconnect:
        return None
    return body


def _if_unfit(request: Request, body: bytes | None) -> Response | None:
    if body is None:
        return refusal(413, f"Send at most {MAX_BODY_BYTES:,} bytes.")
    # No form can send JSON, and no other site's script may without asking first.
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if body and kind != "application/json":
        return refusal(415, "Send JSON, with 'Content-Type: application/json'.")
    return None
