"""One HTTP request, bounded in size and time."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import httpx

MAX_BYTES = 2_000_000
TIMEOUT_S = 30.0
_HEADERS = {"User-Agent": "wattward", "Accept-Encoding": "identity"}  # nothing that could inflate
_LOOPBACK = ("127.0.0.1", "::1", "localhost")

logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs each URL, and with it the token


class FeedError(Exception):
    """`wait_s` is the pause that the service asked for."""

    def __init__(self, message: str, *, needs_user: bool = False, wait_s: float = 0.0) -> None:
        super().__init__(message)
        self.needs_user, self.wait_s = needs_user, wait_s


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    body: bytes
    retry_after: str = ""

    def content(self, now_s: float) -> bytes:
        """Raises `FeedError` unless the request succeeded."""
        if self.status == HTTPStatus.OK:
            return self.body
        problem, wait_s = f"the service answered {self.status}", self._wait_s(now_s)
        if self.status == HTTPStatus.TOO_MANY_REQUESTS:
            raise FeedError(f"{problem}: too many requests", wait_s=wait_s or 3600.0)
        if self.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            raise FeedError(f"{problem}; check the token", needs_user=True, wait_s=wait_s)
        if self.status < 500 and self.status not in (204, 408):
            raise FeedError(f"{problem}; check the feed's keys", needs_user=True, wait_s=wait_s)
        raise FeedError(problem, wait_s=wait_s)

    def _wait_s(self, now_s: float) -> float:
        if self.retry_after.isdecimal():
            return float(self.retry_after)
        with suppress(ValueError, OverflowError):
            return max(0.0, parsedate_to_datetime(self.retry_after).timestamp() - now_s)
        return 0.0


def get(url: str, query: Mapping[str, str | float] | None = None) -> Reply:
    """Follows no redirect. Raises `FeedError`, whose message never holds the URL."""
    try:
        # A blocking client limits only each read, so a reply that trickles could last for ever.
        return asyncio.run(asyncio.wait_for(_get(httpx.URL(url), query), TIMEOUT_S))
    except TimeoutError:
        raise FeedError(f"no whole reply within {TIMEOUT_S:g} s") from None
    except httpx.ConnectError as cause:
        raise FeedError(f"no connection: {cause}") from None
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as cause:
        raise FeedError(f"the request failed: {type(cause).__name__}") from None


def same_origin(url: str, other: str) -> bool:
    try:
        first, second = httpx.URL(url), httpx.URL(other)
    except httpx.InvalidURL:
        return False
    return (first.scheme, first.netloc) == (second.scheme, second.netloc)


async def _get(url: httpx.URL, query: Mapping[str, str | float] | None) -> Reply:
    uses_proxy, is_secure = url.host not in _LOOPBACK, url.scheme == "https"
    # Plain HTTP has no certificate to verify, and loading the roots for it would be wasted.
    async with (
        httpx.AsyncClient(timeout=None, trust_env=uses_proxy, verify=is_secure) as client,
        client.stream("GET", url, params=query, headers=_HEADERS) as response,
    ):
        body = bytearray()
        async for chunk in response.aiter_raw():
            body += chunk
            if len(body) > MAX_BYTES:
                raise FeedError(f"the reply is larger than {MAX_BYTES:,} bytes")
        return Reply(response.status_code, bytes(body), response.headers.get("Retry-After", ""))
