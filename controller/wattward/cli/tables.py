"""Outcomes side by side, as tables."""

from collections.abc import Callable

from rich import box
from rich.table import Table

from wattward.cli.common import out
from wattward.series.clock import local_text
from wattward_sim.flows import Flows, flows_kwh
from wattward_sim.outcome import Outcome


def new_table(title: str, first: str, *numbers: str) -> Table:
    table = Table(first, title=title, title_justify="left", box=box.SIMPLE_HEAD, min_width=60)
    for heading in numbers:
        table.add_column(heading, justify="right")
    return table


def print_outcomes(outcomes: dict[str, Outcome]) -> None:
    """The first outcome is the subject; the others are shown beside it."""
    trace = next(iter(outcomes.values())).trace
    site, window, money = trace.site, trace.window, trace.site.currency
    rows: dict[str, Callable[[Outcome], str]] = {
        f"Bill ({money})": lambda o: f"{o.bill.total:,.2f}",
        f"Wear ({money})": lambda o: f"{o.wear:,.2f}",
        "Peak (kW)": lambda o: f"{o.bill.peak_kw:,.1f}",
        "Steps over a grid limit": lambda o: str(o.overloaded_steps),
    }
    if site.tariff.fine_per_kw:
        rows[f"Fines in the bill ({money})"] = lambda o: (
            f"{sum(m.fine for m in o.bill.months):,.2f}"
        )
    if site.batteries:  # hindsight must end with what it began with; the others need not
        rows["Left in batteries (kWh)"] = lambda o: f"{o.stored_kwh:,.1f}"
    if site.generators:
        rows[f"Fuel and starts ({money})"] = lambda o: f"{o.fuel:,.2f}"
    if window.requests:
        rows[f"Queues' income ({money})"] = lambda o: f"{o.income:,.2f}"
        rows[f"Paid for lateness ({money})"] = lambda o: f"{o.lateness:,.2f}"
        rows["Requests refused"] = lambda o: str(len(window.requests) - len(o.turns))
    if window.stays or window.requests:
        rows["Cars served"] = lambda o: f"{o.cars_served:,} of {len(o.served):,}"
        rows["Energy missed (kWh)"] = lambda o: f"{o.missed_kwh:,.1f}"
    if site.thermal_loads:
        rows["Outside a band (°C h)"] = lambda o: f"{o.comfort.outside_band_c_h:,.2f}"
    if window.jobs:
        rows["Jobs not done in time"] = lambda o: (
            f"{o.comfort.jobs_unfinished} of {len(window.jobs)}"
        )
    span = " to ".join(local_text(time_s, site.zone) for time_s in (window.start_s, window.end_s))
    table = new_table(f"{site.name}, {span}", "", *outcomes)
    for label, cell in rows.items():
        table.add_row(label, *map(cell, outcomes.values()))
    out.print(table)
    if stress := next(iter(outcomes.values())).stress:
        out.print(stress.describe(site.zone), soft_wrap=True)
    if len(flows := flows_kwh(trace)) > 1:
        out.print(_flows_table(f"Who fed whom in kWh ({next(iter(outcomes))})", flows))
    months = [outcome.bill.months for outcome in outcomes.values()]
    if len(months[0]) > 1:
        table = new_table(f"Bill in {money} (peak in kW) by month", "Month", *outcomes)
        for bills in zip(*months, strict=True):
            table.add_row(bills[0].month, *(f"{b.total:,.2f} ({b.peak_kw:.1f})" for b in bills))
        out.print(table)


def _flows_table(title: str, flows: Flows) -> Table:
    users = list(dict.fromkeys(user for row in flows.values() for user in row))
    table = new_table(title, "From", *(f"to {user}" for user in users))
    for source, row in flows.items():
        table.add_row(source, *(f"{row.get(user, 0.0):,.1f}" for user in users))
    return table
