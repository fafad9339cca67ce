"""OCPP's calls and answers over one WebSocket.

The library frames the messages and checks our calls against the schemas. Its `ChargePoint` is not
used: that queues unsolicited answers without bound, and logs whatever a station sends.
"""

import asyncio
import time
import uuid
from collections.abc import Callable
from typing import Any

from ocpp import exceptions  # type: ignore[import-untyped]
from ocpp.messages import (  # type: ignore[import-untyped]
    Call,
    CallError,
    CallResult,
    unpack,
    validate_payload,
)
from websockets.asyncio.server import ServerConnection
from websockets.frames import CloseCode

from wattward.control.plausible import Rejected
from wattward.links.payloads import Body

MAX_BYTES = 64 * 1024
MESSAGES_PER_S = 100  # each counts once for every 4 KiB begun
ANSWER_TIMEOUT_S = 10.0
_MAX_UNUSABLE = 20  # in a row
_UNIT_BYTES = 4096
_BURST_S = 1.0

Request = tuple[str, Body]  # an action and its payload


class Rpc:
    def __init__(
        self, socket: ServerConnection, version: str, dropped: Callable[[str, str], None]
    ) -> None:
        self._socket, self._version, self._dropped = socket, version, dropped
        self._awaited: dict[str, asyncio.Future[Body]] = {}
        self._paid_until_s = 0.0

    async def call(self, request: Request) -> Body | None:
        """One at a time. An error is an empty answer, and silence is None."""
        call = Call(str(uuid.uuid4()), *request)
        await validate_payload(call, self._version)
        answer = self._awaited[call.unique_id] = asyncio.Future[Body]()
        try:
            async with asyncio.timeout(ANSWER_TIMEOUT_S):
                await self._socket.send(call.to_json())
                return await answer
        except TimeoutError:
            return None
        finally:
            del self._awaited[call.unique_id]

    async def serve(self, answer: Callable[[str, Body], Body | None]) -> None:
        """Until the connection ends. `answer` gives None for an action that it does not know."""
        unusable = 0
        async for text in self._socket:
            if (message := _unpacked(text)) is None:
                self._dropped("malformed", "not an OCPP-J message; check the station's protocol")
                if (unusable := unusable + 1) >= _MAX_UNUSABLE:
                    await self._socket.close(CloseCode.PROTOCOL_ERROR, "not OCPP-J")
                    return
            elif isinstance(message, Call):
                unusable = 0
                await self._socket.send(self._reply(message, answer).to_json())
            elif (awaited := self._awaited.get(message.unique_id)) and not awaited.done():
                payload = getattr(message, "payload", None)
                awaited.set_result(payload if isinstance(payload, dict) else {})
            await self._pace(len(text))

    def _reply(self, call: Call, answer: Callable[[str, Body], Body | None]) -> Any:
        try:
            if not isinstance(call.action, str) or not isinstance(call.payload, dict | None):
                raise Rejected("malformed", "a call needs an action and an object")
            body = answer(call.action, call.payload or {})
        except Rejected as rejected:
            self._dropped(rejected.cause, str(rejected))
            return call.create_call_error(exceptions.ProtocolError(str(rejected)))
        if body is None:
            return call.create_call_error(exceptions.NotImplementedError())
        return call.create_call_result(body)

    async def _pace(self, size: int) -> None:
        """A fast station is slowed and not cut off, since it may be sending its backlog."""
        now_s, cost_s = time.monotonic(), (1 + size // _UNIT_BYTES) / MESSAGES_PER_S
        self._paid_until_s = max(self._paid_until_s, now_s - _BURST_S) + cost_s
        await asyncio.sleep(max(0.0, self._paid_until_s - now_s))


def _unpacked(text: str | bytes) -> Call | CallResult | CallError | None:
    try:
        message = unpack(text)
    except (exceptions.OCPPError, ValueError, RecursionError):
        return None
    return message if isinstance(message.unique_id, str) else None
