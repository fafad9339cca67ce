"""Day-ahead prices from the ENTSO-E Transparency Platform."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError
from zoneinfo import ZoneInfo

from defusedxml.ElementTree import fromstring

from wattward.control.events import Prices
from wattward.links.feeds import web
from wattward.links.feeds.source import DAY_AHEAD_LEAD_S, Query, Row, Source
from wattward.series.clock import local_text, parse_time
from wattward.series.slots import Slots
from wattward.site.bidding_zones import EIC_CODES
from wattward.tariff.prices import Published

_UTC = ZoneInfo("UTC")
_STEPS_S = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}
_DAY_AHEAD = "A01"  # as a contract type; intraday auctions come in the same kind of document
_FIXED_BLOCKS = "A01"  # as a curve type


def fetch(query: Query) -> list[Prices]:
    ranked: dict[int, list[Row]] = {}
    for series in _document(query).iterfind("{*}TimeSeries"):
        if _text(series, "contract_MarketAgreement.type", _DAY_AHEAD) == _DAY_AHEAD:
            rank = _text(series, "classificationSequence_AttributeInstanceComponent.position", "1")
            ranked.setdefault(int(rank), []).extend(_rows(series))
    # A second auction can be out before the first, and is not the price on the bill.
    spot = query.slots(ranked[min(ranked)]) if ranked else Slots()
    return [Prices(Published(spot=query.as_billed(spot)))]


def _document(query: Query) -> Element:
    zone = query.feed.zone or ""
    parameters = {
        "documentType": "A44",
        "in_Domain": EIC_CODES.get(zone, zone),
        "out_Domain": EIC_CODES.get(zone, zone),
        "periodStart": local_text(query.start_s, _UTC, "%Y%m%d%H%M"),
        "periodEnd": local_text(query.end_s, _UTC, "%Y%m%d%H%M"),
        "securityToken": query.token,
    }
    reply = web.get(query.url("https://web-api.tp.entsoe.eu", "/api"), parameters)
    try:
        root = fromstring(reply.content(query.now_s), forbid_dtd=True)
    except (ParseError, LookupError):
        raise ValueError("not XML") from None
    if root.tag.endswith("Acknowledgement_MarketDocument"):
        raise web.FeedError(f"the service says: {_text(root, 'Reason/{*}text', 'no data')}")
    return root


def _rows(series: Element) -> Iterator[Row]:
    unit = _text(series, "currency_Unit.name"), _text(series, "price_Measure_Unit.name")
    if unit != ("EUR", "MWH"):
        raise web.FeedError(f"prices came in {'/'.join(unit)!r:.20}, not in EUR/MWh")
    repeats = _text(series, "curveType", "") != _FIXED_BLOCKS
    for period in series.iterfind("{*}Period"):
        yield from _period_rows(period, repeats)


def _period_rows(period: Element, repeats: bool) -> Iterator[Row]:
    """With `repeats`, a point that is left out has the price of the one before."""
    start_s, end_s = (
        parse_time(_text(period, f"timeInterval/{{*}}{edge}"), _UTC) for edge in ("start", "end")
    )
    if not (step_s := _STEPS_S.get(_text(period, "resolution"))):
        raise ValueError("unknown resolution")
    points = sorted(
        (start_s + (int(_text(point, "position")) - 1) * step_s, _price(point))
        for point in period.iterfind("{*}Point")
    )
    nexts_s = [*(time_s for time_s, _ in points[1:]), end_s]
    for (time_s, price), next_s in zip(points, nexts_s, strict=False):
        yield max(time_s, start_s), min(next_s if repeats else time_s + step_s, end_s), price


def _price(point: Element) -> float:
    if not abs(price := float(_text(point, "price.amount"))) <= 1e7:
        raise ValueError("not a price")
    return price / 1000


def _text(element: Element, path: str, default: str | None = None) -> str:
    if (text := element.findtext("{*}" + path, default)) is None:
        raise ValueError(f"{path} is missing")
    return text.strip()


SOURCE = Source(fetch, lead_s=DAY_AHEAD_LEAD_S)
