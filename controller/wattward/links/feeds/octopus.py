"""Unit rates of Octopus Energy's Agile tariffs, which are final and include VAT."""

from collections.abc import Iterator

from pydantic import AwareDatetime

from wattward.control.events import Prices
from wattward.links.feeds import web
from wattward.links.feeds.source import Number, Query, Row, Shape, Source
from wattward.series.clock import HOUR_S, iso
from wattward.series.slots import Slots
from wattward.tariff.prices import Published

MAX_PAGES = 10


class _Rate(Shape):
    valid_from: AwareDatetime
    valid_to: AwareDatetime | None = None  # none for a flat rate that still holds
    value_inc_vat: Number  # pence per kWh
    payment_method: str | None = None


class _Page(Shape):
    results: list[_Rate]
    next: str | None = None


def fetch(query: Query) -> list[Prices]:
    buy, sell = (
        query.slots(_rows(query, product)) if product else Slots()
        for product in (query.feed.product, query.feed.export_product)
    )
    return [Prices(Published(buy, sell))]


def _rows(query: Query, product: str) -> Iterator[Row]:
    for page in _pages(query, product):
        for rate in page.results:
            if rate.payment_method != "NON_DIRECT_DEBIT":
                end_s = rate.valid_to.timestamp() if rate.valid_to else query.end_s
                yield rate.valid_from.timestamp(), end_s, rate.value_inc_vat / 100


def _pages(query: Query, product: str) -> Iterator[_Page]:
    tariff = f"{product}/electricity-tariffs/E-1R-{product}-{query.feed.region}"
    url = query.url("https://api.octopus.energy", f"/v1/products/{tariff}/standard-unit-rates/")
    link = f"{url}?period_from={iso(query.start_s)}&period_to={iso(query.end_s)}&page_size=1500"
    for _ in range(MAX_PAGES):
        yield (page := _Page.model_validate_json(web.get(link).content(query.now_s)))
        if not page.next:
            return
        if not web.same_origin(link := page.next, url):
            raise web.FeedError("the next page is on another host, and was not fetched")
    raise web.FeedError(f"the reply has more than {MAX_PAGES} pages")


SOURCE = Source(fetch, lead_s=7 * HOUR_S)  # out at 16:00 in Britain, and they run until 23:00
