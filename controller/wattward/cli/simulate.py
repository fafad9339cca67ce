"""`wattward simulate`."""

from contextlib import AbstractContextManager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
    report: common.ReportFile = None,
    as_json: common.AsJson = False,
) -> None:
    """Run a case in closed loop. The controller sees only what it would see live."""
    common.require_writable(trace)
    common.require_report_file(report)
    if record and strategy is Strategy.IMMEDIATE:
        raise InputError("--record needs the controller, which --strategy immediate does not run.")
    case, window = common.open_case(folder, sessions, start, end)

    from wattward.cli.tables import print_outcomes
    from wattward_sim.backtest import Backtest
    from wattward_sim.faults import load_faults
    from wattward_sim.forecast_errors import forecast_errors
    from wattward_sim.immediate import charge_immediately
    from wattward_sim.report.baselines import baselines
    from wattward_sim.report.sheets import HINDSIGHT, IMMEDIATE
    from wattward_sim.ticking import TickingBacktest

    if faults := load_faults(case):
        common.err.print(_FAULTS_NOTE[strategy], soft_wrap=True)
        tick, compare = True, False
    if strategy is Strategy.IMMEDIATE:
        outcome = charge_immediately(case, window)
        outcomes = {IMMEDIATE: outcome}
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
            outcomes |= baselines(case, window)
        rule, best = outcomes[IMMEDIATE], outcomes[HINDSIGHT]
        result |= {"immediate": rule.summary(), "hindsight": best.summary()}
        result["forecast_errors"] = forecast_errors(case, window)
        if (possible := rule.cost - best.cost) > 1e-6:
            result["saving_captured_pct"] = 100 * (rule.cost - outcome.cost) / possible
    if as_json:
        common.print_json(result)
    else:
        print_outcomes(outcomes)
        for remark in _remarks(result):
            common.out.print(remark)
    if report:
        from wattward_sim.report.page import Report

        why = _why_no_baseline(strategy, compare, has_faults=bool(faults))
        Report("Simulation", outcomes, why, [*_remarks(result), *case.notes]).write(report)


def _remarks(result: dict[str, Any]) -> list[str]:
    remarks = [
        f"Day-ahead {kind} forecast: off by {error['ours_kw']:.2f} kW on average; "
        f"the same time last week by {error['last_week_kw']:.2f}."
        for kind, error in result.get("forecast_errors", {}).items()
    ]
    if (captured_pct := result.get("saving_captured_pct")) is not None:
        remarks.append(f"Wattward captured {captured_pct:.1f}% of the possible saving.")
        if captured_pct > 100:
            remarks.append("Only hindsight must end with the energy that it began with.")
    return remarks


def _why_no_baseline(strategy: Strategy, compare: bool, has_faults: bool) -> str:
    faults_note = _FAULTS_NOTE[strategy] if has_faults else ""
    if strategy is Strategy.IMMEDIATE:
        return f"Hindsight was not run: --strategy immediate runs nothing else. {faults_note}"
    if compare:
        return ""
    return (
        f"Immediate charging and hindsight were not run: {faults_note or '--no-compare was given.'}"
    )


def _recording(backtest: "Backtest", directory: Path | None) -> AbstractContextManager[None]:
    if directory is None:
        return nullcontext()
    from wattward_sim.recording import recording

    return recording(backtest, directory)
