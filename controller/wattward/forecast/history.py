"""What the controller remembers. Each part is replaced, never changed, so snapshots share it."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from wattward.series.case import Stay
from wattward.series.clock import DAY_S, QUARTER_S
from wattward.series.slots import Floats, Slots

KEPT_DAYS = 56
KEPT_STAYS = 3000
_KEPT_QUARTERS = KEPT_DAYS * 96


@dataclass(frozen=True, slots=True)
class PastStay:
    charger: str
    arrival_s: float
    departure_s: float
    energy_kwh: float
    finished: bool = True  # if not, it wanted more than `energy_kwh`
    stated_departure_s: float | None = None
    stated_kwh: float | None = None
    driver: str | None = None


def past_stays(stays: Iterable[Stay]) -> Iterator[PastStay]:
    """A case's stays, as the controller would have remembered them."""
    for stay in stays:
        yield PastStay(
            charger=stay.charger,
            arrival_s=stay.arrival_s,
            departure_s=stay.departure_s,
            energy_kwh=stay.energy_kwh,
            stated_departure_s=stay.stated_departure_s,
            stated_kwh=stay.stated_kwh,
            driver=stay.driver,
        )


@dataclass(frozen=True, eq=False)
class PastStays:
    rows: tuple[PastStay, ...] = ()

    def added(self, stays: Iterable[PastStay]) -> "PastStays":
        new = PastStays(tuple(stays))
        both = PastStays((*self.rows, *new.rows)[-KEPT_STAYS:])
        # Carried over, since rebuilding the columns at every departure would dominate a backtest.
        both.__dict__["columns"] = {
            key: np.concatenate([column, new.columns[key]])[-KEPT_STAYS:]
            for key, column in self.columns.items()
        }
        return both

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """Each field as an array, with NaN for what was not stated. Names become numbers."""
        numbers = ("arrival_s", "departure_s", "energy_kwh", "finished")
        stated = ("stated_departure_s", "stated_kwh")
        table = {key: [getattr(row, key) for row in self.rows] for key in numbers + stated}
        table["charger"] = [name_number(row.charger) for row in self.rows]
        table["driver"] = [name_number(row.driver) for row in self.rows]
        return {key: np.array(values, dtype=float) for key, values in table.items()}


def name_number(name: str | None) -> float:
    """A number that stands for a name in an array. No name equals nothing, not even itself."""
    return np.nan if name is None else float(zlib.crc32(name.encode(errors="replace")))


@dataclass(frozen=True, eq=False)
class History:
    """Quarter-hour means of the load and of all PV before curtailing, and finished stays."""

    load_kw: Slots = field(default_factory=Slots)
    pv_kw: Slots = field(default_factory=Slots)
    stays: PastStays = field(default_factory=PastStays)

    def with_quarter(self, start_s: float, load_kw: float, pv_kw: float) -> "History":
        """Add a quarter hour. NaN is a value that must not be learnt from."""
        return replace(
            self,
            load_kw=_appended(self.load_kw, start_s, load_kw),
            pv_kw=_appended(self.pv_kw, start_s, pv_kw),
        )

    def with_stays(self, stays: Iterable[PastStay]) -> "History":
        return replace(self, stays=self.stays.added(stays))

    def without_driver(self, driver: str) -> "History":
        rows = tuple(row for row in self.stays.rows if row.driver != driver)
        return replace(self, stays=PastStays(rows))

    def seeded(
        self, load_kw: Slots, pv_kw: Slots, stays: Iterable[PastStay], now_s: float
    ) -> "History":
        """Fill in from imported data before `now_s`. What was measured here is kept."""
        end_s = now_s // QUARTER_S * QUARTER_S
        edges_s = np.arange(end_s - KEPT_DAYS * DAY_S, end_s + 1, QUARTER_S)
        known = {(row.charger, row.arrival_s) for row in self.stays.rows}
        new = [s for s in stays if s.departure_s <= now_s and (s.charger, s.arrival_s) not in known]
        rows = sorted([*new, *self.stays.rows], key=lambda row: row.departure_s)
        return History(
            Slots(edges_s, load_kw.mean_over(edges_s)).updated(self.load_kw),
            Slots(edges_s, pv_kw.mean_over(edges_s)).updated(self.pv_kw),
            PastStays(tuple(rows[-KEPT_STAYS:])),
        )


def _appended(log: Slots, start_s: float, value: float) -> Slots:
    if len(log) and log.edges_s[-1] == start_s:
        log = Slots(np.append(log.edges_s, start_s + QUARTER_S), np.append(log.values, value))
    else:
        log = log.updated(Slots.of([(start_s, start_s + QUARTER_S, value)]))
    # Bounded by count, not by age: a clock that is years off for a while must not erase it.
    return Slots(log.edges_s[-_KEPT_QUARTERS - 1 :], log.values[-_KEPT_QUARTERS:])
