"""Between seconds since 1970 and what a site's clock and calendar show."""

from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from wattward.series.slots import Floats, Ints

HOUR_S = 3600.0
DAY_S = 86400.0
QUARTER_S = 900.0
_BLOCK_S = 256 * DAY_S


@lru_cache(maxsize=16)  # all setpoints of a cycle expire together
def iso(time_s: float) -> str:
    """ISO 8601 in UTC, with milliseconds only where there are any."""
    moment = datetime.fromtimestamp(round(time_s, 3), UTC)
    text = moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")
    return text.replace("+00:00", "Z")


def parse_time(text: str, zone: ZoneInfo) -> float:
    """An ISO 8601 date or time, local unless it has an offset. Raises `ValueError`."""
    moment = datetime.fromisoformat(text.strip())
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()


@lru_cache(maxsize=1024)  # a thousand cars wait for the same few times, in every cycle
def local_text(time_s: float, zone: ZoneInfo, pattern: str = "%Y-%m-%d %H:%M") -> str:
    return datetime.fromtimestamp(time_s, zone).strftime(pattern)


def wall_s(times_s: Floats, zone: ZoneInfo) -> Floats:
    """What the local clock shows, as seconds since its own 1970-01-01 00:00."""
    if not len(times_s):
        return times_s
    first, last = int(times_s.min() // _BLOCK_S), int(times_s.max() // _BLOCK_S)
    changes_s, offsets_s = _clock_changes(zone, first, last)
    return times_s + offsets_s[changes_s.searchsorted(times_s, side="right")]


def weekday(wall: Floats) -> Ints:
    """Monday is 0. Takes the result of `wall_s`."""
    return ((wall // DAY_S + 3) % 7).astype(np.int64)


def month_number(wall: Floats) -> Ints:
    """Months since January 1970. Takes the result of `wall_s`."""
    return wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64)


def local_day_time(time_s: float, zone: ZoneInfo, minute: float = 0, days_later: int = 0) -> float:
    """When the local clock shows `minute` past midnight, on this day or a later one."""
    midnight = datetime.combine(datetime.fromtimestamp(time_s, zone).date(), time(), zone)
    return (midnight + timedelta(days=days_later, minutes=minute)).timestamp()


def month_end_s(time_s: float, zone: ZoneInfo) -> float:
    now = datetime.fromtimestamp(time_s, zone)
    return datetime(now.year + now.month // 12, now.month % 12 + 1, 1, tzinfo=zone).timestamp()


@lru_cache(maxsize=64)
def _clock_changes(zone: ZoneInfo, first_block: int, last_block: int) -> tuple[Floats, Floats]:
    """When the offset from UTC changes, and the offsets before, between and after."""

    def offset_s(time_s: float) -> float:
        return (datetime.fromtimestamp(time_s, zone).utcoffset() or timedelta()).total_seconds()

    changes_s, offsets_s = [], [offset_s(first_block * _BLOCK_S)]
    for day_s in np.arange(first_block * _BLOCK_S, (last_block + 1) * _BLOCK_S, DAY_S).tolist():
        if (new_s := offset_s(day_s + DAY_S)) != offsets_s[-1]:
            quarters_s = (day_s + QUARTER_S * quarter for quarter in range(97))
            changes_s.append(next(s for s in quarters_s if offset_s(s) == new_s))
            offsets_s.append(new_s)
    return np.array(changes_s), np.array(offsets_s)
