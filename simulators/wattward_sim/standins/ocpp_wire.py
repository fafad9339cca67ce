"""A station's end of the WebSocket. It reconnects, and repeats a call that got no answer."""

import contextlib
import json
import threading
import uuid
from base64 import b64encode
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from ssl import SSLContext

from websockets.exceptions import WebSocketException
from websockets.sync.client import ClientConnection, connect
from websockets.sync.connection import Connection
from websockets.typing import Subprotocol

from wattward_sim.standins.ocpp_profiles import Body

_POLL_S = 0.005
_RECONNECT_S = 0.1
_MAX_WAITING = 1000


@dataclass
class Call:
    action: str
    body: Callable[[], Body]  # made when it is sent, since it may need the answer to another
    on_answer: Callable[[Body], object] = lambda _: None


class Wire:
    def __init__(
        self,
        url: str,
        password: str,
        version: str,
        answer: Callable[[str, Body], Body | None],
        tls: SSLContext | None,
    ) -> None:
        """The last part of `url` is the station's identity. Callbacks run under `lock`."""
        self.lock = threading.RLock()
        self.waiting: deque[Call] = deque(maxlen=_MAX_WAITING)
        self.is_connected = False
        self.is_cut = False  # set it to pull the network cable
        self._url, self._version, self._answer, self._tls = url, version, answer, tls
        self._login = b64encode(f"{url.rpartition('/')[2]}:{password}".encode()).decode()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="ocpp charger", daemon=True)

    def open(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closing.is_set():
            with contextlib.suppress(OSError, WebSocketException):
                if not self.is_cut:
                    with self._connect() as socket:
                        self.is_connected = True
                        self._talk(socket)
            self.is_connected = False
            self._closing.wait(_RECONNECT_S)

    def _connect(self) -> ClientConnection:
        return connect(
            self._url,
            ssl=self._tls,
            subprotocols=[Subprotocol(f"ocpp{self._version}")],
            additional_headers={"Authorization": f"Basic {self._login}"},
            proxy=None,
            close_timeout=1,
        )

    def _talk(self, socket: Connection) -> None:
        sent: tuple[str, Call] | None = None
        while not self._closing.is_set() and not self.is_cut:
            with self.lock:
                if sent is None and self.waiting:
                    sent = (str(uuid.uuid4()), self.waiting[0])
                    socket.send(json.dumps([2, sent[0], sent[1].action, sent[1].body()]))
            try:
                kind, unique_id, *rest = json.loads(socket.recv(_POLL_S))
            except TimeoutError:
                continue
            with self.lock:
                if kind == 2:
                    body = self._answer(*rest)
                    error: list[object] = [4, unique_id, "NotImplemented", "", {}]
                    socket.send(json.dumps(error if body is None else [3, unique_id, body]))
                elif sent and unique_id == sent[0]:
                    call, sent = sent[1], None
                    if call in self.waiting:
                        self.waiting.remove(call)
                    if kind == 3:
                        call.on_answer(rest[0])
