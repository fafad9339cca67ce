"""An edge joins the daemon to something that does not speak its topics: a vendor's device, a
feed, a web page. It does its own I/O on its own threads, so that it can never delay control.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from wattward.control.decision import Alert, Setpoint
from wattward.control.events import Event
from wattward.control.overview import Overview
from wattward.links.endpoint import Endpoint
from wattward.site.model import Site


@dataclass(frozen=True, slots=True)
class Surroundings:
    folder: Path  # of the site file, from which its paths start
    state_dir: Path
    endpoint: Endpoint
    shadow: bool  # nothing may be commanded
    http: str | None = None  # HOST:PORT
    http_may_move: bool = False  # no one asked for that port, so another will do
    http_token: str | None = field(default=None, repr=False)


@dataclass(frozen=True, slots=True)
class Vitals:
    """How the daemon itself is doing."""

    reasons: tuple[str, ...]  # why it is degraded; none if it is online
    alerts: tuple[tuple[float, Alert], ...]  # the latest, each with its time
    rejected: Mapping[str, int]  # messages since the start, by cause
    is_connected: bool
    cycle_seconds: tuple[float, ...]  # of each cycle since the last report
    solve_seconds: tuple[float, ...]  # of each plan adopted since the last report


class Port(Protocol):
    """The daemon, as an edge sees it. Every method is safe from any thread, and returns at once."""

    @property
    def surroundings(self) -> Surroundings: ...

    def now_s(self) -> float:
        """The controller's clock, which runs fast in the demo."""

    def tell(self, event: Event) -> None:
        """As if it came on its own topic: with the same limits, checks and recording."""

    def ask(self, event: Event) -> Future[None]:
        """Like `tell`, for someone who waits for the answer. The future raises `Rejected`."""

    def set_fault(self, key: str, message: str | None) -> None:
        """A fault alerts once, and degrades the status until it is set to None."""

    def dropped(self, cause: str, source: str, problem: str) -> None:
        """Count input that could not be used. Its log lines are rate-limited."""


class Edge:
    """The control thread calls these. Only `start`, `leave` and `close` may wait."""

    def start(self) -> None:
        """Raises `InputError` for what the user must fix, such as a port that is taken."""

    def command(self, setpoints: Sequence[Setpoint]) -> None:
        """Those that changed or are about to expire, cuts first. Never called in shadow mode."""

    def make_way(self, is_cycling: bool) -> None:
        """A cycle begins or has ended. Work that can wait should leave it the interpreter."""

    def observe(self, overview: Overview, vitals: Vitals) -> None:
        """After each cycle, but at most five times a second."""

    def reconfigure(self, site: Site) -> None:
        """The site file was reloaded."""

    def leave(self, safe_state: Sequence[Setpoint]) -> None:
        """The daemon is stopping. Wait a few seconds at most for the devices to be told."""

    def close(self) -> None:
        """End every thread."""
