"""The prices that hold in each step: published ones first, then the tariff's own."""

import math
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np

from wattward.series.clock import DAY_S, month_number, wall_s, weekday
from wattward.series.slots import Bools, Floats, Slots
from wattward.site.model import Site
from wattward.site.tariff import WEEKDAYS, Spot, Window


@dataclass(frozen=True, eq=False)
class Published:
    """Prices per kWh from a feed or a file. `buy` and `sell` are final; `spot` is wholesale."""

    buy: Slots = field(default_factory=Slots)
    sell: Slots = field(default_factory=Slots)
    spot: Slots = field(default_factory=Slots)

    def updated(self, newer: "Published") -> "Published":
        return Published(
            self.buy.updated(newer.buy),
            self.sell.updated(newer.sell),
            self.spot.updated(newer.spot),
        )

    def between(self, start_s: float, end_s: float) -> "Published":
        return Published(*(s.between(start_s, end_s) for s in (self.buy, self.sell, self.spot)))


def prices_over(site: Site, published: Published, edges_s: Floats) -> tuple[Floats, Floats]:
    """Mean buy and sell price of each step. Both are NaN where no buy price is known."""
    tariff = site.tariff
    spot = tariff.spot or Spot()
    wholesale = published.spot.mean_over(edges_s)
    surcharge = _scheduled(site, "surcharge_per_kwh", spot.surcharge_per_kwh, edges_s)
    buy = _first_known(
        published.buy.mean_over(edges_s),
        (wholesale + surcharge) * (1 + spot.vat_pct / 100),
        _scheduled(site, "buy_price", tariff.buy_price, edges_s),
    )
    sell = _first_known(
        published.sell.mean_over(edges_s),
        _scheduled(site, "sell_price", tariff.sell_price, edges_s),
        buy * (np.nan if tariff.sell_share_pct is None else tariff.sell_share_pct / 100),
        wholesale - spot.sell_fee_per_kwh,
        0 * buy,
    )
    return buy, sell + 0 * buy


def within(window: Window, times_s: Floats, zone: ZoneInfo) -> Bools:
    """Which times lie in a repeating window. Days and months are those of each time itself."""
    wall = wall_s(times_s, zone)
    minute = wall % DAY_S / 60
    after, before = minute >= window.start, minute < window.end
    inside = after & before if window.start < window.end else after | before
    if window.days:
        inside &= np.isin(weekday(wall), [WEEKDAYS.index(day) for day in window.days])
    if window.months:
        inside &= np.isin(month_number(wall) % 12 + 1, window.months)
    return inside


def _scheduled(site: Site, key: str, default: float | None, edges_s: Floats) -> Floats:
    """One price of the tariff's periods. The first period that matches and gives it counts."""
    fixed = np.nan if default is None else default
    periods = [period for period in site.tariff.periods if getattr(period, key) is not None]
    if not periods:
        return np.full(len(edges_s) - 1, fixed)
    # Time zones differ by quarter hours, so no period begins or ends inside such a sample.
    sample_s = 60.0 * math.gcd(15, *(minute for p in periods for minute in (p.start, p.end)))
    fine_s = np.arange(edges_s[0] // sample_s, edges_s[-1] // sample_s + 2) * sample_s
    matches = [within(period, fine_s[:-1], site.zone) for period in periods]
    values = np.select(matches, [getattr(period, key) for period in periods], fixed)
    return Slots(fine_s, values).mean_over(edges_s)


def _first_known(first: Floats, *others: Floats) -> Floats:
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first
