import threading
import time
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from support.processes import TIMEOUT_S
from wattward.errors import InputError
from wattward.service.clock import Clock, JumpWatch
from wattward.service.logs import MAX_LINES, QUIET_S, Throttle
from wattward.service.schedule import OnTheClock, Schedule


def test_flags_give_another_process_the_same_clock():
    clock = Clock(720.0, time.time(), 1.9e9)
    speed, origin = (flag.split("=")[1] for flag in clock.flags())
    assert Clock.from_flags(float(speed), origin) == clock
    assert clock.site_time_s(clock.real_origin_s + 120) == pytest.approx(1.9e9 + 86400)


@pytest.mark.parametrize(("speed", "origin"), [(0, None), (1, "12"), (1, "nan,1"), (720, "0,0")])
def test_a_clock_that_makes_no_sense_is_refused(speed, origin):
    with pytest.raises(InputError):
        Clock.from_flags(speed, origin)


def test_only_the_wall_clock_moving_alone_is_a_jump():
    now = {"wall": 1000.0, "monotonic": 0.0}
    watch = JumpWatch(Clock(10, wall_s=lambda: now["wall"], monotonic_s=lambda: now["monotonic"]))
    now.update(wall=1500.1, monotonic=500.0)
    assert watch.read().jumped_s == 0
    now.update(wall=1401.1, monotonic=501.0)
    assert watch.read().jumped_s == pytest.approx(-1000)
    assert watch.read().jumped_s == 0


@pytest.mark.parametrize(("month", "day", "quarters"), [(3, 28, 92), (10, 31, 100)])
def test_runs_stay_a_quarter_hour_apart_when_the_clocks_change(month, day, quarters):
    trigger = OnTheClock(Clock(), 900)
    midnight = datetime(2027, month, day, tzinfo=ZoneInfo("Europe/Berlin"))
    runs = [trigger.get_next_fire_time(None, midnight - timedelta(minutes=7))]
    while runs[-1] < midnight + timedelta(days=1):
        runs.append(trigger.get_next_fire_time(runs[-1], runs[-1]))
    assert [later - earlier for earlier, later in pairwise(runs)] == [
        timedelta(minutes=15)
    ] * quarters
    assert runs[0] - midnight < timedelta(seconds=1)


def test_years_of_missed_runs_are_not_caught_up():
    then, now = datetime(1970, 1, 2, tzinfo=UTC), datetime(2030, 1, 1, 0, 7, tzinfo=UTC)
    following = OnTheClock(Clock(), 900).get_next_fire_time(then, now)
    assert following.replace(microsecond=0) == now.replace(minute=15)


def test_the_interval_follows_a_fast_clock_and_a_late_run_is_not_skipped():
    rings = threading.Semaphore(0)
    schedule = Schedule(Clock.from_flags(speed=90_000), rings.release)
    try:
        schedule.every(900)
        assert all(rings.acquire(timeout=TIMEOUT_S) for _ in range(3))
        schedule.every(1e14)
        while rings.acquire(blocking=False):
            pass
        schedule.once(after_real_s=-30)
        assert rings.acquire(timeout=TIMEOUT_S)
    finally:
        schedule.close()


def test_log_lines_are_limited_by_subject_and_in_all():
    now_s = [0.0]
    throttle = Throttle(lambda: now_s[0])
    assert [throttle.admits("meter") for _ in range(3)] == [True, False, False]
    assert sum(map(throttle.admits, range(1000))) == MAX_LINES - 1
    now_s[0] = QUIET_S
    assert throttle.admits("meter")
