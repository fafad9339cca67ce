"""The spread of a forecast: how each past day, from this time on, differed from the usual."""

from zoneinfo import ZoneInfo

import numpy as np

from wattward.forecast.days import PAST_DAYS, day_weights, same_time_s
from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.slots import Floats, Slots

_LEAST_DAYS = 5
_DRIFT_H = 2.0  # how quickly a day departs from the present reading


def steps_in_a_day(edges_s: Floats) -> int:
    return int(edges_s.searchsorted(edges_s[0] + DAY_S, side="right")) - 1


def surprises_kw(log: Slots, edges_s: Floats, zone: ZoneInfo) -> tuple[Floats, Floats] | None:
    """One row per past day and one column per step, and the days' weights. 0 beyond 24 hours."""
    now_s, steps = float(edges_s[0]), steps_in_a_day(edges_s)
    ahead_s = edges_s[: steps + 1] - now_s
    times_s = same_time_s(now_s, zone)[:, None] + ahead_s
    past_kw = np.append(log.mean_over(times_s.ravel()), np.nan).reshape(times_s.shape)[:, :-1]
    seen = ~np.isnan(past_kw)
    known = seen.mean(axis=1) > 0.5
    if known.sum() < _LEAST_DAYS:
        return None
    weights = day_weights(now_s, zone, 0, known)
    usual_kw = weights @ np.where(seen, past_kw, 0) / (weights @ seen).clip(min=1e-9)
    unusual_kw = np.zeros((PAST_DAYS, len(edges_s) - 1))
    drift = 1 - np.exp(-ahead_s[:-1] / HOUR_S / _DRIFT_H)
    unusual_kw[:, :steps] = drift * np.where(seen, past_kw - usual_kw, 0)
    return unusual_kw, weights


def grouped(demand: Floats, weights: Floats, shares: Floats) -> Floats:
    """Cut the days, from the least demand to the most, into groups of the given probabilities.

    Returns a row of weights for each group, adding up to 1.
    """
    order = demand.argsort(kind="stable")
    tops = np.minimum(weights[order].cumsum(), shares.cumsum()[:, None])
    bottoms = np.maximum(
        (weights[order].cumsum() - weights[order]), (shares.cumsum() - shares)[:, None]
    )
    return np.asarray((tops - bottoms).clip(min=0)[:, order.argsort()] / shares[:, None])
