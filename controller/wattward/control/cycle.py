"""One control cycle: wishes from the dispatch, narrowed by the guard."""

from dataclasses import replace

from wattward.control import guard, pv, ramps
from wattward.control.buses import store_stranded_power
from wattward.control.cars import CarClaim, car_claims
from wattward.control.dispatch import BatteryClaim, Dispatch, battery_claims
from wattward.control.generators import follow_demand, generator_claims
from wattward.control.guard import Claim
from wattward.control.loads import load_claims
from wattward.control.view import View


def decide(view: View, may_start: bool, hold_h: float) -> list[Claim]:
    """The power for every device under control. The others get their safe state."""
    cars = car_claims(view, may_start, hold_h)
    if view.base_kw is None or not view.state.grid_up:
        guard.fit([*cars], view.room, view.names)
        return [*cars]
    if loads := load_claims(view, hold_h):
        cars = sorted(cars + loads, key=lambda claim: claim.rank)
    sources, batteries = pv.pv_claims(view), battery_claims(view, hold_h)
    sun_kw = -sum(claim.power_kw for claim in sources)
    engines = generator_claims(view, sun_kw + sum(claim.most_out_kw for claim in batteries))
    net_kw = view.base_kw - sun_kw + sum(claim.power_kw for claim in engines)
    dispatch = Dispatch(view, cars, batteries, net_kw)
    dispatch.steer_cars()
    ramps.hold_cars(view, cars)
    if batteries or sources:  # both follow what the cars will really get
        drawing = [car for car in cars if car.accepts_kw > 0]
        dispatch.steer_batteries(_fit_with_support(view, drawing, sources + engines, batteries))
        ramps.hold_batteries(view, batteries)
        store_stranded_power(view, sources, cars, batteries)

    use_kw = view.base_kw + sum(car.expected_kw for car in cars)
    use_kw += sum(claim.measured_kw if claim.fixed else claim.power_kw for claim in batteries)
    follow_demand(view, engines, use_kw - sun_kw)
    paying_kw = pv.paying_output_kw(view, use_kw + sum(claim.power_kw for claim in engines))
    pv.curtail(sources, paying_kw)

    # A car that has stopped by itself gets only what nothing else wants.
    resting: list[Claim] = [car for car in cars if car.is_full]
    claims = [*sources, *(car for car in cars if not car.is_full), *batteries, *engines]
    left = guard.fit(claims, view.room, view.names)
    guard.fit(resting, left, view.names)
    guard.sequence(claims + resting, view.room)
    pv.lift_caps(view, sources, [*cars, *batteries, *engines], left, paying_kw)
    return [*sources, *engines, *cars, *(claim for claim in batteries if claim.battery)]


def _fit_with_support(
    view: View, cars: list[CarClaim], sources: list[Claim], batteries: list[BatteryClaim]
) -> list[float]:
    """Narrow the cars to what fits if the batteries help. Returns the room without that help."""
    support = [0.0] * len(view.room)
    for battery in batteries:
        for row, share in battery.loading:
            if share > 0 and not battery.fixed:
                support[row] += share * min(battery.most_out_kw, battery.lasting_out_kw)
    # PV is counted at what it can supply: if a cap holds it, that cap will rise with the cars.
    suns = [replace(source, measured_kw=source.power_kw, fixed=True) for source in sources]
    charging = [car for car in cars if car.power_kw > 0 or car.fixed]
    giving = [
        replace(car, measured_kw=car.power_kw, fixed=True) for car in cars if car.power_kw < 0
    ]
    fixed = [battery for battery in batteries if battery.fixed]
    room = [free + help_ for free, help_ in zip(view.room, support, strict=True)]
    left = guard.fit([*suns, *giving, *fixed, *charging], room, view.names)
    return [free - help_ for free, help_ in zip(left, support, strict=True)]
