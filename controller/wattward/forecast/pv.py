"""PV: a clear day's shape, learnt from the best of recent days, times the expected clearness."""

from zoneinfo import ZoneInfo

import numpy as np

from wattward.forecast.days import QUARTERS, Days, look_up, quarters_around, smoothed
from wattward.series.clock import HOUR_S
from wattward.series.slots import Floats, Slots

_DAYS = 21
_HALF_LIFE_DAYS = 8
_LAST_DAY_SHARE = 0.4  # of the last day's unusual clearness, which lasts
_RECENT_FADE_H, _NOW_FADE_H = 6.0, 2.0
# Until a time of day has been seen: a dull day around a local noon of 12:30, as a share of peak.
_UNSEEN = 0.25 * np.cos((np.arange(QUARTERS) / 4 - 12.5).clip(-5, 5) * np.pi / 10) ** 2


def forecast_pv(
    log: Slots, now_kw: float | None, peak_kw: float, edges_s: Floats, zone: ZoneInfo
) -> Floats:
    """Mean kW per step that all PV could supply."""
    fine_s, past = quarters_around(edges_s, 24), 96
    days = Days.of(log, edges_s[0], _DAYS, zone)
    usual = smoothed(days.typical(_HALF_LIFE_DAYS, by_weekday=False)[0])
    usual = np.where(np.isnan(usual), peak_kw * _UNSEEN, usual)
    clear = np.fmax(smoothed(np.fmax.reduce(days.table)), usual)
    usual_kw, clear_kw = (look_up(np.tile(d, (7, 1)), fine_s[:-1], zone) for d in (usual, clear))
    seen_kw = log.at(fine_s[:past])
    dawn_kw = 0.05 * peak_kw  # weak light says little about the sky

    def unusual_clearness(quarters: int, expected: float) -> float:
        window = slice(past - quarters, past)
        error_kw = seen_kw[window] - usual_kw[window] - expected * clear_kw[window]
        known = ~np.isnan(error_kw)
        return float(error_kw[known].sum() / (clear_kw[window][known].sum() + 4 * dawn_kw))

    ahead_h = (fine_s[past:-1] - fine_s[past]) / HOUR_S
    lasting = _LAST_DAY_SHARE * unusual_clearness(past, 0.0)
    clearness = lasting + 0.85 * unusual_clearness(6, lasting) * np.exp(-ahead_h / _RECENT_FADE_H)
    pv_kw = usual_kw[past:] + clearness * clear_kw[past:]
    if now_kw is not None:
        error = (now_kw - pv_kw[0]) / (clear_kw[past] + dawn_kw)
        pv_kw += error * (clear_kw[past:] + dawn_kw) * np.exp(-ahead_h / _NOW_FADE_H)
    most_kw = np.maximum(1.1 * clear_kw[past:], now_kw or 0.0)
    return Slots(fine_s[past:], pv_kw.clip(0, most_kw)).mean_over(edges_s)
