"""What the sources share: how they are asked, and how their numbers become slots."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from wattward.control.events import Event
from wattward.links.feeds.web import FeedError
from wattward.links.payloads import MAX_SLOTS
from wattward.series.clock import DAY_S, HOUR_S, QUARTER_S
from wattward.series.slots import Floats, Slots
from wattward.site.feeds import Feed
from wattward.site.model import Site

Row = tuple[float, float, float]  # start, end, value
Number = Annotated[float, Field(ge=-1e7, le=1e7)]
Seconds = Annotated[float, Field(ge=0, le=1e10)]


class Shape(BaseModel):
    """The part of a reply that is used."""

    model_config = ConfigDict(allow_inf_nan=False)


@dataclass(frozen=True, slots=True)
class Query:
    site: Site
    feed: Feed
    now_s: float
    token: str = ""

    @property
    def start_s(self) -> float:
        """Past days teach the estimate of prices that are not published yet."""
        return (self.now_s // DAY_S - 3) * DAY_S

    @property
    def end_s(self) -> float:
        return (self.now_s // DAY_S + 3) * DAY_S

    def url(self, usual: str, path: str) -> str:
        return (self.feed.url or usual).rstrip("/") + path

    def slots(self, rows: Iterable[Row]) -> Slots:
        """Those within the period that was asked for."""
        clipped = [(max(a, self.start_s), min(b, self.end_s), value) for a, b, value in rows]
        kept = [row for row in clipped if row[0] < row[1]]
        if len(kept) > MAX_SLOTS:
            raise FeedError(f"the reply has more than {MAX_SLOTS} slots")
        return Slots.of(kept)

    def as_billed(self, prices: Slots) -> Slots:
        values = prices.values * (self.feed.exchange_rate or 1.0)
        if not self.feed.hourly or not len(prices):
            return Slots(prices.edges_s, values)
        hours_s = np.arange(self.start_s, self.end_s + 1, HOUR_S)
        return Slots(hours_s, Slots(prices.edges_s, values).mean_over(hours_s))

    def quarters(self, times_s: Sequence[float], values: Sequence[float | None]) -> Slots:
        """Means over the coming quarter hours, of a curve through values at instants."""
        if len(times_s) != len(values):
            raise FeedError("the reply has more times than values, or fewer")
        edges_s = np.arange(self.now_s // QUARTER_S * QUARTER_S, self.end_s + 1, QUARTER_S)
        minutes_s = np.arange(edges_s[0] + 30, edges_s[-1], 60)
        curve: Floats = np.interp(minutes_s, times_s, np.array(values, float), np.nan, np.nan)
        return Slots(edges_s, curve.reshape(-1, 15).mean(axis=1))

    def total_kw(self, arrays_kw: Sequence[Slots]) -> Slots:
        """From `quarters`. The sum is unknown wherever a part is."""
        total_kw = np.sum([array.values for array in arrays_kw], axis=0)
        return Slots(arrays_kw[0].edges_s, total_kw.clip(0, self.site.pv_peak_kw))


@dataclass(frozen=True, slots=True)
class Source:
    fetch: Callable[[Query], Sequence[Event]]  # raises `FeedError`, or `ValueError` for a bad reply
    least_pause_s: Callable[[Feed], float] = lambda feed: 60.0
    lead_s: float = 0.0  # new prices are due this long before the known ones end


DAY_AHEAD_LEAD_S = 11 * HOUR_S  # 13:00 in Central Europe, where the market's day ends at midnight
