"""The web as an edge. The control thread only leaves its latest report; the rest is done on the
web's own thread, and only when someone asks.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import ExitStack

import structlog

from wattward.books.keeper import Books
from wattward.control.overview import Overview
from wattward.links.edge import Edge, Port, Vitals
from wattward.site.model import Site
from wattward.web.access import Access
from wattward.web.address import host_of, listen, noted, url_of
from wattward.web.app import app_for
from wattward.web.drivers.desk import Desk
from wattward.web.drivers.register import Register
from wattward.web.live import Live
from wattward.web.metrics import Metrics
from wattward.web.pace import Pace
from wattward.web.parts import Parts
from wattward.web.server import Server

_CHORES_PAUSE_S = 0.25

log = structlog.get_logger()


class WebServer(Edge):
    def __init__(
        self,
        site: Site,
        port: Port,
        books: Books,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._settings, self._port, self._books = site.web, port, books
        self._live, self._metrics = Live(port, monotonic_s), Metrics()
        self._register = Register(port.surroundings.state_dir)
        self._desk = Desk(port, self._live, self._register)
        self._pace, self._open = Pace(), ExitStack()

    def start(self) -> None:
        port, around = self._port, self._port.surroundings
        assert around.http is not None
        listener = self._open.enter_context(listen(around.http, around.http_may_move))
        self.url, number = url_of(listener), listener.getsockname()[1]
        access = Access(around.http_token, self._settings, host_of(around.http), number)
        if fault := self._register.open():
            port.set_fault("drivers", fault)
        self.app = app_for(
            Parts(port, self._books, access, self._live, self._metrics, self._register, self._desk)
        )
        server = Server(self.app, listener, self._pace, self._do_chores)
        server.start()
        self._open.callback(server.close)
        if around.http_may_move and not around.http.endswith(f":{number}"):
            log.warning("the default address is taken", address=around.http, instead=self.url)
        log.info("serving", url=self.url, needs_token=access.has_token)
        try:
            self._open.enter_context(noted(around.state_dir, self.url))
        except OSError as cause:  # a full disk must not keep control from starting
            log.warning("`wattward status` will need the URL", problem=cause.strerror)

    def make_way(self, is_cycling: bool) -> None:
        self._pace.make_way(is_cycling)

    def observe(self, overview: Overview, vitals: Vitals) -> None:
        self._live.keep(overview, vitals)
        self._metrics.keep(vitals)

    def close(self) -> None:
        self._open.close()

    async def _do_chores(self) -> None:
        has_failed = False
        while True:
            await asyncio.sleep(_CHORES_PAUSE_S)
            self._pace.keep()
            try:
                self._metrics.catch_up()
                await self._desk.follow_routines()
            except Exception:
                if not has_failed:
                    log.exception("internal error", task="routines")
                    self._port.set_fault("routines", "internal error in routines; see the log")
                has_failed = True
