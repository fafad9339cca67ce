"""Reads what stations send. Few follow the schemas to the letter, so only what is used counts."""

import math
from zoneinfo import ZoneInfo

from wattward.control.plausible import Rejected
from wattward.links.payloads import MAX_TEXT, Body
from wattward.series.clock import parse_time

_UTC = ZoneInfo("UTC")


def part(value: object) -> Body:
    return value if isinstance(value, dict) else {}


def parts(value: object) -> list[Body]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def text(value: object) -> str:
    """Empty if there is none."""
    if not isinstance(value, str | int) or not str(value).isprintable():
        return ""
    return str(value)[:MAX_TEXT]


def number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    try:
        return float(value) if math.isfinite(float(value)) else None
    except (ValueError, OverflowError):
        return None


def whole(value: object) -> int | None:
    found = number(value)
    return int(found) if found is not None and found.is_integer() and abs(found) < 2**31 else None


def required_whole(body: Body, key: str) -> int:
    if (found := whole(body.get(key))) is None:
        raise Rejected("malformed", f"{key} must be a whole number")
    return found


def time_s(value: object) -> float | None:
    try:
        return parse_time(text(value), _UTC)
    except (ValueError, OverflowError):
        return None
