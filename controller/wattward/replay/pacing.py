"""Stands in for the daemon's timers where only messages were recorded."""

import math
from collections.abc import Iterable, Iterator

from wattward.control.events import Started
from wattward.service.core import Core
from wattward.service.daemon import EXTRA_CYCLE_PAUSE_S
from wattward.store.entries import Cycle, Entry, Happened, PlanAsked, Received


def paced(entries: Iterable[Entry], core: Core, start_s: float) -> Iterator[Entry]:
    """The messages, with cycles and plans between them. Play each entry before taking the next."""
    timers: _Timers | None = None
    for entry in entries:
        if not isinstance(entry, Received):
            continue
        if timers is None:
            timers = _Timers(core, start_s, entry.time_s)
            yield Happened(entry.time_s, Started())
        elif entry.time_s > timers.heard_s:
            yield from timers.until(entry.time_s)
        timers.heard_s = entry.time_s
        yield entry
    if timers:
        yield from timers.until(math.nextafter(timers.heard_s, math.inf))


class _Timers:
    def __init__(self, core: Core, start_s: float, now_s: float) -> None:
        self.heard_s = self._cycle_s = now_s
        self._core, self._start_s = core, start_s
        self._plan_s = self._extra_s = -math.inf

    def until(self, time_s: float) -> Iterator[Entry]:
        control = self._core.site.control
        if self._core.wants_cycle and self._extra_s <= self.heard_s < self._cycle_s:
            self._extra_s = self.heard_s + EXTRA_CYCLE_PAUSE_S
            yield Cycle(self.heard_s, extra=True)
        # Once every reading is stale, nothing changes until the next message.
        quiet_s = self.heard_s + control.stale_after_seconds + 2 * control.tick_seconds
        while (now_s := self._cycle_s) < min(time_s, quiet_s):
            yield Cycle(now_s)
            if now_s >= self._start_s and self._is_plan_due(now_s):
                yield PlanAsked(now_s)
            self._cycle_s = self._next_cycle_s(now_s)
        self._cycle_s = max(self._cycle_s, time_s)

    def _next_cycle_s(self, now_s: float) -> float:
        control = self._core.site.control
        if now_s >= self._start_s:
            return now_s + control.tick_seconds
        # Before the window, cycles only feed the history that forecasts learn from.
        return min(self._start_s, now_s + max(control.tick_seconds, control.stale_after_seconds))

    def _is_plan_due(self, now_s: float) -> bool:
        planner = self._core.site.planner
        if self._core.replan_reason:
            self._plan_s = min(self._plan_s, now_s + planner.debounce_seconds)
        if now_s < self._plan_s:
            return False
        self._plan_s = (now_s // planner.step_s + 1) * planner.step_s
        return True
