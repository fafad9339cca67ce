"""Outcomes side by side, as tables."""

from rich import box
from rich.table import Table

from wattward.cli.common import out
from wattward_sim.flows import flows_kwh
from wattward_sim.report.sheets import Outcomes, Sheet, flows_sheet, months_sheet, totals_sheet


def new_table(title: str, first: str, *numbers: str) -> Table:
    table = Table(first, title=title, title_justify="left", box=box.SIMPLE_HEAD, min_width=60)
    for heading in numbers:
        table.add_column(heading, justify="right")
    return table


def print_sheet(sheet: Sheet) -> None:
    table = new_table(sheet.title, *sheet.headings)
    for row in sheet.rows:
        table.add_row(*row)
    out.print(table)


def print_outcomes(outcomes: Outcomes) -> None:
    """The first outcome is the subject; the others are shown beside it."""
    name, subject = next(iter(outcomes.items()))
    print_sheet(totals_sheet(outcomes))
    if subject.stress:
        out.print(subject.stress.describe(subject.trace.site.zone), soft_wrap=True)
    if len(flows := flows_kwh(subject.trace)) > 1:
        print_sheet(flows_sheet(name, flows))
    if len(subject.bill.months) > 1:
        print_sheet(months_sheet(outcomes))
