"""Prices: the known ones, then estimates from like days where none are published yet."""

from dataclasses import dataclass

import numpy as np

from wattward.forecast.days import Days, known_mean, look_up, quarters_around
from wattward.forecast.memo import Memo, fingerprint
from wattward.series.clock import DAY_S
from wattward.series.slots import Floats, Slots
from wattward.site.model import Site
from wattward.tariff.prices import Published, prices_over

PAST_DAYS = 14
_HALF_LIFE_DAYS = 5
_LAST_DAY_SHARE = 0.5
# With no price ever seen, any flat price meets the deadlines and prefers own PV to the grid.
_NOMINAL_BUY, _NOMINAL_SELL = 0.30, 0.0
_MEMO: Memo[tuple[Slots, Slots]] = Memo(4)


@dataclass(frozen=True)
class ExpectedPrices:
    buy: Floats
    sell: Floats
    estimated_from_s: float | None


def forecast_prices(site: Site, published: Published, edges_s: Floats) -> ExpectedPrices:
    buy, sell = prices_over(site, published, edges_s)
    unknown = np.isnan(buy)
    if not unknown.any():
        return ExpectedPrices(buy, sell, None)
    days = int(edges_s[0] // DAY_S), int(edges_s[-1] // DAY_S) + 1
    series = (published.buy, published.sell, published.spot)
    heard = fingerprint(*(array for slots in series for array in (slots.edges_s, slots.values)))
    key = (days, heard, site.tariff, site.timezone)
    estimates = _MEMO.get(key, lambda: _estimates(site, published, DAY_S * np.array(days)))
    estimated_buy, estimated_sell = (slots.mean_over(edges_s) for slots in estimates)
    return ExpectedPrices(
        np.where(unknown, estimated_buy, buy),
        np.where(unknown, estimated_sell, sell),
        float(edges_s[unknown.argmax()]),
    )


def _estimates(site: Site, published: Published, span_s: Floats) -> tuple[Slots, Slots]:
    fine_s = quarters_around(span_s, 24 * PAST_DAYS)
    buy, sell = prices_over(site, published, fine_s)
    return _filled(site, fine_s, buy, _NOMINAL_BUY), _filled(site, fine_s, sell, _NOMINAL_SELL)


def _filled(site: Site, fine_s: Floats, known: Floats, nominal: float) -> Slots:
    days = Days.of(Slots(fine_s, known), fine_s[-1], len(known) // 96 + 1, site.zone)
    usual = look_up(days.typical(_HALF_LIFE_DAYS), fine_s[:-1], site.zone)
    usual = np.where(np.isnan(usual), known_mean(known, nominal), usual)
    last_errors = (known - usual)[~np.isnan(known)][-96:]
    return Slots(fine_s, usual + _LAST_DAY_SHARE * known_mean(last_errors, 0.0))
