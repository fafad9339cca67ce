"""Uvicorn on one thread, with bounds on the sockets and the processor time that clients can take.

The thread shares the interpreter with the control thread. Every handler runs on it, so to make it
rest is to leave the interpreter to control, however many clients there are.
"""

import asyncio
import socket
import threading
import time
from collections.abc import Callable, Coroutine
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

MAX_CONNECTIONS = 128
EXCHANGE_S = 20.0  # to send a request and take its answer
CORE_SHARE = 0.2
_BURST_S = 0.2  # of processor time, before the share applies
_LONGEST_REST_S = 0.5
_CLOSE_TIMEOUT_S = 3.0


class Pace:
    """A token bucket of the calling thread's processor time."""

    def __init__(self) -> None:
        self._credit_s, self._used_s, self._at_s = _BURST_S, 0.0, time.monotonic()

    def rest_s(self, used_s: float, now_s: float) -> float:
        earned_s = CORE_SHARE * (now_s - self._at_s) - (used_s - self._used_s)
        self._credit_s = min(_BURST_S, self._credit_s + earned_s)
        self._used_s, self._at_s = used_s, now_s
        return min(_LONGEST_REST_S, max(0.0, -self._credit_s / CORE_SHARE))

    def keep(self) -> None:
        if rest_s := self.rest_s(time.thread_time(), time.monotonic()):
            time.sleep(rest_s)  # the whole event loop, on purpose


class _Connection(H11Protocol):
    """Uvicorn itself would keep any number of silent connections open, for ever."""

    pace: Pace
    _deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._renew_deadline()
        if len(self.connections) > MAX_CONNECTIONS:
            transport.abort()
        self.pace.keep()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._deadline:
            self._deadline.cancel()
        super().connection_lost(exc)

    def handle_events(self) -> None:
        self.pace.keep()
        super().handle_events()

    def on_response_complete(self) -> None:
        self._renew_deadline()
        super().on_response_complete()

    def _renew_deadline(self) -> None:
        if self._deadline:
            self._deadline.cancel()
        self._deadline = self.loop.call_later(EXCHANGE_S, self.transport.abort)


class Server:
    """Serves `app`, and runs `chores` beside it on the same event loop."""

    def __init__(
        self, app: ASGIApp, listener: socket.socket, chores: Callable[[], Coroutine[Any, Any, None]]
    ) -> None:
        # Without this, an answer's body waits 40 ms for its headers to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        config = uvicorn.Config(
            app,
            http=type("Connection", (_Connection,), {"pace": Pace()}),
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",  # a warning for each junk request would let anyone fill the log
            access_log=False,
            proxy_headers=False,
            server_header=False,
            backlog=MAX_CONNECTIONS,
            timeout_graceful_shutdown=1,
        )
        self._uvicorn, self._listener, self._chores = uvicorn.Server(config), listener, chores
        self._thread = threading.Thread(target=self._run, name="web", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._uvicorn.should_exit = True
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        chores = asyncio.create_task(self._chores())
        await self._uvicorn.serve([self._listener])
        chores.cancel()
