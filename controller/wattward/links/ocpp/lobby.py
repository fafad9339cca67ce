"""Bounds the connections that have not logged in, which could use up the daemon's descriptors."""

import asyncio
import time
from typing import Any

from websockets.asyncio.server import ServerConnection

MAX_STRANGERS = 64
MAX_HANDSHAKES = 128
LOGIN_TIMEOUT_S = 10.0


class Lobby:
    def __init__(self) -> None:
        self._handshakes: dict[ServerConnection, float] = {}  # of TLS, with when each began
        self._strangers: dict[ServerConnection, asyncio.Transport] = {}

    def connection_type(self) -> type[ServerConnection]:
        lobby = self

        class Counted(ServerConnection):
            def __init__(self, *args: Any, **kwargs: Any) -> None:
                super().__init__(*args, **kwargs)
                lobby._knock(self)

            def connection_made(self, transport: Any) -> None:
                super().connection_made(transport)
                lobby._enter(self, transport)

            def connection_lost(self, exc: Exception | None) -> None:
                lobby.leave(self)
                super().connection_lost(exc)

        return Counted

    def leave(self, socket: ServerConnection) -> None:
        self._strangers.pop(socket, None)

    def _knock(self, socket: ServerConnection) -> None:
        """asyncio tells nothing of a handshake that fails, so each counts until its timeout."""
        since_s = time.monotonic() - LOGIN_TIMEOUT_S
        self._handshakes = {key: at_s for key, at_s in self._handshakes.items() if at_s > since_s}
        if len(self._handshakes) >= MAX_HANDSHAKES:
            raise ConnectionRefusedError  # asyncio then drops the socket
        self._handshakes[socket] = time.monotonic()

    def _enter(self, socket: ServerConnection, transport: asyncio.Transport) -> None:
        """The oldest stranger makes room, so that idle sockets cannot lock a station out."""
        self._handshakes.pop(socket, None)
        self._strangers[socket] = transport
        if len(self._strangers) > MAX_STRANGERS:
            self._strangers.pop(next(iter(self._strangers))).abort()
