"""Notices when the site has moved so far from what the plan assumed that a new one is due."""

from wattward.control.view import View
from wattward.site.wiring import EXPORT, GRID

_LARGE = 0.2  # of a limit
_AT_MOST_EVERY_S = 120.0


def deviation(view: View) -> str | None:
    """A reason to plan again, if there is one."""
    plan, site = view.plan, view.site
    if plan is None or GRID in view.blind:
        return None
    if any(view.stored_kwh(b.id) is not None and b.id not in plan.power_kw for b in site.batteries):
        return "battery back"
    if view.now_s - view.state.snapshot_s < _AT_MOST_EVERY_S:
        return None
    planned_kw = plan.load_kw[view.step] - sum(view.planned_kw(n) or 0.0 for n in site.renewable)
    actual_kw = (view.base_kw or 0.0) + sum(view.drawn_kw.get(n, 0.0) for n in site.renewable)
    if abs(actual_kw - planned_kw) > max(1.0, _LARGE * site.grid.import_limit_kw):
        return "large deviation"
    # A load on one phase or in one circuit can matter to the cars and barely show in the total.
    rooms = zip(view.wiring.limits, view.room, view.state.room_at_snapshot, strict=False)
    for row, (limit, room_a, before_a) in enumerate(rooms):
        if row > EXPORT and abs(room_a - before_a) > _LARGE * limit.capacity:
            return "large deviation"
    return None
