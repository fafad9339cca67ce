"""What a new peak really costs, given the peaks that the rest of the month will force anyway.

For each past day we work out the least peak that it could have had. Raising the peak to some
level today costs its price only if none of the month's remaining days would have needed it.
"""

import numpy as np

from wattward.forecast.arrivals import usable_slack_s
from wattward.forecast.history import History
from wattward.forecast.memo import Memo, fingerprint
from wattward.series.clock import DAY_S, HOUR_S, month_end_s
from wattward.series.slots import Floats
from wattward.site.model import Site

_DAYS = 28
_TIERS = 8
# A controller that cannot see the future needs more than the least: a share of it, and part of
# one unexpected car, which is what counts on a small site.
_HINDSIGHT_MARGIN, _CARS_UNEXPECTED = 1.12, 0.5
_USUALLY_FULL = 0.7  # how full a battery is when a heavy span begins
_LEAST_SHARE = 0.01  # of the price, so that no peak is raised for nothing
_GRID_S = 1800.0
_SPANS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 72, 96])  # in half hours

Month = tuple[float, float, tuple[tuple[float, float], ...]]
_MEMO: Memo[Floats] = Memo(4)


def peak_months(site: Site, history: History, edges_s: Floats, reached_kw: float) -> list[Month]:
    """For each month in the horizon: its end, its peak so far, and tiers of (kW, price)."""
    price = site.tariff.peak_price_per_kw
    if not price:
        return []
    midnight_s = edges_s[0] // DAY_S * DAY_S
    since_s = midnight_s - (_DAYS + 2) * DAY_S
    logs = (log.between(since_s, midnight_s).values for log in (history.load_kw, history.pv_kw))
    departure_s = history.stays.columns["departure_s"]
    ended_s = departure_s[departure_s <= midnight_s][-64:]
    key = (midnight_s, fingerprint(*logs, ended_s), site.batteries, site.chargers[:1])
    least_kw = _MEMO.get(key, lambda: least_peaks_kw(site, history, midnight_s))
    # Silent drivers' stays have been counted with less slack already.
    stated = ~np.isnan(history.stays.columns["stated_departure_s"][-256:])
    unexpected_kw = _CARS_UNEXPECTED * site.usual_charger_kw * stated.sum() / max(len(stated), 1)
    needed_kw = _HINDSIGHT_MARGIN * least_kw + unexpected_kw
    months: list[Month] = []
    start_s = float(edges_s[0])
    while start_s < edges_s[-1]:
        end_s = month_end_s(start_s, site.zone)
        days_left = max(0.0, (end_s - start_s) / DAY_S - 1)
        months.append((end_s, reached_kw, _tiers(needed_kw, reached_kw, days_left, price)))
        start_s, reached_kw = end_s, 0.0
    return months


def _tiers(
    needed_kw: Floats, reached_kw: float, days_left: float, price: float
) -> tuple[tuple[float, float], ...]:
    top_kw = 1.15 * needed_kw.max(initial=0.0)
    if top_kw <= reached_kw:
        return ((np.inf, price),)
    low_kw = max(reached_kw, float(np.median(needed_kw)))
    levels_kw = np.append(reached_kw, np.linspace(low_kw, top_kw, _TIERS))
    middles_kw = (levels_kw[:-1] + levels_kw[1:]) / 2
    above = 1 / (1 + np.exp(((middles_kw[:, None] - needed_kw) / (0.04 * top_kw)).clip(-30, 30)))
    days_above = days_left * above.mean(axis=1)
    prices = price * np.exp(-days_above).clip(min=_LEAST_SHARE)
    return (*zip(np.diff(levels_kw).tolist(), prices.tolist(), strict=True), (np.inf, price))


def least_peaks_kw(site: Site, history: History, end_s: float) -> Floats:
    """Per past day, the highest mean import that some span of hours ending in it forced.

    Within a span, the site needs its net load and whatever cars could not get outside the span,
    less what full batteries can give.
    """
    count = int((_DAYS + 2) * DAY_S / _GRID_S)
    times_s = end_s - _GRID_S * np.arange(count, -1, -1)
    net_kw = history.load_kw.mean_over(times_s) - np.nan_to_num(history.pv_kw.mean_over(times_s))
    known = ~np.isnan(net_kw)
    net_kwh = np.append(0.0, np.nan_to_num(net_kw).cumsum()) * _GRID_S / HOUR_S
    stop = np.arange(_SPANS[-1] + 1, count + 1)
    first = stop[:, None] - _SPANS
    hours = _SPANS * _GRID_S / HOUR_S
    energy_kwh = net_kwh[stop, None] - net_kwh[first]
    energy_kwh += _forced_kwh(site, history, times_s[stop], hours)
    for battery in site.batteries:
        usable_kwh = (battery.ceiling_kwh - battery.floor_kwh) * battery.discharge_efficiency
        energy_kwh -= np.minimum(usable_kwh * _USUALLY_FULL, battery.max_discharge_kw * hours)
    daily_kw = (energy_kwh / hours).max(axis=1).reshape(_DAYS, -1).max(axis=1)
    seen = known[_SPANS[-1] :].reshape(_DAYS, -1).mean(axis=1) > 0.8
    return np.asarray(daily_kw[seen].clip(min=0))


def _forced_kwh(site: Site, history: History, ends_s: Floats, hours: Floats) -> Floats:
    """For each span (by its end and length), the energy that cars had to get inside it."""
    past = history.stays.columns
    forced_kwh = np.zeros((len(ends_s), len(hours)))
    if not site.chargers:
        return forced_kwh
    power_kw = site.usual_charger_kw
    for day in np.split(np.arange(len(ends_s)), _DAYS):
        end_s = ends_s[day, None, None]
        start_s = end_s - hours[:, None] * HOUR_S
        near = (past["departure_s"] > start_s.min()) & (past["arrival_s"] < end_s.max())
        near &= past["departure_s"] <= ends_s[-1]
        arrival_s, energy_kwh = past["arrival_s"][near], past["energy_kwh"][near]
        needed_s = energy_kwh / power_kw * HOUR_S
        slack_s = usable_slack_s(past, np.flatnonzero(near), needed_s)
        inside_s = np.minimum(arrival_s + needed_s + slack_s, end_s) - np.maximum(
            arrival_s, start_s
        )
        forced_kwh[day] = (inside_s - slack_s).clip(min=0).sum(axis=2) * power_kw / HOUR_S
    return forced_kwh
