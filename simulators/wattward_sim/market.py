"""Publishes a case's prices as a feed would: tomorrow's at `published_at`, never earlier."""

from wattward.control.events import Event, Prices
from wattward.forecast.prices import PAST_DAYS
from wattward.series.case import Case
from wattward.series.clock import DAY_S, local_day_time
from wattward_sim.window import published_prices

_SCHEDULE_DAYS = 9  # a known schedule is given further ahead than any horizon


class Market:
    def __init__(self, case: Case, start_s: float) -> None:
        self._site, self._prices = case.site, published_prices(case)
        self._told_until_s = start_s - PAST_DAYS * DAY_S
        self._next_s = start_s

    def news(self, now_s: float) -> list[Event]:
        if now_s < self._next_s:
            return []
        zone, minute = self._site.zone, self._site.tariff.published_at
        is_out = now_s >= local_day_time(now_s, zone, minute or 0)
        self._next_s = local_day_time(now_s, zone, minute or 0, days_later=int(is_out))
        days = _SCHEDULE_DAYS if minute is None else 1 + is_out
        since_s, self._told_until_s = self._told_until_s, local_day_time(now_s, zone, 0, days)
        news = self._prices.between(since_s, self._told_until_s)
        return [Prices(news)] if len(news.buy) or len(news.sell) or len(news.spot) else []
