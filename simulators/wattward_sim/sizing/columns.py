"""The columns of a sweep's table, for the terminal and the report."""

from collections.abc import Callable

from wattward_sim.sizing.appraisal import Appraisal
from wattward_sim.sizing.sweep import figure
from wattward_sim.sizing.trial import Trial

Columns = dict[str, Callable[[Trial], str]]


def remark(appraisal: Appraisal, trial: Trial) -> str:
    return "best" if trial is appraisal.best else ", ".join(trial.flaws)


def size_columns(appraisal: Appraisal) -> Columns:
    columns: Columns = {}
    if len({size.grid_limit_kw for size in appraisal.trials}) > 1:
        columns["Grid\n(kW)"] = lambda t: figure(t.size.grid_limit_kw)
    columns["Size\n(kWh)"] = lambda t: figure(t.size.capacity_kwh)
    columns["Power\n(kW)"] = lambda t: figure(t.size.power_kw)
    return columns


def result_columns(appraisal: Appraisal) -> Columns:
    columns: Columns = {"Peak\n(kW)": lambda t: f"{t.peak_kw:,.1f}"}
    if appraisal.study.window.stays:
        columns["Missed\n(kWh)"] = lambda t: f"{t.missed_kwh:,.1f}"
    columns["Cost"] = lambda t: f"{t.cost:,.2f}"
    if prices := appraisal.prices:
        columns["Saving\na year"] = lambda t: f"{appraisal.saving_per_year(t):z,.0f}"
        columns["Price"] = lambda t: f"{prices.investment(t.size):,.0f}"
        columns["Payback\n(years)"] = lambda t: _payback(appraisal, t)
    else:
        columns["Saving"] = lambda t: f"{appraisal.saving(t):z,.2f}"
    return columns


def _payback(appraisal: Appraisal, trial: Trial) -> str:
    if (years := appraisal.payback_years(trial)) is not None:
        return f"{years:,.1f}"
    return "never" if trial.size.capacity_kwh else ""
