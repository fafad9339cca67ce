"""An appraisal as a table and a bar chart for the terminal."""

from collections.abc import Callable

from rich import box
from rich.progress_bar import ProgressBar
from rich.table import Table

from wattward.series.clock import local_text
from wattward_sim.sizing.appraisal import Appraisal
from wattward_sim.sizing.sweep import figure
from wattward_sim.sizing.trial import Trial

Columns = dict[str, Callable[[Trial], str]]


def size_table(appraisal: Appraisal) -> Table:
    site, window = appraisal.study.case.site, appraisal.study.window
    span = " to ".join(local_text(time_s, site.zone) for time_s in (window.start_s, window.end_s))
    title = f"{site.name}, {span}: sizes of '{appraisal.study.battery.id}', in {site.currency}"
    columns = _size_columns(appraisal) | _result_columns(appraisal)
    table = _table(title, columns)
    for trial in appraisal.trials.values():
        table.add_row(*(cell(trial) for cell in columns.values()))
    return table


def bar_chart(appraisal: Appraisal) -> Table:
    """Bars start at the lowest cost, since the differences are small beside the bill."""
    scores = [appraisal.score(trial) for trial in appraisal.trials.values()]
    least, spread = min(scores), max(0.01, max(scores) - min(scores))
    columns = _size_columns(appraisal) | {"Total": lambda t: f"{appraisal.score(t):,.2f}"}
    chart = _table(appraisal.measure, columns)
    chart.add_column("Above the lowest", width=24)
    chart.add_column()
    for trial in appraisal.trials.values():
        bar = ProgressBar(spread, appraisal.score(trial) - least, finished_style="bar.complete")
        remark = "best" if trial is appraisal.best else ", ".join(trial.flaws)
        chart.add_row(*(cell(trial) for cell in columns.values()), bar, remark)
    return chart


def _table(title: str, columns: Columns) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True)
    for heading in columns:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _size_columns(appraisal: Appraisal) -> Columns:
    columns: Columns = {}
    if len({size.grid_limit_kw for size in appraisal.trials}) > 1:
        columns["Grid\n(kW)"] = lambda t: figure(t.size.grid_limit_kw)
    columns["Size\n(kWh)"] = lambda t: figure(t.size.capacity_kwh)
    columns["Power\n(kW)"] = lambda t: figure(t.size.power_kw)
    return columns


def _result_columns(appraisal: Appraisal) -> Columns:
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
