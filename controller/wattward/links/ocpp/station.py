"""A listed station. It outlives its connections."""

import asyncio
from collections.abc import Mapping

from wattward.control.decision import Setpoint
from wattward.links.edge import Port
from wattward.links.ocpp.connector import Connector
from wattward.links.ocpp.ledger import Ledger
from wattward.links.ocpp.profiles import Limit
from wattward.site import ocpp
from wattward.site.model import Site


class Station:
    def __init__(self, listed: ocpp.Station, port: Port, ledger: Ledger) -> None:
        """Call `reconfigure` next."""
        self.id, self.chargers = listed.id, listed.chargers
        self.port, self.ledger = port, ledger
        self.connectors = {
            number: Connector(number, charger, port, ledger)
            for number, charger in enumerate(listed.chargers, start=1)
        }
        self.setpoints: dict[str, Setpoint] = {}  # the newest of each charger, cuts first
        self.installed: dict[int, Limit] = {}  # the safe limits that it has taken since it booted
        self.boots = 0
        self.news = asyncio.Event()  # something may be due
        self.settled = asyncio.Event()  # no limit is waiting to be sent
        self._faults: dict[str, str] = {}

    def reconfigure(self, site: Site, safe_state: Mapping[str, Setpoint]) -> None:
        self.site = site
        self.safe = {charger: Limit.of(site, safe_state[charger]) for charger in self.chargers}
        self.stir()

    def command(self, setpoint: Setpoint) -> None:
        self.setpoints.pop(setpoint.device, None)
        self.setpoints[setpoint.device] = setpoint
        self.stir()

    def stir(self) -> None:
        self.settled.clear()
        self.news.set()

    def boot(self) -> None:
        self.boots += 1
        self.installed.clear()

    def lose(self) -> None:
        self.settled.set()
        for connector in self.connectors.values():
            connector.lose()

    def driver_of(self, tag: str) -> str | None:
        """None if the tag is not allowed."""
        tags = self.site.ocpp.tags if self.site.ocpp else {}
        if tags is None:
            return tag.upper()
        return next((name for known, name in tags.items() if known.upper() == tag.upper()), None)

    def connector(self, number: int) -> Connector | None:
        """None for 0, which is the station itself, and for one that the site file lacks."""
        if number and number not in self.connectors:
            self.dropped("unknown", f"connector {number} is not controlled; add it to chargers")
        return self.connectors.get(number)

    def connector_in(self, transaction: str) -> Connector | None:
        connectors = self.connectors.values()
        return next(
            (c for c in connectors if c.transaction and c.transaction.id == transaction), None
        )

    def dropped(self, cause: str, problem: str) -> None:
        self.port.dropped(cause, f"ocpp/{self.id}", problem)

    def set_fault(self, subject: str, problem: str | None) -> None:
        if problem == self._faults.get(subject):
            return
        if problem:
            self._faults[subject] = problem
        else:
            del self._faults[subject]
        message = problem and f"OCPP station {self.id} {problem}"
        self.port.set_fault(f"ocpp/{self.id}/{subject}", message)

    def clear_faults(self) -> None:
        for subject in list(self._faults):
            self.set_fault(subject, None)
