"""How well the controller's forecasts do on a case, beside "the same time last week"."""

import numpy as np

from wattward.forecast.load import forecast_load
from wattward.forecast.pv import forecast_pv
from wattward.series.case import Case
from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.slots import Floats, Slots
from wattward_sim.window import Window

_EVERY_S = 7 * HOUR_S  # shares no factor with a day, so all times of day get their turn
_WEEK_S = 7 * DAY_S


def forecast_errors(case: Case, window: Window) -> dict[str, dict[str, float]]:
    """Mean absolute error in kW of the next 24 hourly means, where a week of history exists."""
    site, errors = case.site, {}
    first_s = max(window.start_s, float(case.edges_s[0]) + _WEEK_S)
    starts_s = np.arange(first_s, window.end_s - DAY_S + 1, _EVERY_S)

    def forecast(kind: str, series: Slots, edges_s: Floats) -> Floats:
        now_kw, past = float(series.at(edges_s[0])), series.between(-np.inf, edges_s[0])
        if kind == "load":
            return forecast_load(past, now_kw, edges_s, site.zone)
        return forecast_pv(past, now_kw, site.pv_peak_kw, edges_s, site.zone)

    for kind in ("load", "pv") if site.pv else ("load",):
        series, ours, naive = case.series(f"{kind}_kw"), [], []
        for edges_s in starts_s[:, None] + HOUR_S * np.arange(25):
            true_kw = series.mean_over(edges_s)
            ours.append(np.abs(forecast(kind, series, edges_s) - true_kw).mean())
            naive.append(np.abs(series.mean_over(edges_s - _WEEK_S) - true_kw).mean())
        if ours:
            errors[kind] = {"ours_kw": float(np.mean(ours)), "last_week_kw": float(np.mean(naive))}
    return errors
