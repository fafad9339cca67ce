"""Cars that are still to come: the mean of what came on like days, with each stay's own window."""

import numpy as np

from wattward.forecast.days import LIKENESS
from wattward.forecast.history import PastStays
from wattward.knobs import K
from wattward.series.clock import DAY_S, HOUR_S, wall_s, weekday
from wattward.series.slots import Floats
from wattward.site.model import Site

_DAYS = 21
_HALF_LIFE_DAYS = 14


def forecast_arrivals(
    site: Site, stays: PastStays, edges_s: Floats
) -> tuple[Floats, Floats, Floats] | None:
    """Per step: the most power, and the least and the most energy delivered by its end."""
    past, now_s = stays.columns, float(edges_s[0])
    if not site.chargers or not len(past["arrival_s"]):
        return None
    horizon_s = float(edges_s[-1]) - now_s
    # Only days whose stays have mostly ended can stand for the whole horizon.
    days_ago = np.arange(2, _DAYS + 1)
    days_ago = days_ago[now_s - days_ago * DAY_S >= past["arrival_s"].min() - DAY_S / 2]
    recent = np.flatnonzero(past["arrival_s"] > now_s - (_DAYS + 1) * DAY_S)
    if not len(days_ago) or not len(recent):
        return None
    wall = wall_s(np.append(past["arrival_s"][recent], now_s), site.zone)
    arrival_wall, now_wall = wall[:-1], wall[-1]

    # Each past stay stands for one on each coming day, as far as the two days are alike.
    first_s = (arrival_wall - now_wall - 1) % DAY_S + 1
    repeat = np.arange(int(min(horizon_s, 2 * DAY_S) // DAY_S) + 1)
    ahead_s = (first_s[:, None] + repeat * DAY_S).ravel()
    stay = np.repeat(np.arange(len(recent)), len(repeat))
    age_days = (now_wall - arrival_wall) // DAY_S + 1
    keep = (ahead_s < horizon_s) & (age_days[stay] >= 2) & (age_days[stay] <= days_ago[-1])
    ahead_s, stay = ahead_s[keep], stay[keep]
    if not len(stay):
        return None
    coming, was = weekday(now_wall + ahead_s), weekday(arrival_wall[stay])
    offsets = days_ago - 2
    recency = 0.5 ** (offsets / _HALF_LIFE_DAYS)
    # For a past stay of weekday `w` and age `a`, the other ages fall on the weekdays around it.
    totals = np.array([LIKENESS[:, (w - offsets) % 7] @ recency for w in range(7)])
    newest = (was + age_days[stay].astype(np.int64) - 2) % 7
    weight = LIKENESS[coming, was] * 0.5 ** ((age_days[stay] - 2) / _HALF_LIFE_DAYS)
    weight *= K["ghost"] / totals[newest, coming]

    stay = recent[stay]
    stayed_s = past["departure_s"][stay] - past["arrival_s"][stay]
    power_kw = float(np.median([site.rating(charger).max_kw for charger in site.chargers[:50]]))
    needed_s = np.minimum(past["energy_kwh"][stay] / power_kw * HOUR_S, stayed_s)
    stayed_s = needed_s + (stayed_s - needed_s) * K.get("flex", 0.7)
    start_s, rate_kw, times_s = now_s + ahead_s, weight * power_kw, edges_s
    most_kwh = _delivered_kwh(start_s, start_s + needed_s, rate_kw, times_s)
    least_kwh = _delivered_kwh(start_s + stayed_s - needed_s, start_s + stayed_s, rate_kw, times_s)
    present_kwh = _delivered_kwh(start_s, start_s + stayed_s, rate_kw, times_s)
    max_kw = np.diff(present_kwh) / np.diff(edges_s) * HOUR_S
    # The first step is executed as it stands, and a car that arrives in it brings a new plan.
    max_kw[0] = 0.0
    most_kwh, least_kwh = (
        (most_kwh[1:] - most_kwh[1]).clip(0),
        (least_kwh[1:] - most_kwh[1]).clip(0),
    )
    return max_kw.clip(min=0), np.minimum(least_kwh, most_kwh), most_kwh


def _delivered_kwh(starts_s: Floats, ends_s: Floats, rates_kw: Floats, times_s: Floats) -> Floats:
    """The energy by each time, of loads that each run at a constant rate in a window."""
    turns_s = np.concatenate([starts_s, ends_s]) - times_s[0]
    changes_kw = np.concatenate([rates_kw, -rates_kw])
    since_s = times_s - times_s[0]
    after = since_s.searchsorted(turns_s)
    rate_kw = np.bincount(after, changes_kw, len(times_s) + 1).cumsum()[:-1]
    offset = np.bincount(after, changes_kw * turns_s, len(times_s) + 1).cumsum()[:-1]
    return np.asarray((rate_kw * since_s - offset) / HOUR_S)
