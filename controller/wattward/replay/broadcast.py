"""Publishes a site's inbound messages again, for hardware-in-the-loop work.

Only the topics that the controller listens to go out, so no recorded setpoint reaches a device.
Nothing is retained, so nothing lingers on the broker.
"""

import contextlib
import json
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from zoneinfo import ZoneInfo

from paho.mqtt.client import topic_matches_sub

from wattward.control.events import Event, Prices
from wattward.links.endpoint import Endpoint
from wattward.links.messages import Codec
from wattward.links.mqtt import MqttLink
from wattward.links.topics import ROUTES, Message
from wattward.replay.source import Source, Span
from wattward.series.clock import iso, parse_time
from wattward.service.clock import Clock
from wattward.site.model import Site
from wattward.store.entries import Checkpoint, Entry, Happened, Received

TIMEOUT_S = 10.0
_TIME_KEYS = ("time", "departure", "until", "start", "end")
_LONGEST_SLEEP_S = 3600.0


def broadcast(
    source: Source, span: Span, site: Site, endpoint: Endpoint, speed: float, shared: Clock | None
) -> int:
    """Returns how many messages went out. Raises `ConnectionError`.

    On a `shared` clock payloads stay as they were. Otherwise their times move to the present.
    """
    link, clock, count = MqttLink(endpoint), shared, 0
    link.start()
    try:
        _require(link.wait_connected(TIMEOUT_S), link, endpoint)
        for time_s, message in inbound(source, span, Codec(site)):
            clock = clock or Clock(speed, time.time(), time_s)
            while (early_s := clock.real_time_s(time_s) - time.time()) > 0:
                time.sleep(min(early_s, _LONGEST_SLEEP_S))
            outgoing = message if shared else retimed(message, clock.real_time_s, site.zone)
            while not link.publish(outgoing):  # backed up, or reconnecting
                _require(link.wait_connected(TIMEOUT_S) and link.flush(TIMEOUT_S), link, endpoint)
            count += 1
            if outgoing.qos:  # these queue apart, and would be overtaken or left behind
                _require(link.flush(TIMEOUT_S), link, endpoint)
        _require(link.flush(TIMEOUT_S), link, endpoint)
    finally:
        link.close()
    return count


def inbound(source: Source, span: Span, codec: Codec) -> Iterator[tuple[float, Message]]:
    """The window's messages, after the last prices known before it."""
    topics, prices_topic = codec.max_bytes, f"{codec.prefix}prices"
    qos = {
        topic: level
        for pattern, level in codec.subscriptions.items()
        for topic in topics
        if topic_matches_sub(pattern, topic)
    }
    prices: Message | None = None
    for entry in source.entries(span.start_s):
        if entry.time_s >= span.end_s:
            return
        if (message := _message_of(entry, codec)) is None or message.topic not in topics:
            continue
        message = replace(message, retained=False, qos=qos[message.topic])
        if entry.time_s < span.start_s:
            prices = message if message.topic == prices_topic else prices
            continue
        if prices:
            yield entry.time_s, prices
            prices = None
        yield entry.time_s, message


def retimed(message: Message, moved_s: Callable[[float], float], zone: ZoneInfo) -> Message:
    """A payload without times, or one that is no JSON, stays as it is."""
    if not any(f'"{key}"'.encode() in message.payload for key in _TIME_KEYS):
        return message

    def move(body: dict[str, object]) -> dict[str, object]:
        for key in _TIME_KEYS:
            if isinstance(text := body.get(key), str):
                with contextlib.suppress(ValueError, OverflowError, OSError):
                    body[key] = iso(moved_s(parse_time(text, zone)))
        return body

    try:
        body = json.loads(message.payload, object_hook=move)
    except (ValueError, RecursionError):
        return message
    return replace(message, payload=json.dumps(body, separators=(",", ":")).encode())


def _message_of(entry: Entry, codec: Codec) -> Message | None:
    event: Event
    match entry:
        case Received():
            return entry.message
        case Happened() if any(route.event is type(entry.event) for route in ROUTES):
            event = entry.event
        case Checkpoint(state=state) if len(state.prices.buy) or len(state.prices.spot):
            event = Prices(state.prices)
        case _:
            return None
    try:
        return codec.encode_event(event)
    except KeyError:  # the site has no such device
        return None


def _require(succeeded: bool, link: MqttLink, endpoint: Endpoint) -> None:
    if not succeeded:
        raise ConnectionError(f"{endpoint}: {link.problem or 'no answer'}")
