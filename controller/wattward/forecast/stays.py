"""When a car will leave and how much it wants, from past stays that resemble this one.

Each past stay is one way this stay could go. It weighs more if it was the same driver (or, with
no driver known, the same charger), began at a like time on a like day, and is recent. Where the
driver has stated something, past stays supply only the error of such statements. Ways that the
facts have ruled out, because the car is still here or has taken more, are dropped.
"""

from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from wattward.forecast.days import LIKENESS
from wattward.forecast.history import PastStays, name_number
from wattward.knobs import K
from wattward.series.clock import DAY_S, HOUR_S, wall_s, weekday
from wattward.series.slots import Floats

_HALF_LIFE_S = 45 * DAY_S
_ARRIVAL_WIDTH_H = 2.0
_LEAST_NEED_KWH = 0.5
# With no experience: as likely to leave within any of these hours, wanting any of these kWh.
_PRIOR_HOURS = np.array([0.5, 1, 2, 3, 5, 8, 11, 14])
_PRIOR_KWH = np.array([4.0, 20, 8, 30, 6, 12, 16, 10])
_PRIOR_WEIGHT = 0.02


@dataclass(frozen=True, slots=True)
class Arrival:
    charger: str
    driver: str | None
    arrival_s: float
    stated_departure_s: float | None
    stated_kwh: float | None


@dataclass(frozen=True, slots=True)
class Belief:
    need_kwh: float  # what to plan for, from now
    latest_departure_s: float
    risk: Floats  # per step: the chance that energy planned for it comes too late
    wants_more: float  # the chance that the car takes more than it has


class Experience:
    def __init__(self, stays: PastStays, now_s: float, zone: ZoneInfo) -> None:
        self._past, self._now_s, self._zone = stays.columns, now_s, zone

    @cached_property
    def _wall_s(self) -> Floats:
        return wall_s(self._past["arrival_s"], self._zone)

    @cached_property
    def _recency(self) -> Floats:
        return np.asarray(0.5 ** ((self._now_s - self._past["arrival_s"]) / _HALF_LIFE_S))

    def belief(self, arrival: Arrival, level_kwh: float, max_kw: float, edges_s: Floats) -> Belief:
        now_s = self._now_s
        departure_s, time_weight, energy_kwh, energy_weight = self._ways(arrival, level_kwh)
        more_kwh = energy_kwh - level_kwh
        wanting = more_kwh > 0.05
        wants_more = float(energy_weight[wanting].sum() / energy_weight.sum())
        more_kwh, energy_weight = more_kwh[wanting], energy_weight[wanting]
        need_kwh = max(_quantile(more_kwh, energy_weight, K["quantile"]), _LEAST_NEED_KWH)

        staying = departure_s > now_s
        departure_s, time_weight = departure_s[staying], time_weight[staying]
        # Gone by the middle of a step, on average, means half of it is lost.
        step = edges_s.searchsorted(departure_s, side="left") - 1
        lengths_s = np.append(np.diff(edges_s), np.inf)
        lost = (np.append(edges_s[1:], edges_s[-1])[step] - departure_s).clip(min=0) / lengths_s[
            step
        ]
        size, time_weight = len(edges_s), time_weight / time_weight.sum()
        leaving = np.bincount(step, time_weight, size)
        risk = (leaving.cumsum() - leaving + np.bincount(step, time_weight * lost, size))[:-1]

        # Energy beyond the planned amount needs time after it, which brings the risk forward.
        tail_h = (more_kwh - need_kwh).clip(min=0) / max_kw
        tail_share = float(energy_weight[tail_h > 0].sum() / energy_weight.sum())
        if tail_share:
            shift_s = HOUR_S * float(tail_h @ energy_weight / energy_weight.sum()) / tail_share
            middles_s = (edges_s[:-1] + edges_s[1:]) / 2
            risk += tail_share * (np.interp(middles_s + shift_s, middles_s, risk) - risk)
        risk -= risk[0]
        latest_s = edges_s[min(len(risk), int(risk.searchsorted(0.95)) + 1)]
        return Belief(need_kwh, float(latest_s), risk, wants_more)

    def _ways(self, arrival: Arrival, level_kwh: float) -> tuple[Floats, Floats, Floats, Floats]:
        """Possible departures with their weights, and possible energies with theirs."""
        past, now_s = self._past, self._now_s
        wall = wall_s(np.array([arrival.arrival_s]), self._zone)
        later_s = (self._wall_s - wall + DAY_S / 2) % DAY_S - DAY_S / 2
        if arrival.driver is None:
            own = past["charger"] == name_number(arrival.charger)
        else:
            own = past["driver"] == name_number(arrival.driver)
        weight = self._recency * np.where(own, 1.0, 1 / K["own"])
        alike = 1 / (1 + (later_s / (_ARRIVAL_WIDTH_H * HOUR_S)) ** 4)
        stayed_s = past["departure_s"] - past["arrival_s"]

        prior_s, prior_weight = now_s + _PRIOR_HOURS * HOUR_S, np.full(8, _PRIOR_WEIGHT)
        if arrival.stated_departure_s is not None and arrival.stated_departure_s > now_s:
            promised_s = past["stated_departure_s"] - past["arrival_s"]
            own_promise_s = arrival.stated_departure_s - arrival.arrival_s
            told = promised_s > 0
            ratio = own_promise_s / promised_s[told]
            error_s = (stayed_s - promised_s)[told] * ratio.clip(max=1)
            departure_s = arrival.stated_departure_s + error_s
            time_weight = (weight * (alike + 0.05))[told] / (1 + (np.log(ratio) / 0.3) ** 2)
            prior_s = np.full(8, arrival.stated_departure_s)
        else:
            # Long stays end by the clock, such as in the morning; short ones after a while.
            departure_s = arrival.arrival_s + stayed_s + later_s * (stayed_s > 6 * HOUR_S)
            day = LIKENESS[weekday(wall + 12 * HOUR_S)[0], weekday(self._wall_s + 12 * HOUR_S)]
            time_weight = weight * alike * np.sqrt(day)

        # A car that left unfinished wanted more than it got.
        wanted_kwh = past["energy_kwh"] * np.where(past["finished"] > 0, 1.0, 1.0)
        prior_kwh = level_kwh + _PRIOR_KWH
        if arrival.stated_kwh:
            told = past["stated_kwh"] > 0
            ratio = arrival.stated_kwh / past["stated_kwh"][told]
            energy_kwh = wanted_kwh[told] * ratio
            energy_weight = weight[told] / (1 + (np.log(ratio) / 0.3) ** 2)
            if arrival.stated_kwh > level_kwh + 0.05:
                prior_kwh = np.full(8, arrival.stated_kwh)
        else:
            energy_kwh, energy_weight = wanted_kwh, weight * (alike + 0.3)
        return (
            np.concatenate([departure_s, prior_s]),
            np.concatenate([time_weight, prior_weight]),
            np.concatenate([energy_kwh, prior_kwh]),
            np.concatenate([energy_weight, prior_weight]),
        )


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    order = values.argsort()
    below = weights[order].cumsum()
    return float(values[order[below.searchsorted(share * below[-1])]])
