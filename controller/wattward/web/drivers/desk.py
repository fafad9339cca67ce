"""Takes drivers' wishes to the controller: those they send, and those their routines stand for."""

import asyncio
from collections import Counter
from contextlib import suppress

from fastapi import HTTPException

from wattward.control.events import Request
from wattward.control.plausible import Rejected
from wattward.links.edge import Port
from wattward.site.model import Site
from wattward.web.drivers.register import Register
from wattward.web.drivers.routine import lacks_wishes
from wattward.web.live import Live

CHANGES_PER_MINUTE = 20  # for each link, since each change costs a plan and a write
_ANSWER_S = 5.0


def may_have_link(site: Site, charger: str) -> bool:
    """At a queue's charger, a link would show and steer other people's turns."""
    return charger in site.charger and charger not in site.shared_chargers


class Desk:
    def __init__(self, port: Port, live: Live, register: Register) -> None:
        self._port, self._live, self._register = port, live, register
        self._served: dict[str, float] = {}  # by charger, the last arrival that has had wishes
        self._changes: Counter[str] = Counter()
        self._minute = 0.0

    def count_change(self, charger: str) -> None:
        if (minute := self._live.monotonic_s() // 60) != self._minute:
            self._minute, self._changes = minute, Counter()
        self._changes[charger] += 1
        if self._changes[charger] > CHANGES_PER_MINUTE:
            raise HTTPException(429, "Too many changes. Wait a minute.", {"retry-after": "60"})

    async def ask(self, request: Request) -> None:
        """Returns once the controller has taken it. Raises `HTTPException`."""
        try:
            await asyncio.wait_for(asyncio.wrap_future(self._port.ask(request)), _ANSWER_S)
        except Rejected as rejected:
            # For an unknown charger, the controller would suggest the names of others.
            problem = "this charger is gone" if rejected.cause == "unknown" else str(rejected)
            raise HTTPException(422, f"Not taken: {problem}.") from None
        except TimeoutError:
            raise HTTPException(503, "The controller did not answer. Try again.") from None
        self._live.expire()
        said = (request.departure_s, request.energy_kwh, request.target_soc_pct)
        car = self._live.report and self._live.report.seen.cars.get(request.device)
        if car and said != (None, None, None):  # the next report may be a cycle away
            self._served[request.device] = car.arrival_s

    async def follow_routines(self) -> None:
        """The controller stores wishes, so after a restart no car gets its routine twice."""
        for charger in [name for name, link in self._register.links.items() if link.routine]:
            link, report = self._register.links.get(charger), self._live.report
            if not (link and link.routine and report and lacks_wishes(report.seen, charger)):
                continue
            seen = report.seen
            is_new = self._served.get(charger) != seen.cars[charger].arrival_s
            if is_new and may_have_link(seen.site, charger):
                with suppress(HTTPException):  # the next round tries again
                    await self.ask(link.routine.request(charger, seen.now_s, seen.site.zone))
