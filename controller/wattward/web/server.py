"""Uvicorn on one thread, with bounds on the sockets and the time that clients can take."""

import asyncio
import socket
import threading
from collections.abc import Callable, Coroutine
from typing import Any

import uvicorn
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from wattward.web.pace import Pace

MAX_CONNECTIONS = 128
EXCHANGE_S = 20.0  # to send a request and take its answer
_CLOSE_TIMEOUT_S = 3.0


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
        self,
        app: ASGIApp,
        listener: socket.socket,
        pace: Pace,
        chores: Callable[[], Coroutine[Any, Any, None]],
    ) -> None:
        async def paced(scope: Scope, receive: Receive, send: Send) -> None:
            pace.keep()
            await app(scope, receive, send)

        # Without this, an answer's body waits 40 ms for its headers to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        config = uvicorn.Config(
            paced,
            http=type("Connection", (_Connection,), {"pace": pace}),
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
