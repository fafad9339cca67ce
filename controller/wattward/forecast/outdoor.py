"""Outdoor temperature: yesterday's course, shifted by how today differs so far."""

import numpy as np

from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.slots import Floats, Slots

_FADE_H = 24.0


def with_outdoor_reading(log: Slots, temperature_c: float, now_s: float) -> Slots:
    """The log keeps a day, and the latest reading of each hour."""
    if log.at(now_s) == temperature_c:
        return log
    hour_s = now_s // HOUR_S * HOUR_S
    hour = Slots(np.array([hour_s, hour_s + HOUR_S]), np.array([temperature_c]))
    return log.updated(hour).between(hour_s - DAY_S, hour_s + HOUR_S)


def forecast_outdoor(log: Slots, edges_s: Floats) -> Floats:
    """NaN throughout if there has been no reading for a day."""
    now_s, ahead_s = edges_s[0], edges_s[:-1] - edges_s[0]
    recent = log.between(now_s - DAY_S, now_s + 1).rows()
    if not recent:
        return np.full(len(ahead_s), np.nan)
    _, seen_until_s, latest_c = recent[-1]
    unusual_c = np.nan_to_num(latest_c - log.at(seen_until_s - 1 - DAY_S))
    yesterday_c = log.at(now_s - DAY_S + ahead_s % DAY_S)
    expected_c = yesterday_c + unusual_c * np.exp(-ahead_s / HOUR_S / _FADE_H)
    return np.where(np.isnan(expected_c), latest_c, expected_c)
