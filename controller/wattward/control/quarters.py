"""Quarter-hour means: the month's peak, and the history that forecasts learn from."""

import math

from wattward.control.state import Mean, State
from wattward.series.clock import DAY_S, HOUR_S, QUARTER_S, month_end_s
from wattward.site.model import Site

_LONGEST_MONTH_S = 32 * DAY_S


def advance(site: Site, state: State, now_s: float) -> None:
    """Bring the running means up to now, closing the quarters that have ended."""
    quarter = state.quarter
    means = (quarter.grid_import_kw, quarter.load_kw, quarter.pv_kw)
    if not -QUARTER_S < now_s - quarter.start_s < DAY_S:
        quarter.start_s = now_s // QUARTER_S * QUARTER_S
        for mean in means:
            mean.value, mean.total, mean.seconds = None, 0.0, 0.0
    while True:
        if quarter.start_s >= state.month_end_s:
            state.month_end_s, state.month_peak_kw = month_end_s(quarter.start_s, site.zone), 0.0
        end_s = quarter.start_s + QUARTER_S
        for mean in means:
            _add(mean, min(now_s, end_s), site.control.stale_after_seconds)
        if now_s < end_s:
            return
        if state.month_end_s - end_s > _LONGEST_MONTH_S:  # it was set by a clock that ran ahead
            state.month_end_s, state.month_peak_kw = month_end_s(quarter.start_s, site.zone), 0.0
        state.month_peak_kw = max(state.month_peak_kw, quarter.grid_import_kw.total / QUARTER_S)
        state.history = state.history.with_quarter(
            quarter.start_s, _learnable(quarter.load_kw), _learnable(quarter.pv_kw)
        )
        quarter.start_s = end_s
        for mean in means:
            mean.total = mean.seconds = 0.0


def hold(mean: Mean, value: float | None, now_s: float) -> None:
    """From now on the value is this. Call `advance` first."""
    mean.value, mean.since_s, mean.fresh_s = value, now_s, now_s


def imported_kwh(state: State, now_s: float, unseen_kw: float) -> float:
    """The import so far in this quarter hour, with `unseen_kw` for time that was not measured."""
    mean = state.quarter.grid_import_kw
    unseen_s = max(0.0, now_s - state.quarter.start_s - mean.seconds)
    return (mean.total + unseen_kw * unseen_s) / HOUR_S


def _add(mean: Mean, until_s: float, stale_after_s: float) -> None:
    seconds = min(until_s, mean.fresh_s + stale_after_s) - mean.since_s
    if mean.value is not None and seconds > 0:
        mean.total += mean.value * seconds
        mean.seconds += seconds
    mean.since_s = max(mean.since_s, until_s)


def _learnable(mean: Mean) -> float:
    return mean.total / mean.seconds if mean.seconds >= QUARTER_S / 2 else math.nan
