"""One decision, with what it was made from."""

from typing import Any

from wattward.control.decision import Decision, Setpoint
from wattward.control.limits import limit_in_force
from wattward.control.state import NEVER, Telemetry
from wattward.errors import InputError
from wattward.links.payloads import write_fields
from wattward.replay.player import Player
from wattward.series.clock import iso
from wattward.service.core import Core

Facts = dict[str, Any]


def explain(player: Player, at_s: float) -> Facts:
    """The first cycle from `at_s` on. Raises `InputError` if there is none."""
    for now_s, decision in player.cycles():
        if now_s < at_s:
            continue
        core, state = player.core, player.core.state
        readings = {**state.meters, "load": state.load, **state.telemetry}
        stale_after_s = core.site.control.stale_after_seconds
        return {
            "time": iso(now_s),
            "readings": {
                name: _reading(telemetry, now_s, stale_after_s)
                for name, telemetry in readings.items()
                if (telemetry.power_kw, telemetry.current_a, telemetry.soc_pct) != (None,) * 3
            },
            "operator_limit": write_fields(limit_in_force(state, now_s)),
            "plan": _plan(core, now_s),
            "setpoints": _setpoints(decision, player.comparison.recorded),
            "degraded": list(decision.reasons),
        }
    raise InputError(f"--at: {player.source.path} has no cycle at or after that time.")


def _reading(telemetry: Telemetry, now_s: float, stale_after_s: float) -> Facts:
    return {
        "power_kw": telemetry.power_kw,
        "current_a": telemetry.current_a,
        "soc_pct": telemetry.soc_pct,
        "plugged": telemetry.plugged,
        "age_s": None if telemetry.seen_s == NEVER else round(now_s - telemetry.seen_s, 3),
        "fresh": telemetry.is_fresh(now_s, stale_after_s),
    }


def _plan(core: Core, now_s: float) -> Facts | None:
    plan = core.state.plan
    if plan is None or (step := plan.step_at(now_s)) is None:
        return None
    return {
        "made": iso(plan.start_s),
        "followed": core.state.planless_since_s is None,
        "grid_kw": float(plan.grid_kw[step]),
        "load_kw": float(plan.load_kw[step]),
        "buy": float(plan.buy[step]),
        "sell": float(plan.sell[step]),
        "peak_budget_kw": plan.peak_budget_kw,
        "power_kw": {name: float(values[step]) for name, values in plan.power_kw.items()},
        "shortfalls": [write_fields(shortfall) for shortfall in plan.shortfalls],
    }


def _setpoints(decision: Decision, recorded: dict[str, Setpoint]) -> Facts:
    return {
        setpoint.device: write_fields(setpoint)
        | {"recorded_kw": last.power_kw if (last := recorded.get(setpoint.device)) else None}
        for setpoint in decision.setpoints
    }
