"""Why the status is degraded, and what deserves an alert."""

from wattward.control.cars import WAKE_EVERY_S
from wattward.control.decision import Alert
from wattward.control.view import View
from wattward.control.visits import NO_WISHES, needs
from wattward.series.clock import local_text

_UNBALANCED_FOR_S = 120.0
_REARM_AFTER_S = 600.0  # a cause must stay away this long before it alerts again
_WORTH_AN_ALERT_KWH = 0.2


def is_unbalanced(view: View) -> bool:
    """Whether the meters contradict each other, as a wrong sign or unit makes them."""
    if view.base_kw is None or any(name not in view.site.charger for name in view.silent):
        return False
    margin_kw = 0.5 + 0.1 * sum(abs(drawn_kw) for drawn_kw in view.drawn_kw.values())
    if view.is_fresh(view.state.load) and view.state.load.power_kw is not None and not view.silent:
        return abs(view.base_kw - view.state.load.power_kw) > margin_kw + 0.1 * abs(view.base_kw)
    return view.base_kw < -margin_kw


def faults(view: View) -> dict[str, str]:
    """What is wrong now, by a key that stays the same for as long as it lasts."""
    state, found = view.state, {}
    for point in view.blind:
        found[f"stale/{point}"] = f"no fresh reading from the {point} meter"
    for name in view.silent:
        found[f"stale/{name}"] = f"no fresh reading from {name}"
    for battery in view.site.batteries:
        if battery.id in view.drawn_kw and view.stored_kwh(battery.id) is None:
            found[f"level/{battery.id}"] = f"the level of {battery.id} is unknown"
    for load in view.site.thermal_loads:
        if load.id in view.drawn_kw and view.temperature_c(load.id) is None:
            found[f"level/{load.id}"] = f"the temperature of {load.id} is unknown"
    for name, offer in state.offers.items():
        if offer.ignored_since_s is not None and name in view.drawn_kw:
            found[f"ignores/{name}"] = f"{name} ignores its setpoint"
    if not state.grid_up:
        found["grid"] = "the grid is down"
    if state.plan_failure:
        instead = "following the last plan" if view.plan else "following the rule"
        found["planner"] = f"planning failed ({state.plan_failure}); {instead}"
    elif view.plan is None and state.plan is not None and not view.is_starting:
        found["planner"] = "the last plan is too old; following the rule"
    if view.now_s - (state.unbalanced_since_s or view.now_s) > _UNBALANCED_FOR_S:
        found["balance"] = "the meters do not add up; check the sign and unit of each"
    return found


def car_troubles(view: View) -> dict[str, str]:
    site, state, found = view.site, view.state, {}
    for shortfall in view.plan.shortfalls if view.plan else ():
        if shortfall.amount > _WORTH_AN_ALERT_KWH and view.is_in_plan(shortfall.subject):
            when = local_text(shortfall.time_s, site.zone, "%H:%M")
            message = f"{shortfall.subject} will be {shortfall.amount:.1f} kWh short at {when}"
            found[f"short/{shortfall.subject}"] = message
    for name, visit in state.visits.items():
        wishes = state.wishes.get(name, NO_WISHES)
        if wishes.departure_s is not None and wishes.departure_s <= view.now_s:
            need_kwh = needs(site.charger[name], visit, wishes).need_kwh or 0.0
            if need_kwh > _WORTH_AN_ALERT_KWH:
                found[f"short/{name}"] = f"{name} is past its departure, {need_kwh:.1f} kWh short"
        if wishes.target_soc_pct is not None and (visit.soc_pct is None or not visit.capacity_kwh):
            message = f"{name} reports no level or capacity; charging a usual amount instead"
            found[f"level/{name}"] = message
        idle_s = view.now_s - (visit.idle_since_s or view.now_s)
        if visit.full_at_kwh is None and idle_s >= WAKE_EVERY_S:
            found[f"asleep/{name}"] = f"the car at {name} takes no power; trying to wake it"
    return found


def new_alerts(view: View, causes: dict[str, str]) -> tuple[Alert, ...]:
    """Each cause alerts once, however it flickers."""
    state, now_s = view.state, view.now_s
    if view.is_starting:
        state.alerted = dict.fromkeys(state.alerted, now_s)
        causes = {key: text for key, text in causes.items() if not key.startswith("stale/")}
    alerts = tuple(Alert(key, text) for key, text in causes.items() if key not in state.alerted)
    recent = {key: s for key, s in state.alerted.items() if now_s - s < _REARM_AFTER_S}
    state.alerted = recent | dict.fromkeys(causes, now_s)
    return alerts
