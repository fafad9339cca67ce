"""Between JSON payloads and the controller's dataclasses.

A payload's keys are the names of the dataclass's fields. A field that ends in `_s` is a time: its
key drops the suffix, and its value is ISO 8601. Reading raises `Rejected`.
"""

import difflib
import json
import typing
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from wattward.control.events import Currents, Mode
from wattward.control.plausible import Rejected
from wattward.series.clock import iso, parse_time
from wattward.series.slots import Slots

MAX_DEPTH = 8
MAX_SLOTS = 5000
MAX_TEXT = 200
_MAX_MAGNITUDE = 1e7
_LATEST_S = 1e10
_FLAGS = dict.fromkeys(("true", "1", "on", "online"), True)
_FLAGS |= dict.fromkeys(("false", "0", "off", "offline"), False)
_ADDRESS = ("device", "point", "kind", "retained")  # said by the topic or the broker
_ENCODER = json.JSONEncoder(allow_nan=False, separators=(",", ":"))

Body = dict[str, Any]


def dump(body: Body) -> bytes:
    return _ENCODER.encode(body).encode()


def parse(payload: bytes) -> Body:
    try:
        body = json.loads(payload)
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        body = None
    if not isinstance(body, dict):
        raise Rejected("malformed", 'not a JSON object; send one such as {"power_kw": 1.5}')
    if payload.count(b"{") + payload.count(b"[") > MAX_DEPTH and _is_deeper(body, MAX_DEPTH):
        raise _too_deep()
    return body


def read_fields(record: type, body: Body, zone: ZoneInfo) -> dict[str, Any]:
    """The arguments for `record` that a payload gives. Null is unknown; other keys are ignored."""
    values = {}
    for key, field in _fields(record).items():
        if (value := body.get(key)) is not None:
            values[field.name] = _read(key, value, field.type, zone)
        elif field.required:
            raise Rejected("malformed", f"{key} is missing; add it")
    return values


def write_fields(record: Any) -> Body:
    body = {}
    for key, field in _fields(record.__class__).items():
        if (value := getattr(record, field.name)) is not None and value != field.default:
            body[key] = iso(value) if field.type is _Time else value
    return body


def keys_of(record: type) -> Collection[str]:
    return _fields(record).keys()


def refuse_misspelt(body: Body, keys: Collection[str]) -> None:
    """For commands, where a key that is ignored would change the meaning of the rest."""
    for key in body.keys() - keys:
        if near := difflib.get_close_matches(key[:MAX_TEXT].lower(), keys, n=1, cutoff=0.8):
            raise Rejected("malformed", f"unknown key {key[:40]!r}. Did you mean '{near[0]}'?")


def read_slots(body: Body, keys: Collection[str], zone: ZoneInfo) -> dict[str, Slots]:
    """One series for each of `keys`, from `{"slots": [{"start": …, "end": …, key: …}]}`."""
    slots = body.get("slots")
    if not isinstance(slots, list) or not all(isinstance(slot, dict) for slot in slots):
        raise Rejected("malformed", "slots must be a list of objects with start and end")
    if len(slots) > MAX_SLOTS:
        raise Rejected("oversize", f"more than {MAX_SLOTS} slots; send fewer at a time")
    rows: dict[str, list[tuple[float, float, float]]] = {key: [] for key in keys}
    for slot in slots:
        start_s, end_s = (_read(key, slot.get(key), _Time, zone) for key in ("start", "end"))
        if end_s <= start_s:
            raise Rejected("malformed", f"the slot from {iso(start_s)} must end after it starts")
        for key in keys:
            if slot.get(key) is not None:
                rows[key].append((start_s, end_s, _read(key, slot[key], float, zone)))
    if not any(rows.values()):
        raise Rejected("malformed", f"no slot has a value; give {' or '.join(keys)}")
    return {key: Slots.of(rows[key]) for key in keys}


def write_slots(series: Mapping[str, Slots]) -> Body:
    slots: dict[tuple[float, float], Body] = {}
    for key, values in series.items():
        for start_s, end_s, value in values.rows():
            slots.setdefault((start_s, end_s), {"start": iso(start_s), "end": iso(end_s)})
            slots[start_s, end_s][key] = value
    return {"slots": [slots[span] for span in sorted(slots)]}


class _Time:
    """Stands for the type of a field that holds a time."""


class _Field(NamedTuple):
    name: str
    type: object
    default: object

    @property
    def required(self) -> bool:
        return self.default is MISSING


@cache
def _fields(record: type) -> dict[str, _Field]:
    hints = typing.get_type_hints(record)
    return {
        field.name.removesuffix("_s"): _Field(
            field.name,
            _Time if field.name.endswith("_s") else _without_none(hints[field.name]),
            field.default,
        )
        for field in fields(record)
        if field.name not in _ADDRESS
    }


def _without_none(hint: object) -> object:
    if typing.get_origin(hint) in (typing.Union, UnionType):
        return next(option for option in typing.get_args(hint) if option is not NoneType)
    return hint


def _read(key: str, value: object, kind: object, zone: ZoneInfo) -> Any:
    expected, read = _READERS[kind]
    try:
        return read(value, zone) if kind is _Time else read(value)
    except (ValueError, TypeError, KeyError, OverflowError):
        raise Rejected("malformed", f"{key} must be {expected}, not {value!r:.40}") from None


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _number(value: Any) -> float:
    _require(not isinstance(value, bool) and abs(float(value)) <= _MAX_MAGNITUDE)
    return float(value)


def _whole(value: Any) -> int:
    _require(_number(value).is_integer())
    return int(_number(value))


def _text(value: Any) -> str:
    _require(type(value) in (str, int) and str(value).isprintable() and len(str(value)) <= MAX_TEXT)
    return str(value)


def _mode(value: Any) -> str:
    _require(value in typing.get_args(Mode))
    return str(value)


def _time(value: Any, zone: ZoneInfo) -> float:
    time_s = parse_time(_text(value), zone)
    _require(0 <= time_s <= _LATEST_S)
    return time_s


def _currents(value: Any) -> tuple[float, ...] | None:
    """A lone number does not say which phases carry it, so the currents stay unknown."""
    if not isinstance(value, list):
        _number(value)
        return None
    _require(1 <= len(value) <= 3)
    return None if None in value else (*map(_number, value), 0.0, 0.0)[:3]


_READERS: dict[object, tuple[str, Callable[..., Any]]] = {
    float: ("a number within ±10 million", _number),
    int: ("a whole number", _whole),
    bool: ("true or false", lambda value: _FLAGS[str(value).lower()]),
    str: (f"printable text of up to {MAX_TEXT} characters", _text),
    Mode: (f"one of {', '.join(typing.get_args(Mode))}", _mode),
    Currents: ("a list of amperes, [L1, L2, L3]", _currents),
    _Time: ("a time such as 2030-01-31T07:00:00+01:00", _time),
}


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(item, levels - 1) for item in items)


def _too_deep() -> Rejected:
    return Rejected("too_deep", f"nested deeper than {MAX_DEPTH} levels; send a flat object")
