"""PV from Forecast.Solar."""

import json
from contextlib import suppress
from http import HTTPStatus

from pydantic import AwareDatetime

from wattward.control.events import Forecast
from wattward.links.feeds import web
from wattward.links.feeds.source import Number, Query, Shape, Source
from wattward.series.clock import local_day_time, parse_time
from wattward.series.slots import Slots
from wattward.site.feeds import Array, Feed


class _Result(Shape):
    watts: dict[AwareDatetime, Number]  # at instants, from sunrise to sunset


class _Reply(Shape):
    result: _Result


def fetch(query: Query) -> list[Forecast]:
    return [Forecast("pv", query.total_kw([_power_kw(query, a) for a in query.feed.arrays]))]


def _power_kw(query: Query, array: Array) -> Slots:
    watts = _Reply.model_validate_json(_content(query, array)).result.watts
    if not (kw := {moment.timestamp(): power_w / 1000 for moment, power_w in watts.items()}):
        raise web.FeedError("the reply has no values")
    for edge_s, days_later in ((min(kw), 0), (max(kw), 1)):
        if not kw[edge_s]:  # before the first sunrise and after the last sunset it is night
            kw.setdefault(local_day_time(edge_s, query.site.zone, 0, days_later), 0.0)
    return query.quarters(sorted(kw), [kw[time_s] for time_s in sorted(kw)])


def _content(query: Query, array: Array) -> bytes:
    place = f"{query.feed.latitude:.4f}/{query.feed.longitude:.4f}"
    plane = f"{round(array.tilt_deg)}/{round(array.azimuth_deg)}/{array.peak_kw:g}"
    key = f"/{query.token}" if query.token else ""
    url = query.url("https://api.forecast.solar", f"{key}/estimate/{place}/{plane}")
    reply = web.get(url, {"time": "utc"})
    if reply.status == HTTPStatus.TOO_MANY_REQUESTS:
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
            retry_at = json.loads(reply.body)["message"]["ratelimit"]["retry-at"]
            wait_s = parse_time(retry_at, query.site.zone) - query.now_s
            raise web.FeedError("the service answered 429: too many requests", wait_s=wait_s)
    return reply.content(query.now_s)


def _least_pause_s(feed: Feed) -> float:
    """Its data changes every 15 minutes at most, and it allows 12 calls an hour."""
    return max(900.0, 3600.0 / (12 // len(feed.arrays)) + 60)


SOURCE = Source(fetch, _least_pause_s)
