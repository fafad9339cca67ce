"""A case: a site with its series and its cars' stays."""

from dataclasses import dataclass, field
from pathlib import Path

from wattward.series.slots import Floats, Slots
from wattward.site.model import Site


@dataclass(frozen=True, slots=True)
class Stay:
    """A car's time at a charger: one row of sessions.csv, or the time between two trips.

    If `charger` names a queue, it is a request: ready at `arrival_s`, and due at `departure_s`.
    """

    charger: str
    arrival_s: float
    departure_s: float
    energy_kwh: float
    stated_departure_s: float | None = None
    stated_kwh: float | None = None
    capacity_kwh: float | None = None
    arrival_soc_pct: float | None = None
    min_soc_pct: float | None = None
    max_soc_pct: float | None = None
    driver: str | None = None
    lateness_per_hour: float | None = None
    carries_over: bool = False  # it also brings what the stay before had beyond its need
    is_cut_short: bool = False  # the period ends here, but the car does not leave

    def lateness_rate(self, site: Site) -> float:
        """What each hour after a request is due costs the site."""
        own = self.lateness_per_hour
        return site.queue[self.charger].lateness_per_hour if own is None else own


@dataclass(frozen=True, slots=True)
class Job:
    """One run of an appliance, and how far it has come."""

    appliance: str
    release_s: float
    due_s: float
    left_seconds: float
    has_begun: bool = False


@dataclass(frozen=True, eq=False)
class Case:
    """`columns` are those of series.csv, with no gaps. `notes` say what was inferred or filled."""

    site: Site
    edges_s: Floats
    columns: dict[str, Floats]
    stays: tuple[Stay, ...] = ()
    notes: tuple[str, ...] = ()
    folder: Path | None = field(default=None, repr=False)
    requests: tuple[Stay, ...] = ()  # for a turn in a queue

    def series(self, name: str) -> Slots:
        """A column over time; unknown throughout where the case lacks it."""
        return Slots(self.edges_s, self.columns[name]) if name in self.columns else Slots()

    def stays_within(self, start_s: float, end_s: float) -> list[Stay]:
        return [s for s in self.stays if s.arrival_s >= start_s and s.departure_s <= end_s]
