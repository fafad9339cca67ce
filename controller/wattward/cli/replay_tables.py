"""Differences and explanations, for a terminal."""

from zoneinfo import ZoneInfo

from wattward.cli.common import out
from wattward.cli.tables import new_table, print_sheet
from wattward.control.decision import Setpoint
from wattward.replay.comparison import Comparison
from wattward.replay.explanation import Facts
from wattward.series.clock import local_text, parse_time
from wattward.site.model import Site
from wattward_sim.report.sheets import Sheet

_SHOWN = 20
_TO_THE_SECOND = "%Y-%m-%d %H:%M:%S"


def comparison_text(comparison: Comparison) -> str:
    return f"Setpoints: {comparison.compared:,} compared, {comparison.differing:,} differing."


def differences_sheet(comparison: Comparison, zone: ZoneInfo, most: int | None = None) -> Sheet:
    rows = [
        [
            local_text(difference.time_s, zone, _TO_THE_SECOND),
            difference.device,
            *map(_setpoint, (difference.recorded, difference.replayed)),
        ]
        for difference in comparison.listed[:most]
    ]
    return Sheet("The first differences", ["Time", "Device", "Recorded", "Replayed"], rows)


def print_comparison(comparison: Comparison, zone: ZoneInfo) -> None:
    out.print(comparison_text(comparison))
    if comparison.listed:
        print_sheet(differences_sheet(comparison, zone, _SHOWN))


def print_explanation(facts: Facts, site: Site) -> None:
    out.print(f"{site.name}, the cycle at {_local(facts['time'], site)}\n")
    table = new_table("Readings", "", "kW", "SoC (%)", "Age (s)", "")
    for name, reading in facts["readings"].items():
        numbers = (_number(reading[key]) for key in ("power_kw", "soc_pct", "age_s"))
        table.add_row(name, *numbers, "" if reading["fresh"] else "stale")
    out.print(table)
    lines = [_plan_text(facts["plan"], site), *(f"Degraded: {why}" for why in facts["degraded"])]
    if limit := facts["operator_limit"]:
        lines.append("Operator's limit: " + ", ".join(f"{k} {v}" for k, v in limit.items()))
    out.print("\n".join(lines) + "\n")
    planned_kw = facts["plan"]["power_kw"] if facts["plan"] else {}
    table = new_table("Setpoints in kW", "", "Planned", "Set", "Recorded", "Decided by")
    for name, setpoint in facts["setpoints"].items():
        powers_kw = (planned_kw.get(name), setpoint["power_kw"], setpoint["recorded_kw"])
        table.add_row(name, *map(_number, powers_kw), setpoint["reason"])
    out.print(table)


def _plan_text(plan: Facts | None, site: Site) -> str:
    if plan is None:
        return "There is no plan, so the rule decides."
    age = "" if plan["followed"] else ", too old to follow"
    budget_kw = plan["peak_budget_kw"]
    return (
        f"Plan of {_local(plan['made'], site)}{age}: grid {plan['grid_kw']:.2f} kW, load "
        f"{plan['load_kw']:.2f} kW, buying at {plan['buy']:.4f} and selling at "
        f"{plan['sell']:.4f} {site.currency}/kWh."
        + ("" if budget_kw is None else f" Peak budget {budget_kw:.1f} kW.")
    )


def _setpoint(setpoint: Setpoint | None) -> str:
    return f"{setpoint.power_kw:.3f} kW ({setpoint.reason})" if setpoint else "none"


def _number(value: float | None) -> str:
    return "" if value is None else f"{round(value, 2) + 0.0:,.2f}"


def _local(time: str, site: Site) -> str:
    return local_text(parse_time(time, site.zone), site.zone, _TO_THE_SECOND)
