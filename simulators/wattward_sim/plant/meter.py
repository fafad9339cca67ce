"""The meter of the grid connection or of a circuit. It may be late and noisy."""

import random
from collections import deque

from wattward.control.events import Currents, MeterReading
from wattward.site.grid import Grid
from wattward_sim.faults import MeterFault


class Meter:
    def __init__(self, grid: Grid, fault: MeterFault, seed: int) -> None:
        self._grid, self._fault = grid, fault
        self._random = random.Random(f"{seed}/{fault.point}")
        self._past: deque[tuple[float, Currents]] = deque()

    def sense(self, now_s: float, current_a: Currents) -> None:
        self._past.append((now_s, current_a))
        self._forget(now_s)

    def read(self, now_s: float, grid_up: bool | None) -> MeterReading:
        """Like most meters, it gives a direction for the power but none for the currents."""
        self._forget(now_s)
        kw_per_a, count = self._grid.voltage_v / 1000, self._grid.phase_count
        noise_a = self._fault.noise_kw / kw_per_a / count**0.5
        l1, l2, l3 = (
            current_a + self._random.gauss(0, noise_a) * (phase < count)
            for phase, current_a in enumerate(self._past[0][1])
        )
        power_kw = (l1 + l2 + l3) * kw_per_a
        return MeterReading(self._fault.point, power_kw, (abs(l1), abs(l2), abs(l3)), grid_up)

    def _forget(self, now_s: float) -> None:
        while len(self._past) > 1 and self._past[1][0] <= now_s - self._fault.lag_seconds:
            self._past.popleft()
