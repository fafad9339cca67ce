"""When a car will leave and how much it wants, from past stays that resemble this one.

Each past stay is one way this stay could go. It weighs more if it was the same driver (or, with
no driver known, the same charger), began at a like time on a like day, and is recent. Where the
driver has stated something, past stays supply only the error of such statements. Ways that the
facts have ruled out, because the car is still here or has taken more, are dropped.
"""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from wattward.forecast.days import LIKENESS
from wattward.forecast.history import PastStays, name_number
from wattward.forecast.memo import Memo, fingerprint
from wattward.series.clock import DAY_S, HOUR_S, wall_s, weekday
from wattward.series.slots import Floats

_STAYS = 2500
_WAYS = 200  # past stays are merged into at most this many, of equal weight
_HALF_LIFE_S = 45 * DAY_S
_ARRIVAL_WIDTH_S = 2 * HOUR_S
_STRANGER_WEIGHT = 0.025
_PLANNED_QUANTILE = 0.7  # of the energy; what lies beyond is covered by charging earlier
_LEAST_NEED_KWH = 0.5
_AHEAD_KWH = 1.0  # the energy that the next decision is about
# With no experience: as likely to leave within any of these hours, wanting any of these kWh.
_PRIOR_S = HOUR_S * np.array([0.5, 1, 2, 3, 5, 8, 11, 14])
_PRIOR_KWH = np.array([4.0, 6, 8, 10, 12, 16, 20, 30])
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


@dataclass(frozen=True, slots=True)
class _Ways:
    """Values in rising order, each with the same weight."""

    values: Floats
    weight: float
    wanted_kwh: Floats | None = None  # in each way, where that says something about the value

    @staticmethod
    def of(values: Floats, weights: Floats, wanted_kwh: Floats | None = None) -> "_Ways":
        if not len(values):
            return _Ways(values, 0.0)
        order = values.argsort()
        below = weights[order].cumsum()
        picks = below.searchsorted((np.arange(_WAYS) + 0.5) / _WAYS * below[-1])
        wanted_kwh = None if wanted_kwh is None else wanted_kwh[order[picks]]
        return _Ways(values[order[picks]], float(below[-1]) / _WAYS, wanted_kwh)

    def wanting_more(self, level_kwh: float) -> "_Ways":
        """Leaving costs nothing in the other ways, and short stays mostly want little."""
        if self.wanted_kwh is None:
            return self
        return _Ways(self.values[self.wanted_kwh > level_kwh], self.weight)

    def above(self, least: float, prior: Floats) -> tuple[Floats, Floats]:
        """The values that are still possible, and the prior's, with weights."""
        values = self.values[self.values.searchsorted(least, side="right") :]
        weights = np.full(len(values) + len(prior), self.weight)
        weights[len(values) :] = _PRIOR_WEIGHT
        return np.concatenate([values, prior]), weights


_MEMO: Memo[tuple[_Ways, _Ways]] = Memo(2000)


def believe(
    stays: PastStays,
    arrival: Arrival,
    level_kwh: float,
    max_kw: float,
    edges_s: Floats,
    zone: ZoneInfo,
) -> Belief:
    """`edges_s` begins now, when the car has taken `level_kwh`."""
    now_s, past = float(edges_s[0]), stays.columns
    stop = int(past["departure_s"].searchsorted(arrival.arrival_s, side="right"))
    known = slice(max(0, stop - _STAYS), stop)
    latest = (column[known][-32:] for column in past.values())
    key = (arrival, zone, known.stop - known.start, fingerprint(*latest))
    departures, energies = _MEMO.get(
        key, lambda: _ways({name: column[known] for name, column in past.items()}, arrival, zone)
    )

    stated_kwh, stated_s = arrival.stated_kwh or 0.0, arrival.stated_departure_s or 0.0
    prior_kwh = np.full(8, stated_kwh) if stated_kwh > level_kwh + 0.05 else level_kwh + _PRIOR_KWH
    energy_kwh, weight = energies.above(level_kwh + 0.05, prior_kwh)
    stopped = len(energies.values[energies.values > level_kwh - 0.05]) + 8 - len(energy_kwh)
    wants_more = float(weight.sum() / (weight.sum() + stopped * energies.weight))
    more_kwh, weight = energy_kwh - level_kwh, weight / weight.sum()
    order = more_kwh.argsort()
    need_kwh = float(more_kwh[order[weight[order].cumsum().searchsorted(_PLANNED_QUANTILE)]])
    if stated_kwh <= level_kwh:
        need_kwh = max(need_kwh, _LEAST_NEED_KWH)

    prior_s = np.full(8, stated_s) if stated_s > now_s else now_s + _PRIOR_S
    risk = _gone(*departures.wanting_more(level_kwh + _AHEAD_KWH).above(now_s, prior_s), edges_s)
    # Energy beyond the planned amount needs time after it, which brings the risk forward.
    tail_kwh = (more_kwh - need_kwh).clip(min=0)
    if tail_share := float(weight[tail_kwh > 0.05].sum()):
        shift_s = HOUR_S * float(tail_kwh @ weight) / tail_share / max_kw
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2
        risk += tail_share * (np.interp(middles_s + shift_s, middles_s, risk) - risk)
    latest_s = edges_s[min(len(risk), int(risk.searchsorted(0.95)) + 1)]
    return Belief(need_kwh, float(latest_s), risk - risk[0], wants_more)


