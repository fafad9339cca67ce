"""Outdoor temperature from Open-Meteo, and PV from its irradiance on each array's plane."""

from wattward.control.events import Forecast
from wattward.links.feeds import web
from wattward.links.feeds.source import Number, Query, Seconds, Shape, Source
from wattward.series.slots import Slots
from wattward.site.feeds import Array

_RATED_W_M2, _RATED_C = 1000.0, 25.0
_WARMING_C_PER_W_M2 = 0.03  # of the cells, above the air
_LOSS_PER_C = 0.004
_SYSTEM_EFFICIENCY = 0.9  # inverter, cables and dirt


class _Series(Shape):
    time: list[Seconds]
    temperature_2m: list[Number | None]
    global_tilted_irradiance_instant: list[Number | None] = []  # noqa: RUF012


class _Reply(Shape):
    minutely_15: _Series


def fetch(query: Query) -> list[Forecast]:
    arrays = query.feed.arrays
    replies = [_series(query, array) for array in arrays or (None,)]
    outdoor = Forecast("outdoor", query.quarters(replies[0].time, replies[0].temperature_2m))
    if not arrays:
        return [outdoor]
    arrays_kw = [_power_kw(query, *pair) for pair in zip(arrays, replies, strict=True)]
    return [Forecast("pv", query.total_kw(arrays_kw)), outdoor]


def _series(query: Query, array: Array | None) -> _Series:
    parameters: dict[str, str | float] = {
        "latitude": f"{query.feed.latitude:.4f}",
        "longitude": f"{query.feed.longitude:.4f}",
        "minutely_15": "temperature_2m" + ",global_tilted_irradiance_instant" * bool(array),
        "forecast_days": 3,
        "timezone": "GMT",
        "timeformat": "unixtime",
    }
    if array:
        parameters |= {"tilt": array.tilt_deg, "azimuth": array.azimuth_deg}
    if query.token:
        parameters["apikey"] = query.token
    host = "customer-api.open-meteo.com" if query.token else "api.open-meteo.com"
    reply = web.get(query.url(f"https://{host}", "/v1/forecast"), parameters)
    return _Reply.model_validate_json(reply.content(query.now_s)).minutely_15


def _power_kw(query: Query, array: Array, series: _Series) -> Slots:
    air = query.quarters(series.time, series.temperature_2m)
    sun_w_m2 = query.quarters(series.time, series.global_tilted_irradiance_instant).values.clip(0)
    cell_c = air.values + _WARMING_C_PER_W_M2 * sun_w_m2
    share = sun_w_m2 / _RATED_W_M2 * (1 - _LOSS_PER_C * (cell_c - _RATED_C))
    return Slots(air.edges_s, array.peak_kw * _SYSTEM_EFFICIENCY * share)


SOURCE = Source(fetch, least_pause_s=lambda feed: 120.0)  # 10,000 calls a day, for 8 arrays
