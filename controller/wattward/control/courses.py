"""Keeps count of what limits a device's next move: its switches of direction today."""

from dataclasses import replace

from wattward.control.state import State
from wattward.planning.problem import Course
from wattward.series.clock import local_day_time
from wattward.site.model import Site

_MOVING_KW = 1e-3


def advance(site: Site, state: State, now_s: float) -> None:
    """Count the offers that have held since the last call."""
    if not site.switch_limits or now_s == state.courses_s:
        return
    is_new_day = state.courses_s < local_day_time(now_s, site.zone)
    for name in site.switch_limits:
        course, power_kw = state.courses.get(name, Course()), state.offer(name).power_kw
        if is_new_day:
            course = replace(course, direction=0, switches=0)
        elif abs(power_kw) > _MOVING_KW:
            way = 1 if power_kw > 0 else -1
            switches = course.switches + (way == -course.direction)
            course = replace(course, direction=way, switches=switches)
        state.courses[name] = course
    state.courses_s = now_s


def may_go(site: Site, state: State, name: str, way: int, planned_kw: float | None) -> bool:
    """Switches are scarce, so while there is a plan, only the plan spends them."""
    course = state.courses.get(name, Course())
    if way == course.direction:
        return True
    is_left = not course.direction or course.switches < site.switch_limits[name]
    return is_left and (planned_kw is None or way * planned_kw > _MOVING_KW)
