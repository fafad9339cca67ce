"""Turns one device's messages into readings, and keeps track of how old each value is.

A value counts for as long as its own message is recent, or the box's heartbeat is. A retained
message is never recent, so without a heartbeat it gives only a reading of unknown age.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

from wattward.control.events import Event, Heartbeat
from wattward.links.profiles.binding import Binding
from wattward.links.profiles.model import CURRENTS, NEED_POWER, READINGS
from wattward.links.profiles.values import (
    UNHEARD,
    Payloads,
    Unreadable,
    Value,
    as_flag,
    as_number,
    as_word,
)
from wattward.series.clock import parse_time

_NEVER = -math.inf
_FLOWS = ("power_kw", *CURRENTS)  # they describe one moment, so they are told together
_REPEAT_AT = 0.8  # of the time for which a reading lasts

Dropped = Callable[[str, str, str], None]  # cause, source, problem


class Reader:
    def __init__(self, binding: Binding, dropped: Dropped) -> None:
        self._binding, self._dropped = binding, dropped
        self._profile, self._signals = binding.profile, binding.role.read
        self._holds_s = max(self._profile.holds_seconds or 0, binding.stale_after_s)
        flows = [value for key, value in self._signals.items() if key in _FLOWS]
        self._has_flows = bool(flows)
        self._topics = {topic for value in self._signals.values() for topic in value.topics()}
        # A message on one of these renews the whole reading.
        self._leading = {topic for value in flows for topic in value.topics()} or set(self._topics)
        self._leading |= set(filter(None, [self._profile.heartbeat]))
        self.is_online = True
        self.forget()

    def forget(self) -> None:
        """The connection is lost, and with it any change that the device reports meanwhile."""
        self._bodies: dict[str, Any] = {}
        self._heard_s: dict[str | None, float] = {}
        self._news: dict[str, bool] = {}  # by topic, whether it is live
        self._blamed: set[str] = set()  # a message is read often, and counted once
        self._measured_s = self._told_s = _NEVER

    def hear(self, topic: str, body: Any, retained: bool, now_s: float) -> None:
        self._bodies[topic], self._news[topic] = body, not retained
        self._heard_s[topic] = _NEVER if retained else now_s
        self._blamed.discard(topic)

    def is_lacking(self, now_s: float) -> bool:
        return not 0 <= now_s - self._measured_s <= self._holds_s

    def last(self, value: Value) -> Any:
        """However old it is: for states that are published only when they change."""
        return self._read(value, self._any, lambda found: found)

    def is_true(self, value: Value) -> bool | None:
        flag: bool | None = self._read(value, self._any, as_flag)
        return flag

    def number(self, value: Value, now_s: float) -> float | None:
        number: float | None = self._read(value, self._recent(now_s), as_number)
        return number

    def events(self, now_s: float) -> Iterator[Event]:
        """What follows from the messages since the last call, and from the time that has passed."""
        news, self._news = self._news, {}
        was_online = self.is_online
        if news:
            self.is_online = False not in map(self.is_true, self._profile.available)
        if not self.is_online:
            self._heard_s.clear()
            self._measured_s = _NEVER
            if was_online and self._has_flows and self._binding.kind != "load":
                yield Heartbeat(self._binding.name, online=False)
        elif event := self._next_reading(news, now_s):
            yield event

    def _next_reading(self, news: dict[str, bool], now_s: float) -> Event | None:
        live = {topic for topic, is_live in news.items() if is_live}
        if live & self._leading:
            values = self._values(self._recent(now_s))
            if not self._has_flows or values.keys() & {"power_kw", "current_a"}:
                self._measured_s = self._told_s = now_s
            return self._reading(values)
        if live & self._topics:
            return self._reading(self._values(self._recent(now_s), without=_FLOWS))
        if self.is_lacking(now_s):
            is_news = not self._topics.isdisjoint(news)
            return self._reading(self._values(self._any), retained=True) if is_news else None
        return self._repeated(now_s)

    def _repeated(self, now_s: float) -> Event | None:
        """Dated no later than it takes for the reading to go stale when `holds_seconds` end."""
        stale_after_s = self._binding.stale_after_s
        time_s = min(now_s, self._measured_s + self._holds_s - stale_after_s)
        if time_s <= self._told_s or now_s - self._told_s < _REPEAT_AT * stale_after_s:
            return None
        self._told_s = time_s
        values = self._values(self._recent(now_s))
        return self._reading(values and values | {"time_s": time_s})

    def _values(self, source: Payloads, without: tuple[str, ...] = ()) -> dict[str, Any]:
        found = {
            key: self._read(value, source, self._converter(key))
            for key, value in self._signals.items()
            if key not in without
        }
        if found.keys() & CURRENTS:
            currents = tuple(found.pop(key, 0.0) for key in CURRENTS)
            found["current_a"] = None if None in currents else currents
        if "time" in found and (time_s := found.pop("time")) is not None:
            found["time_s"] = time_s
        return {key: value for key, value in found.items() if value is not None}

    def _converter(self, key: str) -> Callable[[Any], Any]:
        if key in ("plugged", "grid_up"):
            return as_flag
        if key == "driver":
            return lambda found: found if isinstance(found, str) else as_word(found)
        if key == "time":
            return self._as_time
        scales: dict[Any, float] = self._binding.link.scale
        scale = scales.get("current_a" if key in CURRENTS else key, 1)
        return lambda found: round(as_number(found) * scale, 6) + 0.0

    def _as_time(self, found: Any) -> float:
        try:
            return as_number(found)
        except Unreadable:
            try:
                return parse_time(as_word(found).upper(), self._binding.zone)
            except (ValueError, OverflowError):
                raise Unreadable("expected ISO 8601, or seconds since 1970") from None

    def _reading(self, values: dict[str, Any], retained: bool = False) -> Event | None:
        kind, name = self._binding.kind, self._binding.name
        if not values.keys() - {"time_s"} or (kind in NEED_POWER and "power_kw" not in values):
            return None
        address = {} if kind == "load" else {"point" if kind == "meter" else "device": name}
        arguments: dict[str, Any] = address | values | {"retained": retained}
        return READINGS[kind](**arguments)

    def _any(self, topic: str) -> Any:
        return self._bodies.get(topic, UNHEARD)

    def _recent(self, now_s: float) -> Payloads:
        def is_recent(topic: str | None) -> bool:
            return abs(now_s - self._heard_s.get(topic, _NEVER)) <= self._holds_s

        if is_recent(self._profile.heartbeat):
            return self._any
        return lambda topic: self._bodies[topic] if is_recent(topic) else UNHEARD

    def _read(self, value: Value, source: Payloads, convert: Callable[[Any], Any]) -> Any:
        topic = self._binding.name  # then the one that was read last, and so is to blame

        def noting(asked: str) -> Any:
            nonlocal topic
            topic = asked
            return source(asked)

        try:
            return None if (found := value.read(noting)) is None else convert(found)
        except Unreadable as problem:
            if topic not in self._blamed:
                self._blamed.add(topic)
                self._dropped("malformed", topic, f"{problem}; check {self._binding.link.profile}")
            return None
