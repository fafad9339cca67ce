"""The central system: an edge with its own thread, on which all of this package runs."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from ssl import SSLContext

import structlog
from websockets.asyncio.server import Server, ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode

from wattward.control.decision import Setpoint
from wattward.control.setpoints import safe_state
from wattward.errors import InputError
from wattward.links.edge import Edge, Port
from wattward.links.ocpp import door
from wattward.links.ocpp.ledger import Ledger
from wattward.links.ocpp.lobby import LOGIN_TIMEOUT_S, Lobby
from wattward.links.ocpp.rpc import MAX_BYTES
from wattward.links.ocpp.session import Session
from wattward.links.ocpp.station import Station
from wattward.site.model import Site
from wattward.site.ocpp import Ocpp

_LEAVE_TIMEOUT_S = 3.0
_CLOSE_TIMEOUT_S = 1.0
_WATCH_PAUSE_S = 0.05
_FAULT = "ocpp/settings"

log = structlog.get_logger()
_unheard = logging.Logger("websockets", logging.CRITICAL)  # or any stranger could fill the log


class CentralSystem(Edge):
    def __init__(self, site: Site, port: Port) -> None:
        assert site.ocpp
        self._site, self._settings, self._port = site, site.ocpp, port
        self._lobby, self._door, self._ledger = Lobby(), door.Door(port), Ledger(port)
        self._stations: dict[str, Station] = {}
        self._station_of: dict[str, Station] = {}  # by charger
        self._sessions: dict[str, Session] = {}
        self._loop: asyncio.AbstractEventLoop | None = None
        self._thread: threading.Thread | None = None
        self._closing = asyncio.Event()
        self.listening_port = 0  # once started; the system chooses one if `listen` names 0

    def start(self) -> None:
        folder = self._port.surroundings.folder
        digests = door.password_digests(self._settings, folder)
        tls = door.tls_context(self._settings, folder)
        self._ledger.load()
        self._adopt(self._site, digests)
        listening: Future[None] = Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._run(tls, listening)), name="ocpp", daemon=True
        )
        self._thread.start()
        try:
            listening.result()
        except (OSError, UnicodeError) as cause:
            fix = "Give an address of this machine, and a port that is free."
            raise InputError(f"ocpp.listen: {self._settings.listen}: {cause}. {fix}") from None

    def command(self, setpoints: Sequence[Setpoint]) -> None:
        if setpoints:
            self._soon(lambda: self._command(setpoints))

    def reconfigure(self, site: Site) -> None:
        self._soon(lambda: self._reconfigure(site))

    def leave(self, safe_state: Sequence[Setpoint]) -> None:
        if self._loop:
            leaving = asyncio.run_coroutine_threadsafe(self._leave(safe_state), self._loop)
            try:
                leaving.result(_LEAVE_TIMEOUT_S)
            except TimeoutError:
                log.warning("an OCPP station did not take the safe state; its limit will expire")

    def close(self) -> None:
        self._soon(self._closing.set)
        self._loop = None
        if self._thread:
            self._thread.join(3 * _CLOSE_TIMEOUT_S)

    def _soon(self, call: Callable[[], object]) -> None:
        if self._loop:
            self._loop.call_soon_threadsafe(call)

    async def _run(self, tls: SSLContext | None, listening: Future[None]) -> None:
        try:
            server = await self._listen(self._settings, tls)
        except Exception as error:
            listening.set_exception(error)
            return
        self._loop = asyncio.get_running_loop()
        self.listening_port = next(iter(server.sockets)).getsockname()[1]
        listening.set_result(None)
        while not self._closing.is_set():
            await asyncio.sleep(_WATCH_PAUSE_S)  # the controller's clock may run at any speed
            for session in self._sessions.values():
                session.keep_fresh(self._port.now_s())
        server.close()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(server.wait_closed(), _CLOSE_TIMEOUT_S)

    async def _listen(self, settings: Ocpp, tls: SSLContext | None) -> Server:
        host, _, number = settings.listen.rpartition(":")
        ping_s = min(20.0, max(5.0, self._site.control.stale_after_seconds / 3))
        return await serve(
            self._attend,
            host.strip("[]"),
            int(number),
            ssl=tls,
            create_connection=self._lobby.connection_type(),
            process_request=self._door.check,
            select_subprotocol=door.choose_protocol,
            open_timeout=LOGIN_TIMEOUT_S,
            close_timeout=_CLOSE_TIMEOUT_S,
            ping_interval=ping_s,
            ping_timeout=ping_s,
            max_size=MAX_BYTES,
            compression=None,
            server_header=None,
            logger=_unheard,
        )

    async def _attend(self, socket: ServerConnection) -> None:
        self._lobby.leave(socket)
        if (station := self._stations.get(socket.username)) is None:
            return
        self._hang_up(station.id)  # it may be back before its old connection is known to be dead
        session = self._sessions[station.id] = Session(station, socket)
        log.info("OCPP station connected", station=station.id, protocol=socket.subprotocol)
        try:
            await session.run()
        except* ConnectionClosed as closed:
            if any(_was_oversize(error) for error in closed.exceptions):
                station.dropped("oversize", f"a message was over {MAX_BYTES // 1024} KiB")
        except* Exception:
            log.exception("an OCPP connection failed", station=station.id)
        if self._sessions.get(station.id) is session:
            del self._sessions[station.id]
            log.info("OCPP station disconnected", station=station.id)
            station.lose()

    def _hang_up(self, identity: str) -> None:
        if session := self._sessions.pop(identity, None):
            session.abort()

    def _command(self, setpoints: Sequence[Setpoint]) -> None:
        for setpoint in setpoints:
            if station := self._station_of.get(setpoint.device):
                station.command(setpoint)

    async def _leave(self, safe_state: Sequence[Setpoint]) -> None:
        self._command(safe_state)
        for session in list(self._sessions.values()):
            await session.station.settled.wait()

    def _reconfigure(self, site: Site) -> None:
        """If a password cannot be read, the old ones stay and a new station stays out."""
        problem, digests, old = None, self._door.digests, self._settings
        if new := site.ocpp:
            if new.model_copy(update={"stations": old.stations, "tags": old.tags}) != old:
                problem = "a change of ocpp.listen or its TLS files needs a restart"
            try:
                digests = door.password_digests(new, self._port.surroundings.folder)
            except InputError as error:
                problem = str(error)
        self._port.set_fault(_FAULT, problem)
        self._adopt(site, digests)

    def _adopt(self, site: Site, digests: dict[str, bytes]) -> None:
        listed = {station.id: station for station in (site.ocpp.stations if site.ocpp else ())}
        for identity, station in list(self._stations.items()):
            if identity not in listed or listed[identity].chargers != station.chargers:
                self._hang_up(identity)
                self._stations.pop(identity).clear_faults()
            elif digests.get(identity) != self._door.digests.get(identity):
                self._hang_up(identity)
                station.lose()
        safe = {setpoint.device: setpoint for setpoint in safe_state(site, self._port.now_s())}
        for identity, entry in listed.items():
            if identity not in self._stations:
                self._stations[identity] = Station(entry, self._port, self._ledger)
            self._stations[identity].reconfigure(site, safe)
        self._station_of = {name: s for s in self._stations.values() for name in s.chargers}
        self._door.digests = {key: digest for key, digest in digests.items() if key in listed}


def _was_oversize(error: BaseException) -> bool:
    sent = error.sent if isinstance(error, ConnectionClosed) else None
    return sent is not None and sent.code == CloseCode.MESSAGE_TOO_BIG
