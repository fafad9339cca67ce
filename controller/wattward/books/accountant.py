"""Turns a run of overviews into quarter hours, counters and stays. No I/O and no clock.

Each overview's powers hold until the next. Across a gap or a clock jump nothing is assumed.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from wattward.books import mix, stays
from wattward.books.records import Batch, Month, Quarter, Running
from wattward.control.overview import Overview
from wattward.series.clock import DAY_S, HOUR_S, QUARTER_S
from wattward.tariff.prices import prices_over

Prices = tuple[float, float] | tuple[None, None]  # buy and sell


class Accountant:
    def __init__(self, running: Running) -> None:
        self.running, self.batch = running, Batch()
        self._last: Overview | None = None
        self._month = Month("", 0.0, 0.0)
        self._priced: tuple[Overview, float, Prices] | None = None

    def take(self, seen: Overview) -> None:
        last, self._last = self._last, seen
        control = seen.site.control
        longest_s = max(control.stale_after_seconds, 2 * control.tick_seconds)
        if last and 0 <= seen.now_s - last.now_s <= longest_s:
            rates, booked_s = self._hold(last, seen), last.now_s
        else:
            rates, booked_s = self._after_gap(seen), seen.now_s
        if not self._month.start_s <= booked_s < self._month.end_s:
            self._month = Month.at(booked_s, seen.site.zone)
        stays.follow(self.running, self.batch, seen, self._month.name, rates)
        self.running.seen_s = seen.now_s

    def _hold(self, last: Overview, seen: Overview) -> mix.Rates:
        running = self.running
        for start_s, hours in _pieces(last.now_s, seen.now_s):
            buy, sell = self._prices(last, start_s)
            rates = mix.rates(last, buy or 0.0, sell or 0.0, running.stored_price)
            mix.note_charging(last, hours, rates.cost, running.stored_price)
            stays.note_power(running, last, hours, rates)
            _count(running, last, hours)
            if last.grid_kw is not None and hours:
                piece = _quarter(last, last.grid_kw, start_s, hours)
                piece.buy, piece.sell, piece.soc_pct = buy, sell, _soc_pct(seen)
                earlier = self.batch.quarters.get(start_s)
                self.batch.quarters[start_s] = earlier.plus(piece) if earlier else piece
        return rates

    def _after_gap(self, seen: Overview) -> mix.Rates:
        """What cars took unseen costs the mean price of the gap, or of its last day."""
        since_s = max(self.running.seen_s or seen.now_s, seen.now_s - DAY_S)
        edges_s = np.array([min(since_s, seen.now_s - 1), seen.now_s])
        buy = float(np.nan_to_num(prices_over(seen.site, seen.prices, edges_s)[0][0]))
        for stay in self.running.stays.values():
            stay.price = None
        return mix.Rates(buy, buy)

    def _prices(self, seen: Overview, start_s: float) -> Prices:
        if self._priced:
            then, then_s, prices = self._priced
            if then_s == start_s and then.prices is seen.prices and then.site is seen.site:
                return prices
        edges_s = np.array([start_s, start_s + QUARTER_S])
        buy, sell = (float(each[0]) for each in prices_over(seen.site, seen.prices, edges_s))
        prices = (None, None) if math.isnan(buy) else (buy, sell)
        self._priced = seen, start_s, prices
        return prices


def _pieces(from_s: float, until_s: float) -> Iterator[tuple[float, float]]:
    """The start of each quarter hour that a span touches, and its hours in it. At least one."""
    start_s = from_s // QUARTER_S * QUARTER_S
    while True:
        yield start_s, (min(until_s, start_s + QUARTER_S) - max(from_s, start_s)) / HOUR_S
        if (start_s := start_s + QUARTER_S) >= until_s:
            return


def _count(running: Running, seen: Overview, hours: float) -> None:
    """Chargers are counted with their stays."""
    site, grid_kwh = seen.site, (seen.grid_kw or 0.0) * hours
    running.import_kwh += max(0.0, grid_kwh)
    running.export_kwh += max(0.0, -grid_kwh)
    for name in (*site.sources, *site.battery):
        drawn_kwh = seen.power_kw.get(name, 0.0) * (-hours if name in site.sources else hours)
        counters = running.drawn_kwh if drawn_kwh > 0 else running.supplied_kwh
        counters[name] = counters.get(name, 0.0) + abs(drawn_kwh)


def _quarter(seen: Overview, grid_kw: float, start_s: float, hours: float) -> Quarter:
    site, power_kw = seen.site, seen.power_kw

    def both_ways_kwh(names: Iterable[str]) -> tuple[float, float]:
        powers_kw = [kw for name in names if (kw := power_kw.get(name))]
        forward_kw = sum(kw for kw in powers_kw if kw > 0)
        return forward_kw * hours, (forward_kw - sum(powers_kw)) * hours

    piece = Quarter(start_s, hours * HOUR_S, max(0.0, grid_kw) * hours, max(0.0, -grid_kw) * hours)
    piece.pv_kwh = both_ways_kwh(pv.id for pv in site.pv)[0]
    piece.wind_kwh = both_ways_kwh(wind.id for wind in site.wind)[0]
    piece.generators_kwh = both_ways_kwh(site.generator)[0]
    piece.batteries_in_kwh, piece.batteries_out_kwh = both_ways_kwh(site.battery)
    piece.cars_in_kwh, piece.cars_out_kwh = both_ways_kwh(seen.cars)
    piece.curtailed_kwh = hours * sum(
        max(0.0, kw - power_kw.get(name, kw)) for name, kw in seen.available_kw.items() if kw
    )
    own_kwh = piece.pv_kwh + piece.wind_kwh + piece.generators_kwh
    stored_kwh = piece.batteries_in_kwh - piece.batteries_out_kwh
    piece.load_kwh = grid_kw * hours + own_kwh - stored_kwh - piece.cars_in_kwh + piece.cars_out_kwh
    return piece


def _soc_pct(seen: Overview) -> float | None:
    batteries = seen.site.batteries
    if not batteries or any(battery.id not in seen.soc_pct for battery in batteries):
        return None
    stored_kwh = sum(battery.kwh(seen.soc_pct[battery.id]) for battery in batteries)
    return 100 * stored_kwh / sum(battery.capacity_kwh for battery in batteries)
