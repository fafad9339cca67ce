"""An appliance that is loaded on time. With no setpoint, it starts as soon as it is loaded."""

import math
from collections import deque
from collections.abc import Iterable

from wattward.control.events import ApplianceReading, Event
from wattward.series.case import Job
from wattward.series.clock import HOUR_S
from wattward.site.loads import Appliance
from wattward_sim.plant.device import Device

_DONE_SECONDS = 0.5


class Machine(Device):
    def __init__(self, appliance: Appliance, jobs: Iterable[Job]) -> None:
        super().__init__(appliance.id)
        self._appliance, self._coming = appliance, deque(jobs)
        self._left_seconds, self._due_s, self._has_begun = 0.0, -math.inf, False
        self.jobs_unfinished = len(self._coming)  # by when they were due

    def settle(self, now_s: float, others_kw: float) -> None:
        if self._coming and now_s >= self._coming[0].release_s and not self._has_begun:
            job = self._coming.popleft()
            self._left_seconds, self._due_s = job.left_seconds, job.due_s
        setpoint = self.valid_setpoint(now_s)
        may_run = setpoint is None or setpoint.self_consumption or setpoint.power_kw > 0
        must_run = self._has_begun and not self._appliance.interruptible
        self.drawn_kw = self._appliance.power_kw * (
            self._left_seconds > 0 and (may_run or must_run)
        )

    def next_change_s(self, now_s: float) -> float:
        release_s = self._coming[0].release_s if self._coming and not self._has_begun else math.inf
        done_s = now_s + self._left_seconds if self.drawn_kw else math.inf
        return min(super().next_change_s(now_s), release_s, done_s)

    def run(self, now_s: float, hours: float) -> None:
        if self.drawn_kw and hours:
            self._left_seconds, self._has_begun = self._left_seconds - hours * HOUR_S, True
            if self._left_seconds <= _DONE_SECONDS:
                self._left_seconds, self._has_begun = 0.0, False
                self.jobs_unfinished -= now_s + hours * HOUR_S <= self._due_s + _DONE_SECONDS

    def report(self, now_s: float) -> list[Event]:
        return [ApplianceReading(self.id, self.drawn_kw, self._left_seconds / 60)]
