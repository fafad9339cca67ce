"""Wind has no daily pattern worth learning: what blows now fades into what is usual."""

import numpy as np

from wattward.series.clock import HOUR_S
from wattward.series.slots import Floats

_FADE_H = 8.0


def forecast_wind(now_kw: float | None, usual_kw: float, edges_s: Floats) -> Floats:
    ahead_h = (edges_s[:-1] - edges_s[0]) / HOUR_S
    unusual_kw = 0.0 if now_kw is None else now_kw - usual_kw
    return np.asarray(usual_kw + unusual_kw * np.exp(-ahead_h / _FADE_H))
