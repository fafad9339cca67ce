"""An appraisal as a table and a bar chart for the terminal."""

from rich import box
from rich.progress_bar import ProgressBar
from rich.table import Table

from wattward_sim.report.sheets import span_text
from wattward_sim.sizing.appraisal import Appraisal
from wattward_sim.sizing.columns import Columns, remark, result_columns, size_columns


def size_table(appraisal: Appraisal) -> Table:
    site = appraisal.study.case.site
    span = span_text(site, appraisal.study.window)
    title = f"{site.name}, {span}: sizes of '{appraisal.study.battery.id}', in {site.currency}"
    columns = size_columns(appraisal) | result_columns(appraisal)
    table = _table(title, columns)
    for trial in appraisal.trials.values():
        table.add_row(*(cell(trial) for cell in columns.values()))
    return table


def bar_chart(appraisal: Appraisal) -> Table:
    """Bars start at the lowest cost, since the differences are small beside the bill."""
    scores = [appraisal.score(trial) for trial in appraisal.trials.values()]
    least, spread = min(scores), max(0.01, max(scores) - min(scores))
    columns = size_columns(appraisal) | {"Total": lambda t: f"{appraisal.score(t):,.2f}"}
    chart = _table(appraisal.measure, columns)
    chart.add_column("Above the lowest", width=24)
    chart.add_column()
    for trial in appraisal.trials.values():
        bar = ProgressBar(spread, appraisal.score(trial) - least, finished_style="bar.complete")
        chart.add_row(*(cell(trial) for cell in columns.values()), bar, remark(appraisal, trial))
    return chart


def _table(title: str, columns: Columns) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, collapse_padding=True)
    for heading in columns:
        table.add_column(heading, justify="right", overflow="fold")
    return table
