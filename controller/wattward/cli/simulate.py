"""`wattward simulate`."""

from contextlib import AbstractContextManager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wattward.cli import common
from wattward.errors import InputError

if TYPE_CHECKING:
    from wattward_sim.backtest import Backtest


class Strategy(StrEnum):
    OPTIMAL = "optimal"
    IMMEDIATE = "immediate"


_FAULTS_NOTE = {
    Strategy.OPTIMAL: "faults.yaml implies --tick and --no-compare: baselines know no faults.",
    Strategy.IMMEDIATE: "faults.yaml is not used: immediate charging runs on ideal devices.",
}


def simulate(
    folder: common.CaseFolder,
    strategy: Annotated[Strategy, typer.Option(help="Who controls.")] = Strategy.OPTIMAL,
    start: common.Start = None,
    end: common.End = None,
    sessions: common.Sessions = None,
    trace: common.TraceFile = None,
    compare: Annotated[
        bool, typer.Option(help="Also run immediate charging and hindsight.")
    ] = True,
    tick: Annotated[
        bool, typer.Option("--tick", help="Run the fast loop at its real rate. Much slower.")
    ] = False,
    record: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Record the run, for `wattward replay`.")
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Run a case in closed loop. The controller sees only what it would see live."""
    common.require_writable(trace)
    if record and strategy is Strategy.IMMEDIATE:
        raise InputError("--record needs the controller, which --strategy immediate does not run.")
    case, window = common.open_case(folder, sessions, start, end)

    from wattward.cli.tables import print_outcomes
    from wattward.planning.planner import make_plan
    from wattward_sim.backtest import Backtest
    from wattward_sim.faults import load_faults
    from wattward_sim.forecast_errors import forecast_errors
    from wattward_sim.hindsight import hindsight_problem, outcome_of
    from wattward_sim.immediate import charge_immediately
    from wattward_sim.ticking import TickingBacktest

    if faults := load_faults(case):
        common.err.print(_FAULTS_NOTE[strategy], soft_wrap=True)
        tick, compare = True, False
    if strategy is Strategy.IMMEDIATE:
        outcome = charge_immediately(case, window)
        outcomes = {"Immediate": outcome}
    else:
        with common.progress_bar("Simulating") as progress:
            backtest = (TickingBacktest if tick else Backtest)(case, window, faults=faults)
            with _recording(backtest, record):
                outcome = backtest.run(progress)
        outcomes = {"Wattward": outcome}
    if trace:
        outcome.trace.write_csv(trace)
    result = outcome.summary()
    if compare and strategy is Strategy.OPTIMAL:
        with common.progress_bar("Comparing"):
            rule = outcomes["Immediate"] = charge_immediately(case, window)
            plan = make_plan(hindsight_problem(case.site, window))
            best = outcomes["Hindsight"] = outcome_of(case.site, window, plan)
        result |= {"immediate": rule.summary(), "hindsight": best.summary()}
        result["forecast_errors"] = forecast_errors(case, window)
        if (possible := rule.cost - best.cost) > 1e-6:
            result["saving_captured_pct"] = 100 * (rule.cost - outcome.cost) / possible
    if as_json:
        common.print_json(result)
        return
    print_outcomes(outcomes)
    for kind, error in result.get("forecast_errors", {}).items():
        common.out.print(
            f"Day-ahead {kind} forecast: off by {error['ours_kw']:.2f} kW on average; "
            f"the same time last week by {error['last_week_kw']:.2f}."
        )
    if "saving_captured_pct" in result:
        common.out.print(
            f"Wattward captured {result['saving_captured_pct']:.1f}% of the possible saving."
        )


def _recording(backtest: "Backtest", directory: Path | None) -> AbstractContextManager[None]:
    if directory is None:
        return nullcontext()
    from wattward_sim.recording import recording

    return recording(backtest, directory)
