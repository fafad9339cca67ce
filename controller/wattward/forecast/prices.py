"""Prices: the known ones, then estimates from like days where none are published yet."""

from dataclasses import dataclass

import numpy as np

from wattward.forecast.days import Days, known_mean, look_up, quarters_around
from wattward.series.slots import Floats, Slots
from wattward.site.model import Site
from wattward.tariff.prices import Published, prices_over

PAST_DAYS = 14
_HALF_LIFE_DAYS = 5
_LAST_DAY_SHARE = 0.5
# With no price ever seen, any flat price meets the deadlines and prefers own PV to the grid.
_NOMINAL_BUY, _NOMINAL_SELL = 0.30, 0.0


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
    fine_s = quarters_around(edges_s, 24 * PAST_DAYS)
    known_buy, known_sell = prices_over(site, published, fine_s)
    estimated_buy = _filled(site, fine_s, known_buy, _NOMINAL_BUY).mean_over(edges_s)
    estimated_sell = _filled(site, fine_s, known_sell, _NOMINAL_SELL).mean_over(edges_s)
    return ExpectedPrices(
        np.where(unknown, estimated_buy, buy),
        np.where(unknown, estimated_sell, sell),
        float(edges_s[unknown.argmax()]),
    )


def _filled(site: Site, fine_s: Floats, known: Floats, nominal: float) -> Slots:
    days = Days.of(Slots(fine_s, known), fine_s[-1], len(known) // 96 + 1, site.zone)
    usual = look_up(days.typical(_HALF_LIFE_DAYS), fine_s[:-1], site.zone)
    usual = np.where(np.isnan(usual), known_mean(known, nominal), usual)
    last_errors = (known - usual)[~np.isnan(known)][-96:]
    return Slots(fine_s, usual + _LAST_DAY_SHARE * known_mean(last_errors, 0.0))
