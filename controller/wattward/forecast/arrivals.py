"""Cars that are still to come. Each past day's arrivals are one way the coming days could go."""

from dataclasses import dataclass

import numpy as np

from wattward.forecast.days import PAST_DAYS, day_weights, same_time_s
from wattward.forecast.history import PastStays
from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.slots import Floats, Ints
from wattward.site.model import Site

_SILENT_SLACK = 0.4  # the share of a stay's idle time that can be relied on with no statement
_ON_TIME_S = 900.0
_RECENT_STAYS = 256


@dataclass(frozen=True)
class ComingCars:
    """One row per past day and one column per step. Energies are totals to the step's end."""

    max_kw: Floats
    least_kwh: Floats
    most_kwh: Floats
    weights: Floats


def usable_slack_s(past: dict[str, Floats], chosen: Ints, needed_s: Floats) -> Floats:
    """How long a stay's charging could have waited: more, the more drivers keep their word."""
    slack_s = (past["departure_s"][chosen] - past["arrival_s"][chosen] - needed_s).clip(min=0)
    is_silent = np.isnan(past["stated_departure_s"][chosen])
    early_s = past["stated_departure_s"][-_RECENT_STAYS:] - past["departure_s"][-_RECENT_STAYS:]
    kept = (early_s <= _ON_TIME_S).sum() / max(1, (~np.isnan(early_s)).sum())
    return np.asarray(slack_s * (_SILENT_SLACK + (1 - _SILENT_SLACK) * kept * ~is_silent))


def forecast_arrivals(site: Site, stays: PastStays, edges_s: Floats) -> ComingCars | None:
    past, now_s = stays.columns, float(edges_s[0])
    starts_s = same_time_s(now_s, site.zone)
    chosen = np.flatnonzero(past["arrival_s"] > starts_s[-1])
    if not site.chargers or not len(chosen):
        return None
    day = PAST_DAYS - starts_s[::-1].searchsorted(past["arrival_s"][chosen])
    power_kw = site.usual_charger_kw
    needed_s = past["energy_kwh"][chosen] / power_kw * HOUR_S
    slack_s = usable_slack_s(past, chosen, needed_s)
    # Yesterday's stays may not have ended yet, and days before the first record are unknown.
    known = starts_s >= past["arrival_s"].min() - DAY_S / 2
    known[0] = False
    if not known.any():
        return None
    times_s = np.concatenate([edges_s, edges_s - DAY_S]) - now_s
    come_s = past["arrival_s"][chosen] - starts_s[day]
    steps = len(edges_s)

    first, second = (day_weights(now_s, site.zone, later, known) for later in (0, 1))

    def by_day(begin_s: Floats, length_s: Floats) -> Floats:
        """That day's arrivals for the next 24 hours, and the mean for the 24 after."""
        kwh = power_kw * _hours_run(day, begin_s, begin_s + length_s, times_s)
        own_kwh = np.where(known[:, None], kwh[:, :steps], first @ kwh[:, :steps])
        return np.asarray(own_kwh + second @ kwh[:, steps:])

    most_kwh, least_kwh = by_day(come_s, needed_s), by_day(come_s + slack_s, needed_s)
    max_kw = np.diff(by_day(come_s, needed_s + slack_s)) / np.diff(edges_s) * HOUR_S
    # The first step is executed as it stands, and a car that arrives in it brings a new plan.
    max_kw[:, 0] = 0.0
    most_kwh, least_kwh = ((kwh[:, 1:] - most_kwh[:, 1:2]).clip(0) for kwh in (most_kwh, least_kwh))
    return ComingCars(max_kw.clip(min=0), np.minimum(least_kwh, most_kwh), most_kwh, first)


def _hours_run(day: Ints, starts_s: Floats, ends_s: Floats, times_s: Floats) -> Floats:
    """Per day (rows), how long its windows together have run by each time (columns)."""
    order = times_s.argsort()
    width, turns_s = len(times_s) + 1, np.concatenate([starts_s, ends_s])
    cell = np.tile(day, 2) * width + times_s[order].searchsorted(turns_s)
    signs = np.repeat([1.0, -1.0], len(day))
    running, offset_s = (
        np.bincount(cell, values, PAST_DAYS * width).reshape(-1, width).cumsum(axis=1)[:, :-1]
        for values in (signs, signs * turns_s)
    )
    return np.asarray(((running * times_s[order] - offset_s) / HOUR_S)[:, order.argsort()])
