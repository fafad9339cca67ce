"""One connection of a station: set-up, then limits, with housekeeping in between.

A station takes one call at a time. What to send next is therefore chosen only once the last call
is answered, and nothing queues up behind a slow station.
"""

import asyncio
import contextlib
import math
from collections import deque
from collections.abc import Awaitable, Callable
from functools import partial

from websockets.asyncio.server import ServerConnection

from wattward.links.ocpp.dialect import MEASURANDS, Abilities, Dialect
from wattward.links.ocpp.limiter import Limiter
from wattward.links.ocpp.rpc import Rpc
from wattward.links.ocpp.station import Station
from wattward.links.ocpp.v16 import V16
from wattward.links.ocpp.v201 import V201

_BOOT_WAIT_S = 1.0  # a station that only reconnects need not say anything
_LONGEST_INTERVAL_S = 10
_MOST_LEVELS = 32
_MOST_IN_A_ROW = 3  # limits for each connector, or a slow station would never get to its chores

Step = Callable[[], Awaitable[object]]


class Session:
    def __init__(self, station: Station, socket: ServerConnection) -> None:
        self.station, self._socket = station, socket
        self._dialect: Dialect = (V201 if socket.subprotocol == "ocpp2.0.1" else V16)(station)
        self._rpc = Rpc(socket, self._dialect.version, station.dropped)
        self._limiters: dict[str, Limiter] = {}
        self._chores: deque[Step] = deque()
        self._limits_in_a_row = 0
        self._set_up_at_boot: int | None = None
        self._leading: asyncio.Task[None] | None = None
        self._asked_s = dict.fromkeys(station.connectors, -math.inf)

    async def run(self) -> None:
        """Until the connection ends."""
        self.station.news.clear()
        async with asyncio.TaskGroup() as tasks:
            self._leading = tasks.create_task(self._lead())
            await self._rpc.serve(self._dialect.answer)
            self._leading.cancel()

    def abort(self) -> None:
        self._socket.transport.abort()
        if self._leading:
            self._leading.cancel()

    def keep_fresh(self, now_s: float) -> None:
        """A connection vouches for an idle connector. One that draws must send its power."""
        stale_after_s = self.station.site.control.stale_after_seconds
        is_free = self._set_up_at_boot is not None and not self._chores
        for number, connector in self.station.connectors.items():
            age_s = abs(now_s - connector.told_s)
            if connector.is_idle:
                if age_s >= stale_after_s / 3:
                    connector.repeat()
            elif is_free and min(age_s, abs(now_s - self._asked_s[number])) >= stale_after_s / 2:
                self._asked_s[number] = now_s
                self._chores.append(partial(self._rpc.call, self._dialect.ask_meter(number)))
                self.station.news.set()

    async def _lead(self) -> None:
        news = self.station.news
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(news.wait(), _BOOT_WAIT_S)
        while True:
            news.clear()
            if step := self._next_step():
                await step()
            else:
                await news.wait()

    def _next_step(self) -> Step | None:
        if self._set_up_at_boot != self.station.boots:
            return self._set_up
        for limiter in self._limiters.values():
            limiter.forget_refusal_if_unused()
            if limiter.lacks_safe_profile:
                return limiter.install_safe_profile
        if self._chores and self._limits_in_a_row >= _MOST_IN_A_ROW * len(self.station.connectors):
            return self._next_chore()
        for charger in self.station.setpoints if self._limiters else ():
            if order := self._limiters[charger].due():
                self._limits_in_a_row += 1
                return partial(self._limiters[charger].send, order)
        self.station.settled.set()
        return self._next_chore()

    def _next_chore(self) -> Step | None:
        self._limits_in_a_row = 0
        return self._chores.popleft() if self._chores else None

    async def _set_up(self) -> None:
        station, dialect, call = self.station, self._dialect, self._rpc.call
        self._set_up_at_boot = station.boots
        questions = (ask for number in station.connectors for ask in dialect.ask_status(number))
        self._chores = deque(partial(call, question) for question in questions)
        if station.port.surroundings.shadow:
            return
        abilities = dialect.read_abilities(await call(dialect.ask_abilities()) or {})
        is_first = not station.installed
        self._limiters = {
            connector.charger: Limiter(connector, dialect, self._rpc, abilities)
            for connector in station.connectors.values()
        }
        if is_first:
            await self._take_over(abilities)
        self._chores.append(partial(self._configure_meter, abilities))

    async def _take_over(self, abilities: Abilities) -> None:
        """Default profiles left on higher levels would outrank the safe one."""
        for limiter in self._limiters.values():
            if limiter.lacks_safe_profile:
                await limiter.install_safe_profile()
        if not self.station.installed or abilities.top_level == 0:
            return
        await self._rpc.call(self._dialect.clear_defaults(1))  # now, before a limit goes there
        for level in range(min(abilities.top_level or 0, _MOST_LEVELS), 1, -1):
            self._chores.append(partial(self._rpc.call, self._dialect.clear_defaults(level)))

    async def _configure_meter(self, abilities: Abilities) -> None:
        """Only what is lacking is written, since a station keeps its settings in flash."""
        dialect, sampled = self._dialect, abilities.measurands.replace(" ", "").split(",")
        for measurands in MEASURANDS:
            if set(measurands.split(",")) <= set(sampled):
                break
            if dialect.is_set(await self._rpc.call(dialect.set_measurands(measurands)) or {}):
                break
        stale_after_s = self.station.site.control.stale_after_seconds
        interval_s = max(1, min(_LONGEST_INTERVAL_S, int(stale_after_s / 3)))
        if not 0 < (abilities.interval_s or 0) <= interval_s:
            await self._rpc.call(dialect.set_interval(interval_s))
