"""`wattward plan`."""

import time
from dataclasses import asdict
from typing import Annotated

import typer

from wattward.cli import common

_SHORTFALLS_SHOWN = 20


def plan(
    folder: common.CaseFolder,
    exact: Annotated[bool, typer.Option(help="Make every step executable.")] = False,
    start: common.Start = None,
    end: common.End = None,
    sessions: common.Sessions = None,
    trace: common.TraceFile = None,
    as_json: common.AsJson = False,
) -> None:
    """Optimise a case once, with everything known."""
    common.require_writable(trace)
    case, window = common.open_case(folder, sessions, start, end)

    from wattward.cli.tables import print_outcomes
    from wattward.planning.planner import make_plan, warm_up
    from wattward.series.clock import local_text
    from wattward_sim.hindsight import hindsight_problem, outcome_of
    from wattward_sim.immediate import charge_immediately

    warm_up()
    with common.progress_bar("Planning"):
        began_s = time.perf_counter()
        best = make_plan(hindsight_problem(case.site, window, exact))
        seconds = time.perf_counter() - began_s
    outcome = outcome_of(case.site, window, best)
    if trace:
        outcome.trace.write_csv(trace)
    if as_json:
        shortfalls = [asdict(shortfall) for shortfall in best.shortfalls]
        extra = {"plan_seconds": seconds, "gap": best.gap, "shortfalls": shortfalls}
        common.print_json(outcome.summary() | extra)
        return
    print_outcomes({"Plan": outcome, "Immediate": charge_immediately(case, window)})
    for short in best.shortfalls[:_SHORTFALLS_SHOWN]:
        when = local_text(short.time_s, case.site.zone)
        common.out.print(
            f"{when}  {short.subject}: {short.problem} by {short.amount:.2f} {short.unit}"
        )
    if (hidden := len(best.shortfalls) - _SHORTFALLS_SHOWN) > 0:
        common.out.print(f"... and {hidden} more; --json lists all.")
    common.out.print(f"Planned in {seconds:.3f} s, proven within {best.gap:.3%} of the optimum.")