def _gone(departures_s: Floats, weights: Floats, edges_s: Floats) -> Floats:
    """The share of each step that the car is expected to be gone for."""
    after = edges_s.searchsorted(departures_s)
    since_s, weights = edges_s - edges_s[0], weights / weights.sum()
    share = np.bincount(after, weights, len(edges_s) + 1).cumsum()[:-1]
    moment = np.bincount(after, weights * (departures_s - edges_s[0]), len(edges_s) + 1).cumsum()
    gone_s = share * since_s - moment[:-1]
    return np.asarray((gone_s[1:] - gone_s[:-1]) / (since_s[1:] - since_s[:-1]))


def _ways(past: dict[str, Floats], arrival: Arrival, zone: ZoneInfo) -> tuple[_Ways, _Ways]:
    """Possible departures, and possible energies."""
    wall, past_wall = wall_s(np.array([arrival.arrival_s]), zone), wall_s(past["arrival_s"], zone)
    later_s = (past_wall - wall + DAY_S / 2) % DAY_S - DAY_S / 2
    who = "charger" if arrival.driver is None else "driver"
    own = past[who] == name_number(arrival.driver or arrival.charger)
    weight = np.where(own, 1.0, _STRANGER_WEIGHT)
    weight *= 0.5 ** ((arrival.arrival_s - past["arrival_s"]) / _HALF_LIFE_S)
    alike = 1 / (1 + (later_s / _ARRIVAL_WIDTH_S) ** 4)
    stayed_s = past["departure_s"] - past["arrival_s"]

    if (stated_s := arrival.stated_departure_s or 0.0) > arrival.arrival_s:
        promised_s = past["stated_departure_s"] - past["arrival_s"]
        told = promised_s > 0
        ratio = (stated_s - arrival.arrival_s) / promised_s[told]
        error_s = (stayed_s - promised_s)[told] * ratio.clip(max=1)
        departures = _Ways.of(stated_s + error_s, (weight * (alike + 0.05))[told] * _near(ratio))
    else:
        # Long stays end by the clock, such as in the morning; short ones after a while.
        departure_s = arrival.arrival_s + stayed_s + later_s * (stayed_s > 6 * HOUR_S)
        day = LIKENESS[weekday(wall + 12 * HOUR_S)[0], weekday(past_wall + 12 * HOUR_S)]
        departures = _Ways.of(departure_s, weight * alike * np.sqrt(day), past["energy_kwh"])

    if arrival.stated_kwh:
        # A car that left before it was full says nothing about what it wanted.
        told = (past["stated_kwh"] > 0) & (past["finished"] > 0)
        ratio = arrival.stated_kwh / past["stated_kwh"][told]
        return departures, _Ways.of(past["energy_kwh"][told] * ratio, weight[told] * _near(ratio))
    return departures, _Ways.of(past["energy_kwh"], weight * (alike + 0.3))


def _near(ratio: Floats) -> Floats:
    return 1 / (1 + (np.log(ratio) / 0.3) ** 2)
