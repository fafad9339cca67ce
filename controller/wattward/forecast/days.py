"""Past values by local day and quarter hour, and the typical day that follows from them."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from wattward.series.clock import DAY_S, HOUR_S, QUARTER_S, wall_s, weekday
from wattward.series.slots import Bools, Floats, Ints, Slots

QUARTERS = 96
PAST_DAYS = 28  # that stand for the ways a coming day could go
_AGO = np.arange(1, PAST_DAYS + 1)
_RECENCY = 0.5 ** (_AGO / 21)
_WEEK = np.arange(7)
# How much a past weekday (column) says about a coming one (row).
LIKENESS = np.where((_WEEK[:, None] >= 5) == (_WEEK >= 5), 1.0, 0.05) + np.eye(7)


@dataclass(frozen=True)
class Days:
    """One row per local day, oldest first, up to and including today. NaN is unknown."""

    table: Floats
    weekdays: Ints

    @staticmethod
    def of(log: Slots, now_s: float, count: int, zone: ZoneInfo) -> "Days":
        end_s = now_s // QUARTER_S * QUARTER_S
        starts_s = end_s - QUARTER_S * np.arange(count * QUARTERS, 0, -1)
        quarter = wall_s(starts_s, zone).astype(np.int64) // int(QUARTER_S)
        first_day, last_day = int(quarter[0]) // QUARTERS, int(quarter[-1]) // QUARTERS
        table = np.full((last_day - first_day + 1) * QUARTERS, np.nan)
        table[quarter - first_day * QUARTERS] = log.at(starts_s)
        return Days(
            table.reshape(-1, QUARTERS),
            weekday(DAY_S * np.arange(first_day, last_day + 1, dtype=np.float64)),
        )

    def typical(self, half_life_days: float, by_weekday: bool = True) -> Floats:
        """A weighted mean day for each weekday (7 rows). NaN at times never seen."""
        recency = 0.5 ** (np.arange(len(self.table))[::-1] / half_life_days)
        weights = recency * (LIKENESS[:, self.weekdays] if by_weekday else np.ones((7, 1)))
        known = ~np.isnan(self.table)
        total = weights @ known
        return np.asarray(weights @ np.where(known, self.table, 0) / np.where(total, total, np.nan))


def smoothed(profile: Floats) -> Floats:
    """Each quarter hour blended with its neighbours, where those are known."""
    ring = np.concatenate([profile[..., -1:], profile, profile[..., :1]], axis=-1)
    blend = (ring[..., :-2] + 2 * profile + ring[..., 2:]) / 4
    return np.where(np.isnan(blend), profile, blend)


def look_up(week: Floats, times_s: Floats, zone: ZoneInfo) -> Floats:
    """The values of a table of 7 days by 96 quarters at given times."""
    wall = wall_s(times_s, zone)
    return week[weekday(wall), (wall % DAY_S // QUARTER_S).astype(np.int64)]


def quarters_around(edges_s: Floats, hours_before: int) -> Floats:
    """Quarter-hour edges from some hours before a horizon to its end."""
    first = edges_s[0] // QUARTER_S - 4 * hours_before
    return np.arange(first, np.ceil(edges_s[-1] / QUARTER_S) + 1) * QUARTER_S


def known_mean(values: Floats, default: float) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else default


def same_time_s(now_s: float, zone: ZoneInfo) -> Floats:
    """The present time of day on each past day, yesterday first."""
    naive_s = now_s - DAY_S * np.arange(PAST_DAYS + 1.0)
    offsets_s = wall_s(naive_s, zone) - naive_s
    return np.asarray((naive_s + offsets_s[0] - offsets_s)[1:])


def day_weights(now_s: float, zone: ZoneInfo, days_later: int, known: Bools) -> Floats:
    """How much the 24 hours from each of `same_time_s` say about a coming 24. Adds up to 1."""
    # Such a span is named for the day that most of its waking hours fall on.
    today = int(weekday(wall_s(np.array([now_s]), zone) + 9 * HOUR_S)[0])
    weights = LIKENESS[(today + days_later) % 7, (today - _AGO) % 7] * _RECENCY * known
    return np.asarray(weights / weights.sum())
