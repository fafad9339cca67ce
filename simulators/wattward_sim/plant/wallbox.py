"""A charger as it is wired: it offers a current, and the car decides what to make of it."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from wattward.control.decision import Setpoint
from wattward.control.events import ChargerReading
from wattward.series.case import Stay
from wattward.site.devices import Charger
from wattward.site.model import Site
from wattward_sim.faults import Faults, Quirks
from wattward_sim.plant.charger import Car, ChargePoint

_TAPER_ENDS_AT = 0.15  # of the car's full current
_TAPER_STEP_S = 30.0


class Wallbox(ChargePoint):
    def __init__(self, site: Site, charger: Charger, stays: Iterable[Stay], faults: Faults) -> None:
        super().__init__(site, charger, stays)
        self._faults, self._quirks = faults, Quirks()
        self._kw_per_a = site.grid.voltage_v / 1000  # on one phase
        self._wired = self._closed = site.phase_count(charger)  # phases
        self._max_a = self.max_kw / self._kw_per_a / self._wired
        self._orders: deque[tuple[float, Setpoint]] = deque()  # with the time each takes effect
        self._offered_since_s: float | None = None
        self._pauses = 0
        self.switches_under_load = 0

    @property
    def phase_count(self) -> int:
        """Current flows in this many terminals, from the first."""
        return min(self._closed, self._quirks.phases)

    def command(self, setpoint: Setpoint, now_s: float) -> None:
        self._orders.append((now_s + self._quirks.reacts_after_seconds, setpoint))

    def settle(self, now_s: float, others_kw: float) -> None:
        while self._orders and self._orders[0][0] <= now_s:
            _, self.setpoint = self._orders.popleft()
            if self.charger.switches_phases and (count := self.setpoint.phases):
                self.switches_under_load += count != self._closed and bool(self.drawn_kw)
                self._closed = count
        super().settle(now_s, others_kw)

    def next_change_s(self, now_s: float) -> float:
        times_s = [super().next_change_s(now_s), self._orders[0][0] if self._orders else math.inf]
        if self.car and self._offered_since_s is not None:
            if (start_s := self._offered_since_s + self._quirks.starts_after_seconds) > now_s:
                times_s.append(start_s)
            if self._quirks.taper_kwh and self.drawn_kw:
                times_s.append(now_s + _TAPER_STEP_S)
        return min(times_s)

    def _plug_in(self, stay: Stay) -> None:
        self._quirks, self._offered_since_s, self._pauses = self._faults.quirks_of(stay), None, 0
        super()._plug_in(stay)

    def _accepted_kw(self, car: Car, offered_kw: float, now_s: float) -> float:
        quirks = self._quirks
        if not self._has_started(offered_kw, now_s):
            return 0.0
        most_a = min(self._max_a, quirks.max_current_a)
        if car.room_kwh < quirks.taper_kwh:
            most_a *= _TAPER_ENDS_AT + (1 - _TAPER_ENDS_AT) * car.room_kwh / quirks.taper_kwh
        current_a = min(most_a, self._pilot_a(offered_kw) - quirks.draws_less_a)
        return max(0.0, current_a) * self._kw_per_a * self.phase_count

    def _has_started(self, offered_kw: float, now_s: float) -> bool:
        if not offered_kw:
            self._pauses += self._offered_since_s is not None
            self._offered_since_s = None
            return False
        if self._offered_since_s is None:
            self._offered_since_s = now_s
        is_awake = self._pauses >= self._quirks.wakes_after_pauses
        return is_awake and now_s >= self._offered_since_s + self._quirks.starts_after_seconds

    def _pilot_a(self, offered_kw: float) -> float:
        """The current on offer. It holds for each phase, however many the car uses."""
        in_amperes = self.charger.max_current_a or self._quirks.phases < self._wired
        if in_amperes and self.setpoint and self.setpoint.current_a is not None:
            return min(self._max_a, self.setpoint.current_a)
        return min(self._max_a, offered_kw / self._kw_per_a / self._wired)

    def _reading(self) -> ChargerReading:
        current_a = abs(self.drawn_kw) / self._kw_per_a / self.phase_count * bool(self.car)
        l1, l2, l3 = (current_a * (terminal < self.phase_count) for terminal in range(3))
        return replace(super()._reading(), current_a=(l1, l2, l3))
