"""What the entities show. None is unknown."""

import math

import numpy as np

from wattward.control.overview import CarNow, Overview
from wattward.control.visits import IDLE_KW, NO_WISHES
from wattward.links.edge import Vitals
from wattward.links.messages import MAX_REASONS
from wattward.links.payloads import Body
from wattward.planning.plan import Plan
from wattward.series.clock import QUARTER_S, iso, local_text
from wattward.site.base import WiredDevice
from wattward.tariff.prices import prices_over
from wattward.tariff.totals import Totals

PARTS = ("state", "plan")  # the topics of a device
_MAX_STATE_CHARS = 255
_MAX_CHANGES = 200  # of a plan: Home Assistant records no attributes beyond 16 KiB


def of_site(seen: Overview, vitals: Vitals, totals: Totals | None) -> dict[str, Body]:
    """By part."""
    start_s = seen.now_s // QUARTER_S * QUARTER_S
    buy, sell = prices_over(seen.site, seen.prices, np.array([start_s, start_s + QUARTER_S]))
    alerts = [
        {"time": iso(time_s), "key": alert.key, "message": alert.message[:_MAX_STATE_CHARS]}
        for time_s, alert in reversed(vitals.alerts)
    ]
    state = {
        "grid_kw": _rounded(seen.grid_kw),
        "load_kw": _rounded(seen.load_kw),
        "planned_kw": _planned_kw(seen, None),
        "buy": _rounded(float(buy[0]), 5),
        "sell": _rounded(float(sell[0]), 5),
        "status": "degraded" if vitals.reasons else "online",
        "alert": alerts[0]["message"] if alerts else None,
    }
    health = {"reasons": vitals.reasons[:MAX_REASONS]}
    parts: dict[str, Body] = {"state": state, "health": health, "alerts": {"alerts": alerts}}
    return parts | ({"books": _books(totals)} if totals else {})


def of_device(device: WiredDevice, seen: Overview, totals: Totals | None) -> Body:
    name = device.id
    state: Body = {
        "power_kw": _rounded(seen.power_kw.get(name)),
        "supplied_kwh": _rounded(totals.supplied_kwh.get(name, 0.0), 3) if totals else None,
    }
    if name in seen.site.sources:
        return state
    setpoint = seen.setpoints.get(name)
    is_set = setpoint and not setpoint.self_consumption
    state |= {
        "drawn_kwh": _rounded(totals.drawn_kwh.get(name, 0.0), 3) if totals else None,
        "soc_pct": _rounded(seen.soc_pct.get(name), 1),
        "setpoint_kw": _rounded(setpoint.power_kw) if setpoint and is_set else None,
        "planned_kw": _planned_kw(seen, name),
        "reason": setpoint.reason[:_MAX_STATE_CHARS] if setpoint else None,
    }
    return state | _charger(name, seen) if device.kind == "charger" else state


def schedule(plan: Plan | None, device: str | None) -> Body:
    """Each change of a device's power, or of the grid's."""
    if plan is None:
        return {"schedule": [], "until": None}
    power_kw = plan.grid_kw if device is None else plan.power_kw.get(device, 0 * plan.grid_kw)
    power_kw = power_kw.round(2) + 0.0
    steps = np.flatnonzero(np.diff(power_kw, prepend=np.inf)).tolist()
    until_s = plan.edges_s[steps[_MAX_CHANGES] if len(steps) > _MAX_CHANGES else -1]
    changes = [
        {"start": iso(float(plan.edges_s[step])), "power_kw": float(power_kw[step])}
        for step in steps[:_MAX_CHANGES]
    ]
    return {"schedule": changes, "until": iso(float(until_s))}


def _books(totals: Totals) -> Body:
    return {
        "import_kwh": _rounded(totals.import_kwh, 3),
        "export_kwh": _rounded(totals.export_kwh, 3),
        "peak_kw": _rounded(totals.bill.peak_kw),
        "bill": _rounded(totals.bill.total),
        "saving": _rounded(totals.saving),
        "month_start": iso(totals.month_start_s),
    }


def _charger(name: str, seen: Overview) -> Body:
    car, wishes = seen.cars.get(name), seen.wishes.get(name, NO_WISHES)
    leaves_s = wishes.departure_s
    return {
        "status": _status(car, seen.power_kw.get(name)),
        "soc_pct": _rounded(car.soc_pct, 1) if car else None,
        "stay_kwh": _rounded(car.charged_kwh, 1) if car else None,
        "mode": wishes.mode,
        "energy_kwh": wishes.energy_kwh,
        "target_soc_pct": wishes.target_soc_pct,
        "departure": None if leaves_s is None else iso(leaves_s),
        # A text has no unknown state, and would show the word None.
        "departure_time": "" if leaves_s is None else local_text(leaves_s, seen.site.zone, "%H:%M"),
    }


def _status(car: CarNow | None, power_kw: float | None) -> str | None:
    if power_kw is None:
        return None
    if car is None:
        return "unplugged"
    if abs(power_kw) > IDLE_KW:
        return "charging" if power_kw > 0 else "discharging"
    need_kwh = car.needs.need_kwh
    return "done" if car.is_full or (need_kwh is not None and need_kwh < 0.05) else "waiting"


def _planned_kw(seen: Overview, device: str | None) -> float | None:
    if seen.plan is None or (step := seen.plan.step_at(seen.now_s)) is None:
        return None
    power_kw = seen.plan.grid_kw if device is None else seen.plan.power_kw.get(device)
    return 0.0 if power_kw is None else _rounded(float(power_kw[step]))


def _rounded(value: float | None, digits: int = 2) -> float | None:
    return round(value, digits) + 0.0 if value is not None and math.isfinite(value) else None
