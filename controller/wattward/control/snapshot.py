"""What a plan starts from. Taking it is quick; forecasting and solving happen elsewhere."""

from dataclasses import dataclass

from wattward.control import quarters
from wattward.control.events import OperatorLimit
from wattward.control.state import Booking, Wishes
from wattward.control.view import View
from wattward.control.visits import NO_WISHES, Needs, level_kwh, needs
from wattward.forecast.history import History
from wattward.planning.problem import Course
from wattward.series.case import Job
from wattward.series.slots import Slots
from wattward.site.model import Site
from wattward.tariff.prices import Published


@dataclass(frozen=True, slots=True)
class PresentCar:
    charger: str
    driver: str | None
    arrival_s: float
    level_kwh: float
    wishes: Wishes
    needs: Needs
    phase_count: int | None
    accepts_kw: float | None
    running: bool


@dataclass(frozen=True, eq=False)
class Snapshot:
    site: Site
    now_s: float
    load_kw: float | None
    available_kw: dict[str, float | None]
    stored_kwh: dict[str, float]
    cars: tuple[PresentCar, ...]
    prices: Published
    forecasts: dict[str, Slots]
    history: History
    limit: OperatorLimit
    other_use: dict[int, float]
    month_peak_kw: float
    quarter_import_kwh: float
    temperatures_c: dict[str, float]
    outdoor_c: Slots
    jobs: dict[str, Job]
    courses: dict[str, Course]
    bookings: tuple[Booking, ...]
    running: dict[str, bool]  # of the generators that report


def take_snapshot(view: View) -> Snapshot:
    site, state = view.site, view.state
    cars = []
    for name, visit in state.visits.items():
        charger, wishes = site.charger[name], state.wishes.get(name, NO_WISHES)
        cars.append(
            PresentCar(
                charger=name,
                driver=visit.driver,
                arrival_s=visit.arrival_s,
                level_kwh=level_kwh(charger, visit),
                wishes=wishes,
                needs=needs(charger, visit, wishes),
                phase_count=visit.phase_count,
                accepts_kw=visit.accepts_kw,
                running=state.offer(name).power_kw > 0 and visit.idle_since_s is None,
            )
        )
    stored_kwh = {battery.id: view.stored_kwh(battery.id) for battery in site.batteries}
    temperatures_c = {name: view.temperature_c(name) for name in site.thermal_load}
    return Snapshot(
        site=site,
        now_s=view.now_s,
        load_kw=view.load_kw,
        available_kw={name: view.available_kw(name) for name in site.renewable},
        stored_kwh={name: kwh for name, kwh in stored_kwh.items() if kwh is not None},
        cars=tuple(cars),
        prices=state.prices,
        forecasts=dict(state.forecasts),
        history=state.history,
        limit=view.operator,
        other_use=view.other_use(),
        month_peak_kw=state.month_peak_kw,
        quarter_import_kwh=quarters.imported_kwh(state, view.now_s, state.month_peak_kw),
        temperatures_c={name: c for name, c in temperatures_c.items() if c is not None},
        outdoor_c=state.outdoor_c,
        jobs=dict(state.jobs),
        courses=dict(state.courses),
        bookings=tuple(state.bookings.values()),
        running={n: state.offer(n).power_kw < 0 for n in site.generator if n in view.drawn_kw},
    )
