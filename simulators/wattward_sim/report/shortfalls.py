"""Everything that was wanted and not met: limits, cars, queues, comfort bands and jobs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wattward.planning.plan import Shortfall
from wattward.series.clock import local_text
from wattward.series.files.source import counted, duration_text
from wattward.series.slots import Floats
from wattward_sim.outcome import NOISE, Outcome
from wattward_sim.report.sheets import Sheet
from wattward_sim.trace import Trace

_LATE_S = 1.0


@dataclass(frozen=True, slots=True)
class _Miss:
    kind: str
    subject: str
    problem: str
    time_s: float | None = None  # none for a sum over the window


def shortfalls_sheet(outcome: Outcome, planned: Sequence[Shortfall] | None) -> Sheet:
    """Limits come first. A plan also says when each room and job falls short."""
    others = _comfort(outcome) if planned is None else _of_plan(outcome, planned)
    groups = (_breakers(outcome), _limits(outcome.trace), _cars(outcome), _queues(outcome), others)
    zone = outcome.trace.site.zone
    rows = [
        [m.kind, m.subject, m.problem, "in all" if m.time_s is None else local_text(m.time_s, zone)]
        for group in groups
        for m in sorted(group, key=lambda miss: miss.time_s or 0.0)
    ]
    return Sheet("", ["Kind", "What", "Problem", "When"], rows)


def _breakers(outcome: Outcome) -> Iterator[_Miss]:
    if stress := outcome.stress:
        for trip in stress.trips:
            yield _Miss("Breaker", trip.breaker, "tripped", trip.time_s)
        for name, seconds in stress.overload_seconds.items():
            if seconds:
                yield _Miss("Breaker", name, f"above its rating for {seconds:,.0f} s")


def _limits(trace: Trace) -> Iterator[_Miss]:
    grid = trace.site.grid
    yield from _excesses(trace, "grid import", trace.grid_kw - grid.import_limit_kw)
    yield from _excesses(trace, "grid export", -trace.grid_kw - grid.export_limit_kw)
    for converter in trace.site.converters:
        excess_kw = abs(trace.converted_kw(converter.id)) - converter.max_kw
        yield from _excesses(trace, converter.id, excess_kw)


def _excesses(trace: Trace, subject: str, excess_kw: Floats) -> Iterator[_Miss]:
    """One for each unbroken run of steps."""
    changes = np.flatnonzero(np.diff(excess_kw > NOISE, prepend=False, append=False))
    for first, stop in changes.reshape(-1, 2).tolist():
        start_s, end_s = trace.window.edges_s[[first, stop]].tolist()
        worst_kw, lasted = excess_kw[first:stop].max(), duration_text(round(end_s - start_s))
        yield _Miss("Limit", subject, f"exceeded by up to {worst_kw:,.2f} kW for {lasted}", start_s)


def _cars(outcome: Outcome) -> Iterator[_Miss]:
    for car in outcome.served:
        if car.missed_kwh > NOISE:
            stay = car.stay
            who = f"{stay.driver} at {stay.charger}" if stay.driver else stay.charger
            problem = f"short by {car.missed_kwh:,.2f} of {stay.energy_kwh:,.2f} kWh"
            yield _Miss("Car", who, problem, stay.departure_s)


def _queues(outcome: Outcome) -> Iterator[_Miss]:
    turns = {turn.driver: turn for turn in outcome.turns}
    for request in outcome.trace.window.requests:
        who = f"{request.driver} in {request.charger}"
        if (turn := turns.get(str(request.driver))) is None:
            yield _Miss(
                "Queue", who, f"no turn for {request.energy_kwh:,.2f} kWh", request.arrival_s
            )
        elif (late_s := turn.end_s - request.departure_s) > _LATE_S:
            yield _Miss("Queue", who, f"late by {duration_text(round(late_s))}", turn.end_s)


def _comfort(outcome: Outcome) -> Iterator[_Miss]:
    for name, outside_c_h in outcome.comfort.bands_c_h.items():
        if round(outside_c_h, 2):
            yield _Miss("Comfort", name, f"outside its band by {outside_c_h:,.2f} °C h")
    for name, count in outcome.comfort.late_jobs.items():
        if count:
            yield _Miss("Job", name, f"{counted(count, 'job')} not done in time")


def _of_plan(outcome: Outcome, planned: Sequence[Shortfall]) -> Iterator[_Miss]:
    """Without departures and limits in kW, which the outcome shows in more detail."""
    site = outcome.trace.site
    departures = {(car.stay.charger, car.stay.departure_s) for car in outcome.served}
    kinds = dict.fromkeys(site.thermal_load, "Comfort") | dict.fromkeys(site.appliance, "Job")
    kinds |= dict.fromkeys(site.battery, "Battery") | dict.fromkeys(site.charger, "Parked car")
    for short in planned:
        if short.unit != "kW" and (short.subject, short.time_s) not in departures:
            problem = f"{short.problem} by {short.amount:,.2f} {short.unit}"
            yield _Miss(kinds.get(short.subject, "Limit"), short.subject, problem, short.time_s)
