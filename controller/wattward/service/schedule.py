"""When to plan: at every interval on the clock, and a little after something has happened."""

from collections.abc import Callable
from datetime import UTC, datetime

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from wattward.service.clock import Clock

_JUST_AFTER_S = 0.001  # so that rounding never puts a run before its boundary


class OnTheClock(BaseTrigger):  # type: ignore[misc]
    """Fires at each multiple of `interval_s` on the site's clock, counted in UTC.

    APScheduler's interval trigger lists every run that it has missed, which hangs the scheduler
    when a computer without a clock battery learns the year. This one only ever looks ahead.
    """

    def __init__(self, clock: Clock, interval_s: float) -> None:
        self._clock, self._interval_s = clock, interval_s

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        passed = self._clock.site_time_s(now.timestamp()) // self._interval_s
        real_s = self._clock.real_time_s((passed + 1) * self._interval_s)
        return datetime.fromtimestamp(real_s + _JUST_AFTER_S, UTC)


class Schedule:
    """`ring` is called on another thread and must return at once: a hung job cannot be ended."""

    def __init__(self, clock: Clock, ring: Callable[[], object]) -> None:
        self._clock, self._ring = clock, ring
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            # On the scheduler's own thread, a run is never skipped for the last one still ending.
            executors={"default": DebugExecutor()},
            # By default a run that is a second late is skipped. A late plan is better than none.
            job_defaults={"misfire_grace_time": None, "coalesce": True, "max_instances": 1},
        )

    def every(self, interval_s: float) -> None:
        """Start afresh. Needed after a clock jump: one backwards would pause every job."""
        self._scheduler.remove_all_jobs()
        self._scheduler.add_job(self._ring, OnTheClock(self._clock, interval_s), name="interval")
        if not self._scheduler.running:
            self._scheduler.start()

    def once(self, after_real_s: float) -> None:
        """Replaces an earlier call that has not rung yet."""
        when = datetime.fromtimestamp(self._clock.wall_s() + after_real_s, UTC)
        self._scheduler.add_job(self._ring, "date", run_date=when, id="once", replace_existing=True)

    def close(self) -> None:
        if self._scheduler.running:
            self._scheduler.remove_all_jobs()
            self._scheduler.shutdown(wait=False)
