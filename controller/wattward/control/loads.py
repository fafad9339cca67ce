"""What each switched load should do now. It competes for room as an on/off car would."""

import math
from dataclasses import replace

from wattward.control.cars import CarClaim, urgency
from wattward.control.jobs import is_open
from wattward.control.view import View
from wattward.series.clock import HOUR_S
from wattward.site.loads import Appliance, SwitchedLoad, ThermalLoad

_EDGE_C = 1e-3
_RELAXED = 1.0  # the urgency of a load that is inside its band


def load_claims(view: View, hold_h: float) -> list[CarClaim]:
    """A load whose readings are stale gets no claim, and so goes back to its own control."""
    site = view.site
    claims = [_appliance(view, x, hold_h) for x in site.appliances if x.id in view.drawn_kw]
    for load in site.thermal_loads:
        if (temperature_c := view.temperature_c(load.id)) is not None:
            claims.append(_thermal(view, load, temperature_c))
        elif load.id in view.drawn_kw:
            unknown = _claim(view, load, False, "", _RELAXED)
            claims.append(replace(unknown, fixed=True, is_fallback=True))
    return claims


def _thermal(view: View, load: ThermalLoad, temperature_c: float) -> CarClaim:
    """The band comes first, then the least time between switches, then the plan."""
    offer, control = view.state.offer(load.id), view.site.control
    above_c, below_c = temperature_c - load.min_c, load.max_c - temperature_c
    spare_c, room_c = (above_c, below_c) if load.mode == "heating" else (below_c, above_c)
    is_on = offer.power_kw > 0
    hold_s = control.min_on_seconds if is_on else control.min_off_seconds
    if room_c <= _EDGE_C:
        return _claim(view, load, False, "at the end of its band", _RELAXED)
    if spare_c <= _EDGE_C:
        return _claim(view, load, True, "keeping its band", 0.0)
    if 0 < view.now_s - offer.switched_s < hold_s:
        return _claim(view, load, is_on, "keeping its minimum time", _RELAXED)
    if (planned_kw := view.planned_kw(load.id)) is None:
        return _claim(view, load, is_on, "no plan: as a thermostat", _RELAXED)
    return _claim(view, load, planned_kw > load.power_kw / 2, "as planned", _RELAXED)


def _appliance(view: View, appliance: Appliance, hold_h: float) -> CarClaim:
    job = view.state.jobs.get(appliance.id)
    if job is None or not is_open(job):
        return _claim(view, appliance, False, "no job", _RELAXED)
    if job.has_begun and not appliance.interruptible:
        return _claim(view, appliance, True, "it cannot pause", -math.inf)
    left_h, needed_h = (job.due_s - view.now_s) / HOUR_S, job.left_seconds / HOUR_S
    if left_h - needed_h < hold_h - 1e-6:
        return _claim(view, appliance, True, "no time to lose", 0.0)
    rank = urgency(view.site, left_h, needed_h)
    if view.plan is None and view.state.plan_failure:
        return _claim(view, appliance, True, "no plan: most urgent first", rank)
    is_planned = (view.planned_kw(appliance.id) or 0.0) > 1e-3
    return _claim(view, appliance, is_planned, "as planned" if is_planned else "waiting", rank)


def _claim(view: View, load: SwitchedLoad, is_on: bool, reason: str, rank: float) -> CarClaim:
    offer, power_kw = view.state.offer(load.id), load.power_kw * is_on
    return CarClaim(
        device=load.id,
        loading=view.loading(load.id),
        power_kw=power_kw,
        reason=reason,
        measured_kw=view.drawn_kw[load.id],
        offered_kw=offer.power_kw,
        least_kw=load.power_kw,
        fixed=offer.ignored_since_s is not None,
        most_kw=power_kw,
        rank=(rank,) if math.isinf(rank) else (False, False, 0, rank),
        urgent=rank <= 0,
    )
