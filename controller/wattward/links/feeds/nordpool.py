"""The attributes of Home Assistant's Nord Pool sensor, heard over MQTT.

They come as one JSON object, or each on a topic of its own, as MQTT Statestream sends them.
"""

import json
from typing import Any, Literal

from pydantic import AwareDatetime

from wattward.control.events import Prices
from wattward.links.endpoint import Endpoint
from wattward.links.feeds.source import Number, Query, Shape
from wattward.links.feeds.web import FeedError
from wattward.links.inbox import Inbox
from wattward.links.mqtt import MqttLink
from wattward.links.topics import Message
from wattward.site.feeds import currency_code
from wattward.tariff.prices import Published

MAX_BYTES = 128 * 1024
_KWH = {"Wh": 0.001, "kWh": 1.0, "MWh": 1000.0}
_NEEDED = {"raw_today", "unit", "currency", "price_in_cents"}


class _Slot(Shape):
    start: AwareDatetime
    end: AwareDatetime
    value: Number | None = None


class _Attributes(Shape):
    raw_today: list[_Slot]
    raw_tomorrow: list[_Slot] | None = None
    tomorrow_valid: bool = True
    unit: Literal["Wh", "kWh", "MWh"]
    currency: str
    price_in_cents: bool = False


class NordPool:
    def __init__(self, endpoint: Endpoint, topic: str) -> None:
        self._topic = topic
        topics = [topic, *(f"{topic}/{key}" for key in _Attributes.model_fields)]
        self._inbox = Inbox(dict.fromkeys(topics, MAX_BYTES))
        self._parts: dict[str, Any] = {}
        self._link = MqttLink(endpoint, self._inbox, dict.fromkeys(topics, 1))
        self._link.start()

    def close(self) -> None:
        self._link.close()

    def take(self, query: Query) -> list[Prices]:
        """What has come since the last call. Raises `FeedError` or `ValueError`."""
        self._link.revive()
        messages = [message for message in self._inbox.take() if message.payload]
        if any(cause == "oversize" for cause, _ in self._inbox.take_dropped()) and not messages:
            raise FeedError(f"a message is larger than {MAX_BYTES:,} bytes")
        if whole := [message for message in messages if message.topic == self._topic]:
            return [_prices(query, _Attributes.model_validate_json(whole[-1].payload))]
        self._parts |= {m.topic.rpartition("/")[2]: _value(m) for m in messages}
        if messages and self._parts.keys() >= _NEEDED:
            return [_prices(query, _Attributes.model_validate(self._parts))]
        return []


def _value(message: Message) -> Any:
    try:
        return json.loads(message.payload)
    except (ValueError, RecursionError):
        return message.payload.decode(errors="replace")


def _prices(query: Query, sensor: _Attributes) -> Prices:
    if currency_code(sensor.currency) != currency_code(query.site.currency):
        problem = f"prices came in {sensor.currency!r:.12}, but the site has {query.site.currency}"
        raise FeedError(f"{problem}; set the same currency in both", needs_user=True)
    scale = _KWH[sensor.unit] * (100 if sensor.price_in_cents else 1)
    tomorrow = sensor.raw_tomorrow if sensor.tomorrow_valid else None
    rows = (
        (slot.start.timestamp(), slot.end.timestamp(), slot.value / scale)
        for slot in (*sensor.raw_today, *(tomorrow or ()))
        if slot.value is not None
    )
    prices = query.as_billed(query.slots(rows))
    # The sensor can add VAT and fees itself. A site that leaves that to it has no `tariff.spot`.
    return Prices(Published(spot=prices) if query.site.tariff.spot else Published(buy=prices))
