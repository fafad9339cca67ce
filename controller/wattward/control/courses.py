"""Keeps count of what limits a device's next move: its switches today, and its last step."""

import math
from dataclasses import replace

from wattward.control.state import State
from wattward.planning.problem import Course
from wattward.series.clock import HOUR_S, local_day_time
from wattward.site.model import Site

_MOVING_KW = 1e-3


def advance(site: Site, state: State, now_s: float) -> None:
    """Count the offers that have held since the last call."""
    if not (site.switch_limits or site.ramps_kw) or now_s == state.courses_s:
        return
    for name in site.ramps_kw:
        state.courses[name] = _ramped(site, state, name, now_s)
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


def _ramped(site: Site, state: State, name: str, now_s: float) -> Course:
    course, step_s = state.courses.get(name, Course()), site.planner.step_s
    start_s, since_s = now_s // step_s * step_s, state.courses_s
    visit = state.visits.get(name)
    is_new_car = name in site.charger and (visit is None or visit.arrival_s > since_s)
    if is_new_car or not start_s - step_s <= since_s < now_s:
        return replace(course, last_step_kw=0.0, this_step_kwh=0.0)
    power_kw = state.offer(name).power_kw
    total_kwh = course.this_step_kwh + power_kw * (now_s - since_s) / HOUR_S
    if since_s >= start_s:
        return replace(course, this_step_kwh=total_kwh)
    new_kwh = power_kw * (now_s - start_s) / HOUR_S
    return replace(
        course, last_step_kw=(total_kwh - new_kwh) * HOUR_S / step_s, this_step_kwh=new_kwh
    )


def ramp_range_kw(site: Site, state: State, name: str) -> tuple[float, float]:
    """The least and the most that a device may draw in this planner step."""
    if (ramp_kw := site.ramps_kw.get(name)) is None:
        return -math.inf, math.inf
    last_kw = state.courses.get(name, Course()).last_step_kw
    return last_kw - ramp_kw, last_kw + ramp_kw


def may_go(site: Site, state: State, name: str, way: int, planned_kw: float | None) -> bool:
    """Switches are scarce, so while there is a plan, only the plan spends them."""
    course = state.courses.get(name, Course())
    if way == course.direction:
        return True
    is_left = not course.direction or course.switches < site.switch_limits[name]
    return is_left and (planned_kw is None or way * planned_kw > _MOVING_KW)
