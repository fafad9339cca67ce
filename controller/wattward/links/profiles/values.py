"""How a profile gets one value out of a device's messages. None is unknown, and stays so."""

import json
import math
import re
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal, Self

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic import AfterValidator, Field, model_validator

from wattward.links.profiles.placeholders import PLACEHOLDER
from wattward.site.base import Conflict, Section
from wattward.site.link import Factor, OneOrMore

UNHEARD = object()  # unlike null, which a device has said
Payloads = Callable[[str], Any]  # by topic; or UNHEARD

Unit = Literal["W", "kW", "Wh", "kWh", "mA", "A"]
UNITS: dict[Unit, tuple[str, float]] = {  # the ending of the keys that it suits, and its size there
    "W": ("_kw", 1e-3),
    "kW": ("_kw", 1),
    "Wh": ("_kwh", 1e-3),
    "kWh": ("_kwh", 1),
    "mA": ("_a", 1e-3),
    "A": ("_a", 1),
}
_FLAGS = dict.fromkeys(("true", "1", "on", "online"), True)
_FLAGS |= dict.fromkeys(("false", "0", "off", "offline"), False)


class Unreadable(ValueError):
    """A message does not hold what its profile expects."""


def _topic(text: str) -> str:
    if not re.fullmatch(r"[^+#\x00-\x1f\x7f]{1,500}", text):
        raise ValueError("write one whole topic, without the wildcards + and #")
    return text


def _path(text: str) -> str:
    for sample in ("name", "0"):  # a parameter may be a key or an index
        try:
            jmespath.compile(PLACEHOLDER.sub(sample, text))
        except (JMESPathError, RecursionError):
            continue
        return text
    raise ValueError(f"'{text}' is not JMESPath; write such as total.power, [11] or \"em:0\".power")


Topic = Annotated[str, AfterValidator(_topic)]
Text = Annotated[str, Field(max_length=2000)]


class Value(Section):
    """Its source, then `map`, then `unit` and `factor`."""

    topic: Topic | None = None
    sum: tuple["Value", ...] = ()  # unknown if any term is
    first: tuple["Value", ...] = ()  # the first that is known
    constant: Text | None = None
    path: Annotated[str, Field(max_length=200), AfterValidator(_path)] | None = None
    if_null: Text | None = None
    map: dict[Text, Text] = Field(default_factory=dict)
    otherwise: Text | None = None
    unit: Unit | None = None
    factor: Factor = 1
    when: Annotated[tuple["Value", ...], OneOrMore] = ()  # unknown unless all are true

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if sum(map(bool, (self.topic, self.sum, self.first, self.constant is not None))) != 1:
            raise Conflict("give exactly one of topic, sum, first and constant")
        for key, needed in (("path", "topic"), ("if_null", "topic"), ("otherwise", "map")):
            if getattr(self, key) is not None and not getattr(self, needed):
                raise Conflict(f"needs a {needed}", key)
        if self.unit and any(any(part.units()) for part in (*self.sum, *self.first)):
            raise Conflict("is given for the whole and for a part; keep one", "unit")
        return self

    def topics(self) -> Iterator[str]:
        if self.topic:
            yield self.topic
        for part in (*self.sum, *self.first, *self.when):
            yield from part.topics()

    def units(self) -> Iterator[Unit]:
        if self.unit:
            yield self.unit
        for part in (*self.sum, *self.first):
            yield from part.units()

    def read(self, payloads: Payloads) -> Any:
        """Raises `Unreadable`."""
        if not all(as_flag(condition.read(payloads)) for condition in self.when):
            return None
        found = self._source(payloads)
        if self.map and found is not None:
            found = looked_up(self.map, found, self.otherwise)
        if found is None or (self.unit is None and self.factor == 1):
            return found
        return as_number(found) * self.factor * (UNITS[self.unit][1] if self.unit else 1)

    def _source(self, payloads: Payloads) -> Any:
        if self.sum:
            total = 0.0
            for term in self.sum:
                if (found := term.read(payloads)) is None:
                    return None
                total += as_number(found)
            return total
        if self.first:
            choices = (choice.read(payloads) for choice in self.first)
            return next((found for found in choices if found is not None), None)
        if self.topic is None:
            return self.constant
        if (found := payloads(self.topic)) is UNHEARD:
            return None
        if self.path and found is not None:
            found = _searched(self.path, found)
        return self.if_null if found is None else found


def decoded(payload: bytes) -> Any:
    """JSON if it is that, and otherwise text. An empty payload is null."""
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        return payload.decode(errors="replace").strip() or None


def looked_up(table: dict[str, str], found: Any, otherwise: str | None = None) -> str | None:
    word = as_word(found)
    return next((result for key, result in table.items() if key.lower() == word), otherwise)


def as_word(found: Any) -> str:
    """The same for 2, 2.0 and "2", and for true and "True"."""
    if isinstance(found, dict | list):
        raise Unreadable("expected one value, not a list or an object")
    return str(int(found) if isinstance(found, float) and found.is_integer() else found).lower()


def as_number(found: Any) -> float:
    try:
        if math.isfinite(number := float(as_word(found))):
            return number
    except ValueError:
        pass
    raise Unreadable(f"expected a number, not {_shown(found)}")


def as_flag(found: Any) -> bool | None:
    if found is not None and as_word(found) not in _FLAGS:
        raise Unreadable(f"expected true or false, not {_shown(found)}")
    return None if found is None else _FLAGS[as_word(found)]


def _searched(path: str, body: Any) -> Any:
    try:
        found = jmespath.search(path, body)
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise Unreadable(f"{path} does not fit the message") from None
    if found is None and not isinstance(body, dict | list):  # junk must not pass for null
        raise Unreadable(f"expected JSON with {path}, not {_shown(body)}")
    return found


def _shown(found: Any) -> str:
    return "a list or an object" if isinstance(found, dict | list) else f"{found!r:.40}"
