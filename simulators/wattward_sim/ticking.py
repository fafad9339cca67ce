"""A backtest at the daemon's own pace: one cycle per tick, real waits, debounced re-plans."""

import math

from wattward.control.decision import Decision
from wattward.control.events import Started
from wattward.control.outlook import plan_from
from wattward.series.case import Case
from wattward_sim.backtest import Backtest, Planner, Progress
from wattward_sim.faults import Faults
from wattward_sim.outcome import Outcome
from wattward_sim.window import Window

_TICKS_PER_PROGRESS = 60


class TickingBacktest(Backtest):
    def __init__(
        self, case: Case, window: Window, planner: Planner = plan_from, faults: Faults | None = None
    ) -> None:
        super().__init__(case, window, planner, faults)
        self.controller.reconfigure(case.site)
        self._plan_due_s, self._ticks = window.start_s, 0
        self._tell([Started()])

    def run(self, progress: Progress = lambda share: None) -> Outcome:
        building, window = self.building, self.building.window
        while not building.is_done:
            self.tick()
            if self._ticks % _TICKS_PER_PROGRESS == 0:
                progress((building.now_s - window.start_s) / (window.end_s - window.start_s))
        return building.outcome()

    def tick(self) -> Decision:
        """Read, decide, command, and let one tick pass. A plan takes effect in the next one."""
        building = self.building
        self._tell([*self._market.news(building.now_s), *building.readings()])
        decision = self.controller.tick(building.now_s)
        if decision.due:
            building.apply(decision.due)
        if decision.quotes:
            building.offer(decision.quotes)
        self._plan_if_due(building.now_s)
        self._ticks += 1
        tick_s = building.site.control.tick_seconds
        building.run_until(building.window.start_s + self._ticks * tick_s)
        return decision

    def _plan_if_due(self, now_s: float) -> None:
        planner = self.building.site.planner
        if self.controller.replan_reason:
            self._plan_due_s = min(self._plan_due_s, now_s + planner.debounce_seconds)
        if now_s >= self._plan_due_s:
            self._plan()
            self._plan_due_s = (math.floor(now_s / planner.step_s) + 1) * planner.step_s
