"""The daemon's time: the wall clock, or a fast one that several processes can share."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from wattward.errors import InputError

JUMP_S = 1.0  # real seconds; anything less is the clock being trimmed
_MAX_SPEED = 100_000
_LATEST_S = 1e10


@dataclass(frozen=True, slots=True)
class Clock:
    """Shows `site_origin_s` at the real time `real_origin_s`, and runs `speed` times as fast."""

    speed: float = 1.0
    real_origin_s: float = 0.0
    site_origin_s: float = 0.0
    wall_s: Callable[[], float] = time.time
    monotonic_s: Callable[[], float] = time.monotonic  # always in real seconds

    @staticmethod
    def from_flags(speed: float = 1.0, origin: str | None = None) -> "Clock":
        """From `--speed` and `--clock-origin`. Without an origin, it starts from the real time."""
        if not 0 < speed <= _MAX_SPEED:
            raise InputError(f"--speed: give a number above 0 and up to {_MAX_SPEED:,}.")
        if origin is None:
            now_s = 0.0 if speed == 1 else time.time()
            return Clock(speed, now_s, now_s)
        try:
            real_s, site_s = map(float, origin.split(","))
        except ValueError:
            real_s = site_s = math.nan
        clock = Clock(speed, real_s, site_s)
        if not 0 < clock.now_s() < _LATEST_S:
            raise InputError("--clock-origin: write REAL,SITE, both in seconds since 1970.")
        return clock

    def flags(self) -> list[str]:
        """The command-line flags that give another process the same time."""
        return [
            f"--speed={self.speed}",
            f"--clock-origin={self.real_origin_s},{self.site_origin_s}",
        ]

    def now_s(self) -> float:
        return self.site_time_s(self.wall_s())

    def site_time_s(self, real_s: float) -> float:
        return self.site_origin_s + (real_s - self.real_origin_s) * self.speed

    def real_time_s(self, site_s: float) -> float:
        return self.real_origin_s + (site_s - self.site_origin_s) / self.speed


@dataclass(frozen=True, slots=True)
class Moment:
    now_s: float
    monotonic_s: float
    jumped_s: float = 0.0  # how far `now_s` has moved beyond the time that passed


class JumpWatch:
    """Reads both clocks together, so that no time is used before its jump is known."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        wall_s, monotonic_s = self._both()
        self._offset_s = wall_s - monotonic_s

    def read(self) -> Moment:
        wall_s, monotonic_s = self._both()
        moved_s, self._offset_s = wall_s - monotonic_s - self._offset_s, wall_s - monotonic_s
        jumped_s = moved_s * self._clock.speed if abs(moved_s) > JUMP_S else 0.0
        return Moment(self._clock.site_time_s(wall_s), monotonic_s, jumped_s)

    def _both(self) -> tuple[float, float]:
        while True:  # being suspended between the two readings would look like a jump
            before_s, wall_s = self._clock.monotonic_s(), self._clock.wall_s()
            if self._clock.monotonic_s() - before_s < JUMP_S / 4:
                return wall_s, before_s
