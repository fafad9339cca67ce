"""What the last cycle saw and decided, for those who only watch. No part of it changes later."""

from dataclasses import dataclass

from wattward.control.decision import Decision, Setpoint
from wattward.control.events import OperatorLimit
from wattward.control.state import NEVER, Wishes
from wattward.control.view import View
from wattward.control.visits import NO_WISHES, Needs, active_phases, level_kwh, needs
from wattward.forecast.history import PastStay
from wattward.planning.plan import Plan
from wattward.site.model import Site
from wattward.site.wiring import GRID, Limit
from wattward.tariff.prices import Published


@dataclass(frozen=True, slots=True)
class CarNow:
    """Energies are measured at the charger, since the car arrived."""

    arrival_s: float
    driver: str | None
    charged_kwh: float
    discharged_kwh: float
    level_kwh: float
    soc_pct: float | None
    is_full: bool
    is_in_plan: bool
    needs: Needs
    phase_count: int | None = None
    accepts_kw: float | None = None  # if less than it was offered


@dataclass(frozen=True, eq=False)
class Overview:
    """What is stale or unknown is None, or left out."""

    site: Site
    now_s: float
    grid_kw: float | None
    load_kw: float | None
    power_kw: dict[str, float]  # by device; sources are positive when they supply
    available_kw: dict[str, float | None]  # of PV and wind
    soc_pct: dict[str, float]  # of batteries
    ages_s: dict[str, float]  # of the last reading, by device or metering point
    cars: dict[str, CarNow]  # by charger
    wishes: dict[str, Wishes]  # by charger, also for a car that is yet to come
    setpoints: dict[str, Setpoint]
    loads: tuple[tuple[Limit, float | None], ...]  # each limit, and how much of it is in use
    plan: Plan | None  # if it is being followed
    prices: Published
    operator: OperatorLimit
    month_peak_kw: float
    past_stays: tuple[PastStay, ...] = ()


def overview_of(view: View, decision: Decision) -> Overview:
    site, state, sources = view.site, view.state, view.site.sources
    readings = (*state.meters.items(), *state.telemetry.items())
    stored_kwh = {battery: view.stored_kwh(battery.id) for battery in site.batteries}
    return Overview(
        site=site,
        now_s=view.now_s,
        grid_kw=None if GRID in view.blind else state.meters[GRID].power_kw,
        load_kw=view.load_kw,
        power_kw={name: 0.0 - kw if name in sources else kw for name, kw in view.drawn_kw.items()},
        available_kw={name: view.available_kw(name) for name in site.renewable},
        soc_pct={b.id: 100 * x / b.capacity_kwh for b, x in stored_kwh.items() if x is not None},
        ages_s={name: view.now_s - last.seen_s for name, last in readings if last.seen_s != NEVER},
        cars={name: _car(view, name) for name in state.visits},
        wishes=dict(state.wishes),
        setpoints={setpoint.device: setpoint for setpoint in decision.setpoints},
        loads=_loads(view),
        plan=view.plan,
        prices=state.prices,
        operator=view.operator,
        month_peak_kw=state.month_peak_kw,
        past_stays=state.history.stays.rows,
    )


def _car(view: View, name: str) -> CarNow:
    charger, visit = view.site.charger[name], view.state.visits[name]
    return CarNow(
        arrival_s=visit.arrival_s,
        driver=visit.driver,
        charged_kwh=visit.charged_kwh,
        discharged_kwh=visit.discharged_kwh,
        level_kwh=level_kwh(charger, visit),
        soc_pct=visit.soc_pct,
        is_full=visit.full_at_kwh is not None and visit.idle_since_s is not None,
        is_in_plan=view.is_in_plan(name),
        needs=needs(charger, visit, view.state.wishes.get(name, NO_WISHES)),
        phase_count=visit.phase_count,
        accepts_kw=visit.accepts_kw,
    )


def _loads(view: View) -> tuple[tuple[Limit, float | None], ...]:
    """The base, as the guard counts it, plus what each device draws."""
    limits, wiring = view.wiring.limits, view.wiring
    uses = [view.base_use(limit) for limit in limits]
    for name, drawn_kw in view.drawn_kw.items():
        if drawn_kw:
            charger = view.site.charger.get(name)
            flow = wiring.flow(name, active_phases(view.state, charger) if charger else None)
            for row, _ in wiring.loading(name):
                uses[row] += limits[row].use(flow) * drawn_kw
    pairs = zip(limits, uses, strict=True)
    return tuple((limit, None if limit.point in view.blind else use) for limit, use in pairs)
