"""A circuit breaker with a thermal and a magnetic trip.

Each pole has a strip whose heat approaches the square of the load, as a multiple of the rating,
with one time constant. It trips when the heat passes that of the highest load it holds forever.
So a small overload takes minutes, a large one seconds, and a warm breaker trips sooner.
"""

import math
from collections.abc import Sequence

from wattward_sim.faults import TripCurve

_OVERLOADED = 1.001


class Breaker:
    def __init__(self, curve: TripCurve) -> None:
        self._curve, self._trip_heat = curve, curve.holds_multiple**2
        self._heat = [0.0, 0.0, 0.0]
        self._closes_s = -math.inf
        self.multiples: Sequence[float] = (0.0, 0.0, 0.0)  # of the rating, on each pole
        self.trips_s: list[float] = []
        self.overload_seconds = 0.0

    def is_open(self, now_s: float) -> bool:
        return now_s < self._closes_s

    def next_change_s(self, now_s: float) -> float:
        return self._closes_s if self.is_open(now_s) else now_s + self._seconds_to_trip()

    def run(self, now_s: float, seconds: float) -> None:
        if max(self.multiples) > _OVERLOADED:
            self.overload_seconds += seconds
        if self._seconds_to_trip() <= seconds + 1e-6:
            self.trips_s.append(now_s + seconds)
            self._closes_s = now_s + seconds + self._curve.open_seconds
        kept = math.exp(-seconds / self._curve.time_constant_seconds)
        self._heat = [
            heat * kept + multiple**2 * (1 - kept)
            for heat, multiple in zip(self._heat, self.multiples, strict=True)
        ]

    def _seconds_to_trip(self) -> float:
        if max(self.multiples) >= self._curve.instant_multiple:
            return 0.0
        time_constants = (
            math.log(max(1.0, (multiple**2 - heat) / (multiple**2 - self._trip_heat)))
            for heat, multiple in zip(self._heat, self.multiples, strict=True)
            if multiple**2 > self._trip_heat
        )
        return self._curve.time_constant_seconds * min(time_constants, default=math.inf)
