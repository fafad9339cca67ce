"""Keeps the plan fresh: one solve at a time, each from a snapshot taken when it starts."""

from collections.abc import Callable
from pathlib import Path

import structlog

from wattward.planning.plan import Plan, PlanningError
from wattward.service.clock import Clock, Moment
from wattward.service.core import Core
from wattward.service.schedule import Schedule
from wattward.service.solver import Solver

Post = Callable[[Callable[[], object]], None]  # has the control thread make a call

_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 120.0

log = structlog.get_logger()


class Replanner:
    """Runs on the control thread. The scheduler and the solver reach it through `post`."""

    def __init__(
        self, core: Core, clock: Clock, post: Post, evidence: Path, on_plan: Callable[[float], None]
    ) -> None:
        """`on_plan` gets the seconds from each snapshot to its plan."""
        self._core, self._clock, self._on_plan = core, clock, on_plan
        self._schedule = Schedule(clock, lambda: post(self._ring))
        self._solver = Solver(lambda news: post(lambda: self._hear(news)), evidence)
        self._due = self._debouncing = self._solver_is_ready = self._is_outdated = False
        self._reason, self._asked_s = "", 0.0
        self._retry_s = _FIRST_RETRY_S

    def start(self) -> None:
        self._solver.start()
        self.reset()

    def reset(self) -> None:
        """The clock or the site has changed. A plan that is being solved no longer fits."""
        self._schedule.every(self._core.site.planner.step_s)
        self._debouncing, self._is_outdated = False, True

    def advance(self, moment: Moment) -> None:
        if self._due and self._solver_is_ready:
            self._reason, self._asked_s = self._core.replan_reason or "schedule", moment.monotonic_s
            self._due = self._debouncing = self._is_outdated = False
            self._solver.submit(self._core.snapshot(moment.now_s))
            self._solver_is_ready = False
        elif self._core.replan_reason and not (self._due or self._debouncing):
            # Later events do not push the run back, so a busy garage cannot starve it.
            self._schedule.once(self._core.site.planner.debounce_seconds / self._clock.speed)
            self._debouncing = True

    def close(self) -> None:
        self._schedule.close()
        self._solver.close()

    def _ring(self) -> None:
        self._due, self._debouncing = True, False

    def _hear(self, news: Plan | PlanningError | None) -> None:
        if news is None:
            self._solver_is_ready = True
        elif isinstance(news, PlanningError):
            self._retry(str(news))
        elif not self._is_outdated:
            self._core.adopt(news)
            self._retry_s = _FIRST_RETRY_S
            took_s = round(self._clock.monotonic_s() - self._asked_s, 3)
            self._on_plan(took_s)
            log.info("planned", reason=self._reason, seconds=took_s, cost=round(news.cost, 2))

    def _retry(self, cause: str) -> None:
        log.warning("planning failed", cause=cause, retry_in_seconds=self._retry_s)
        self._core.plan_failed(cause)
        self._schedule.once(self._retry_s)
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
