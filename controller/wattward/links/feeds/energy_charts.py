"""Day-ahead prices from Energy-Charts, by Fraunhofer ISE."""

import math
from collections import defaultdict
from collections.abc import Iterator
from http import HTTPStatus

from wattward.control.events import Prices
from wattward.links.feeds import web
from wattward.links.feeds.source import DAY_AHEAD_LEAD_S, Number, Query, Row, Seconds, Shape, Source
from wattward.tariff.prices import Published

_UNITS = ("eur/mwh", "eur/megawatt_hour")  # the service has used both spellings


class _Reply(Shape):
    unix_seconds: list[Seconds]
    price: list[Number | None]
    unit: str = "EUR / MWh"


def fetch(query: Query) -> list[Prices]:
    period = {"start": int(query.start_s), "end": int(query.end_s)}
    url = query.url("https://api.energy-charts.info", "/price")
    answer = web.get(url, {"bzn": query.feed.zone or "", **period})
    if answer.status == HTTPStatus.NOT_FOUND:
        raise web.FeedError(f"the service has no prices for {query.feed.zone} (404)")
    reply = _Reply.model_validate_json(answer.content(query.now_s))
    if reply.unit.replace(" ", "").lower() not in _UNITS:
        raise web.FeedError(f"prices came in {reply.unit!r:.20}, not in EUR/MWh")
    prices = dict(zip(map(int, reply.unix_seconds), reply.price, strict=True))
    return [Prices(Published(spot=query.as_billed(query.slots(_rows(prices)))))]


def _rows(prices: dict[int, float | None]) -> Iterator[Row]:
    """Only starts are given. Each hour's own starts show its step, so that a gap stays a gap."""
    steps_s: defaultdict[int, int] = defaultdict(lambda: 3600)
    for start_s in prices:
        steps_s[start_s // 3600] = math.gcd(steps_s[start_s // 3600], start_s)
    if (last := max(steps_s, default=0)) - 1 in steps_s:  # the last hour may be cut short
        steps_s[last] = min(steps_s[last], steps_s[last - 1])
    for start_s, price in prices.items():
        if price is not None:
            yield start_s, start_s + steps_s[start_s // 3600], price / 1000


SOURCE = Source(fetch, lead_s=DAY_AHEAD_LEAD_S)
