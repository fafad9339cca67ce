"""Load: the typical day of this kind, plus the latest errors fading out."""

from zoneinfo import ZoneInfo

import numpy as np

from wattward.forecast.days import Days, known_mean, look_up, quarters_around, smoothed
from wattward.series.clock import HOUR_S
from wattward.series.slots import Floats, Slots

_DAYS = 35
_HALF_LIFE_DAYS = 10
_LAST_DAY_SHARE = 0.5  # of the last day's mean error, which lasts
_LAST_HOURS_SHARE, _LAST_HOURS_FADE_H = 0.6, 4.0
_NOW_FADE_H = 1.5


def forecast_load(log: Slots, now_kw: float | None, edges_s: Floats, zone: ZoneInfo) -> Floats:
    """Mean kW per step. With no history, the present load lasts."""
    fine_s, past = quarters_around(edges_s, 24), 96
    seen_kw = log.at(fine_s[:past])
    week = smoothed(Days.of(log, edges_s[0], _DAYS, zone).typical(_HALF_LIFE_DAYS))
    usual_kw = look_up(week, fine_s[:-1], zone)
    usual_kw = np.where(np.isnan(usual_kw), known_mean(seen_kw, now_kw or 0.0), usual_kw)

    errors_kw = seen_kw - usual_kw[:past]
    ahead_h = (fine_s[past:-1] - fine_s[past]) / HOUR_S
    lasting_kw = _LAST_DAY_SHARE * known_mean(errors_kw, 0.0)
    recent_kw = _LAST_HOURS_SHARE * known_mean(errors_kw[-8:] - lasting_kw, 0.0)
    load_kw = usual_kw[past:] + lasting_kw + recent_kw * np.exp(-ahead_h / _LAST_HOURS_FADE_H)
    if now_kw is not None:
        load_kw += (now_kw - load_kw[0]) * np.exp(-ahead_h / _NOW_FADE_H)
    return Slots(fine_s[past:], load_kw.clip(min=0)).mean_over(edges_s)
