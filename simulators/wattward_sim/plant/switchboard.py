"""Adds up the current on each phase of each circuit, and loads the breakers with it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from wattward.control.events import Currents
from wattward.site.base import PHASES, WiredDevice
from wattward.site.model import Site
from wattward_sim.faults import MAIN, TripCurve
from wattward_sim.plant.breaker import Breaker


class Draw(NamedTuple):
    """Power that is drawn evenly from some grid phases (0 to 2), at unity power factor."""

    power_kw: float
    phases: tuple[int, ...]
    circuit: str | None = None


class Switchboard:
    def __init__(self, site: Site, curve: TripCurve | None) -> None:
        """Without a curve nothing trips, and overloads are only counted."""
        self._site = site
        self.phases = tuple(range(site.grid.phase_count))
        self._feeds = {
            name: [*(circuit.id for circuit in site.circuits_above(name)), MAIN]
            for name in (None, *site.circuit)
        }
        curve = curve or TripCurve.model_construct(
            holds_multiple=math.inf, instant_multiple=math.inf
        )
        self.breakers = {point: Breaker(curve) for point in (MAIN, *site.circuit)}
        self.current_a: dict[str, Currents] = {}  # negative where a phase feeds in

    def terminals(self, device: WiredDevice, position: int) -> tuple[int, ...]:
        """The grid phase at each terminal. Where the site does not say, devices take turns."""
        if device.phases:
            return tuple(PHASES.index(phase) for phase in device.phases)
        if self._site.phase_count(device) == 1:
            return (position % len(self.phases),)
        return self.phases

    def dead_circuits(self, now_s: float) -> set[str]:
        """Those behind an open breaker of a circuit. An open main breaker makes an island."""
        return {
            name
            for name in self._site.circuit
            if any(self.breakers[point].is_open(now_s) for point in self._feeds[name][:-1])
        }

    def carry(self, draws: Iterable[Draw], connected: bool) -> None:
        totals = {point: [0.0, 0.0, 0.0] for point in self.breakers}
        for power_kw, phases, circuit in draws:
            current_a = 1000 * power_kw / self._site.grid.voltage_v / len(phases)
            for point in self._feeds[circuit]:
                for phase in phases:
                    totals[point][phase] += current_a
        if not connected:
            totals[MAIN] = [0.0, 0.0, 0.0]
        for point, (l1, l2, l3) in totals.items():
            self.current_a[point] = (l1, l2, l3)
            self.breakers[point].multiples = self._multiples(point)

    def _multiples(self, point: str) -> list[float]:
        grid, current_a = self._site.grid, self.current_a[point]
        rating_a = (grid if point == MAIN else self._site.circuit[point]).max_current_a
        if rating_a:
            return [abs(phase_a) / rating_a for phase_a in current_a]
        # A connection that is given in kW alone says nothing about its phases.
        rating_kw = max(grid.import_limit_kw, grid.export_limit_kw) or math.inf
        return [abs(sum(current_a)) * grid.voltage_v / 1000 / rating_kw] * 3
