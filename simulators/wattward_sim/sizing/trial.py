"""One size run over the window, reduced to the few figures that a worker sends back."""

from dataclasses import dataclass, replace

import numpy as np

from wattward.planning.plan import PlanningError
from wattward.series.case import Case
from wattward.series.clock import DAY_S, HOUR_S, month_number, wall_s
from wattward.site.devices import Battery
from wattward.site.model import Site
from wattward_sim.outcome import Outcome
from wattward_sim.sizing.sweep import Size, resized
from wattward_sim.window import Window

YEAR_DAYS = 365
_NOISE_KWH = 0.02


@dataclass(frozen=True, eq=False)
class Study:
    """What all the trials of a sweep share."""

    case: Case
    window: Window
    battery: Battery
    closed_loop: bool = False
    max_missed_pct: float = 0.0

    @property
    def days(self) -> float:
        return (self.window.end_s - self.window.start_s) / DAY_S


@dataclass(frozen=True, slots=True)
class Trial:
    size: Size
    bill: float
    cost: float  # `Outcome.cost`, and buying back what the batteries lost over the window
    cost_per_year: float
    peak_kw: float
    missed_kwh: float
    flaws: tuple[str, ...]  # any one rules the size out


def run_trial(study: Study, size: Size) -> Trial:
    """Raises `PlanningError`, naming the size, if the solver fails."""
    try:
        outcome = _operate(study, resized(study.case.site, study.battery, size))
    except PlanningError as cause:
        raise PlanningError(f"no plan for {size}: {cause}") from None
    mean_price = float(np.average(study.window.buy, weights=outcome.trace.hours))
    # Otherwise a larger battery would win by the charge that it starts with.
    cost = outcome.cost + _drained_kwh(outcome) * max(0.0, mean_price)
    return Trial(
        size=size,
        bill=outcome.bill.total,
        cost=cost,
        cost_per_year=_per_year(cost, outcome, study.days),
        peak_kw=outcome.bill.peak_kw,
        missed_kwh=outcome.missed_kwh,
        flaws=_flaws(study, outcome),
    )


def _operate(study: Study, site: Site) -> Outcome:
    # Only workers need the solver, which is slow to import.
    from wattward.planning.planner import make_plan
    from wattward_sim.backtest import Backtest
    from wattward_sim.hindsight import hindsight_problem, outcome_of

    if study.closed_loop:
        return Backtest(replace(study.case, site=site), study.window).run()
    return outcome_of(site, study.window, make_plan(hindsight_problem(site, study.window)))


def _per_year(cost: float, outcome: Outcome, days: float) -> float:
    """Energy scales with time. A peak is charged twelve times, however short the window is."""
    trace = outcome.trace
    peak_costs = [month.peak_cost for month in outcome.bill.months]
    months = month_number(wall_s(trace.window.edges_s[:-1], trace.site.zone))
    hours_by_month = [trace.hours[months == month].sum() for month in np.unique(months)]
    usual_peak_cost = float(np.average(peak_costs, weights=hours_by_month))
    return (cost - sum(peak_costs)) * YEAR_DAYS / days + 12 * usual_peak_cost


def _flaws(study: Study, outcome: Outcome) -> tuple[str, ...]:
    wanted_kwh = sum(stay.energy_kwh for stay in study.window.stays)
    allowed_kwh = wanted_kwh * study.max_missed_pct / 100
    found = {
        "overload": outcome.overloaded_steps or (outcome.stress and outcome.stress.trips),
        "cars short": _avoidably_missed_kwh(outcome) > allowed_kwh,
        # A plan ends lower only if it must, so the next such window would break a limit.
        "runs down": not study.closed_loop and _drained_kwh(outcome) > _NOISE_KWH,
    }
    return tuple(flaw for flaw, is_found in found.items() if is_found)


def _drained_kwh(outcome: Outcome) -> float:
    batteries = outcome.trace.site.batteries
    return max(0.0, sum(b.kwh(b.initial_soc_pct) for b in batteries) - outcome.stored_kwh)


def _avoidably_missed_kwh(outcome: Outcome) -> float:
    """No size is blamed for what a charger at full power could not deliver during the stay."""
    site, total_kwh = outcome.trace.site, 0.0
    for car in outcome.served:
        hours = (car.stay.departure_s - car.stay.arrival_s) / HOUR_S
        most_kwh = site.rating(site.charger[car.stay.charger]).max_kw * hours
        avoidable_kwh = car.missed_kwh - max(0.0, car.stay.energy_kwh - most_kwh)
        if avoidable_kwh > _NOISE_KWH:
            total_kwh += avoidable_kwh
    return total_kwh
