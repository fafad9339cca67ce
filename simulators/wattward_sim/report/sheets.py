"""Outcomes side by side, as rows of text. The first is the subject; the others stand beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from wattward.series.clock import local_text
from wattward.site.model import Site
from wattward_sim.flows import Flows
from wattward_sim.outcome import Outcome
from wattward_sim.window import Window

Outcomes = dict[str, Outcome]  # by the name of their column

IMMEDIATE, HINDSIGHT, RECORDED = "Immediate", "Hindsight", "Recorded"


@dataclass(frozen=True, slots=True)
class Sheet:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def subject_of(outcomes: Outcomes) -> Outcome:
    return next(iter(outcomes.values()))


def span_text(site: Site, window: Window) -> str:
    return " to ".join(local_text(time_s, site.zone) for time_s in (window.start_s, window.end_s))


def totals_sheet(outcomes: Outcomes) -> Sheet:
    trace = subject_of(outcomes).trace
    cells = _totals(trace.site, trace.window, is_simulated=RECORDED not in outcomes)
    rows = [[label, *map(cell, outcomes.values())] for label, cell in cells.items()]
    return Sheet(f"{trace.site.name}, {span_text(trace.site, trace.window)}", ["", *outcomes], rows)


def months_sheet(outcomes: Outcomes) -> Sheet:
    money = subject_of(outcomes).trace.site.currency
    rows = [
        [bills[0].month, *(f"{b.total:,.2f} ({b.peak_kw:.1f})" for b in bills)]
        for bills in zip(*(outcome.bill.months for outcome in outcomes.values()), strict=True)
    ]
    return Sheet(f"Bill in {money} (peak in kW) by month", ["Month", *outcomes], rows)


def flows_sheet(name: str, flows: Flows) -> Sheet:
    users = users_of(flows)
    rows = [
        [source, *(f"{row.get(user, 0.0):,.1f}" for user in users)] for source, row in flows.items()
    ]
    return Sheet(f"Who fed whom in kWh ({name})", ["From", *(f"to {u}" for u in users)], rows)


def users_of(flows: Flows) -> list[str]:
    return list(dict.fromkeys(user for row in flows.values() for user in row))


def _totals(site: Site, window: Window, is_simulated: bool) -> dict[str, Callable[[Outcome], str]]:
    money = site.currency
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
    if site.batteries and is_simulated:  # hindsight must end as it began; the others need not
        rows["Left in batteries (kWh)"] = lambda o: f"{o.stored_kwh:z,.1f}"
    if site.generators:
        rows[f"Fuel and starts ({money})"] = lambda o: f"{o.fuel:,.2f}"
    if window.requests and is_simulated:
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
    return rows
