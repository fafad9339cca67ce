"""The report of a sweep: its sizes, and one of them run again in full."""

from dataclasses import replace
from itertools import cycle

from wattward.planning.planner import make_plan
from wattward_sim.backtest import Backtest
from wattward_sim.hindsight import hindsight_problem, outcome_of
from wattward_sim.immediate import charge_immediately
from wattward_sim.report.baselines import baselines
from wattward_sim.report.charts import Figure, axis
from wattward_sim.report.page import PLAN_IS_HINDSIGHT, Report, Sizing
from wattward_sim.report.sheets import IMMEDIATE, Sheet
from wattward_sim.sizing.appraisal import Appraisal
from wattward_sim.sizing.columns import remark, result_columns, size_columns
from wattward_sim.sizing.sweep import Sweep, resized
from wattward_sim.sizing.trial import Trial

_COLOURS = ("subject", "immediate", "hindsight", "other", "pv", "wind", "generators", "grid")
_DASHES = ("solid", "dash", "dot")  # curves often lie on each other


def size_report(appraisal: Appraisal, sweep: Sweep) -> Report:
    """Workers send back only a few figures, so the size that is shown is run once more."""
    study, case, window = appraisal.study, appraisal.study.case, appraisal.study.window
    shown = "No size is recommended, so the rest of this page shows the site as it is."
    if appraisal.best and appraisal.prices:
        case = replace(case, site=resized(case.site, study.battery, appraisal.best.size))
        shown = f"The rest of this page shows the recommended size: {appraisal.best.size}."
    sizing = Sizing(
        appraisal.verdict(), appraisal.caveats(), _sheet(appraisal), _chart(appraisal, sweep), shown
    )
    if study.closed_loop:
        outcomes = {"Wattward": Backtest(case, window).run()} | baselines(case, window)
        return Report("Sizing", outcomes, sizing=sizing)
    plan = make_plan(hindsight_problem(case.site, window))
    outcomes = {"Plan": outcome_of(case.site, window, plan)}
    outcomes[IMMEDIATE] = charge_immediately(case, window)
    return Report("Sizing", outcomes, PLAN_IS_HINDSIGHT, planned=plan.shortfalls, sizing=sizing)


def _sheet(appraisal: Appraisal) -> Sheet:
    study, columns = appraisal.study, size_columns(appraisal) | result_columns(appraisal)
    if appraisal.prices:
        columns["A year, with equipment"] = lambda trial: f"{appraisal.score(trial):,.2f}"
    columns["Remark"] = lambda trial: remark(appraisal, trial)
    rows = [[cell(trial) for cell in columns.values()] for trial in appraisal.trials.values()]
    return Sheet(f"Sizes of '{study.battery.id}', in {study.case.site.currency}", [*columns], rows)


def _chart(appraisal: Appraisal, sweep: Sweep) -> Figure:
    curves = sweep.curves()
    data = [
        _points(appraisal, [appraisal.trials[size] for size in sizes])
        | {"name": name, "meta": colour, "mode": "lines+markers"}
        | {"showlegend": len(curves) <= len(_COLOURS), "line": {"width": 2, "dash": dash}}
        for (name, sizes), colour, dash in zip(curves.items(), cycle(_COLOURS), cycle(_DASHES))
    ]
    if appraisal.best:
        ring = {"name": "Best", "meta": "text", "mode": "markers"}
        ring_marker = {"marker": {"symbol": "circle-open", "size": 20}}
        data.append(_points(appraisal, [appraisal.best]) | ring | ring_marker)
    axes = {"xaxis": axis("Capacity (kWh)"), "yaxis": axis(appraisal.measure)}
    return {"data": data, "layout": {"hovermode": "closest", **axes}}


def _points(appraisal: Appraisal, trials: list[Trial]) -> Figure:
    return {
        "x": [trial.size.capacity_kwh for trial in trials],
        "y": [round(appraisal.score(trial), 2) for trial in trials],
        "text": ["<br>".join([str(trial.size), *trial.flaws]) for trial in trials],
        "hovertemplate": "%{y:,.2f}<br>%{text}<extra></extra>",
        "marker": {"size": 9, "symbol": ["x" if trial.flaws else "circle" for trial in trials]},
    }
