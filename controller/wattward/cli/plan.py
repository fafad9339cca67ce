"""`wattward plan`."""

import time
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from wattward.cli import common

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from wattward.planning.plan import Shortfall

_SHORTFALLS_SHOWN = 20


def plan(
    folder: common.CaseFolder,
    exact: Annotated[bool, typer.Option(help="Make every step executable.")] = False,
    start: common.Start = None,
    end: common.End = None,
    sessions: common.Sessions = None,
    trace: common.TraceFile = None,
    report: common.ReportFile = None,
    as_json: common.AsJson = False,
) -> None:
    """Optimise a case once, with everything known."""
    common.require_writable(trace)
    common.require_report_file(report)
    case, window = common.open_case(folder, sessions, start, end)

    from wattward.cli.tables import print_outcomes
    from wattward.planning.planner import make_plan, warm_up
    from wattward_sim.hindsight import hindsight_problem, outcome_of
    from wattward_sim.immediate import charge_immediately
    from wattward_sim.report.sheets import IMMEDIATE

    warm_up()
    with common.progress_bar("Planning"):
        began_s = time.perf_counter()
        best = make_plan(hindsight_problem(case.site, window, exact))
        seconds = time.perf_counter() - began_s
    outcome = outcome_of(case.site, window, best)
    if trace:
        outcome.trace.write_csv(trace)
    outcomes = {"Plan": outcome}
    if report or not as_json:
        outcomes[IMMEDIATE] = charge_immediately(case, window)
    proof = f"Planned in {seconds:.3f} s, proven within {best.gap:.3%} of the optimum."
    if as_json:
        shortfalls = [asdict(shortfall) for shortfall in best.shortfalls]
        extra = {"plan_seconds": seconds, "gap": best.gap, "shortfalls": shortfalls}
        common.print_json(outcome.summary() | extra)
    else:
        print_outcomes(outcomes)
        _print_shortfalls(best.shortfalls, case.site.zone)
        common.out.print(proof)
    if report:
        from wattward_sim.report.page import PLAN_IS_HINDSIGHT, Report

        notes = [proof, *case.notes]
        Report("Plan", outcomes, PLAN_IS_HINDSIGHT, notes, best.shortfalls).write(report)


def _print_shortfalls(shortfalls: "tuple[Shortfall, ...]", zone: "ZoneInfo") -> None:
    from wattward.series.clock import local_text

    for short in shortfalls[:_SHORTFALLS_SHOWN]:
        when = local_text(short.time_s, zone)
        common.out.print(
            f"{when}  {short.subject}: {short.problem} by {short.amount:.2f} {short.unit}"
        )
    if (hidden := len(shortfalls) - _SHORTFALLS_SHOWN) > 0:
        common.out.print(f"... and {hidden} more; --json and --report list all.")
