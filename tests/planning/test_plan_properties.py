"""Random problems: there is always a plan, it obeys the physics, and its gap is honest."""

from itertools import product

import numpy as np
import pytest

from rig import battery, charger, make_site, problem, roof, stay
from wattward.planning.planner import make_plan

SLACK = 2e-3


def random_problem(rng):
    steps = int(rng.integers(1, 9))

    def coin():
        return bool(rng.integers(2))

    batteries = [
        battery(
            f"battery{index}",
            charge_efficiency=rng.uniform(0.8, 1),
            discharge_efficiency=rng.uniform(0.8, 1),
            min_soc_pct=20,
            max_soc_pct=90,
            **{switch: coin() for switch in ("charge_from_grid", "export_to_grid", "feed_cars")},
        )
        for index in range(rng.integers(3))
    ]
    cars = tuple(
        stay(
            f"car{index}",
            kwh := rng.uniform(0, 40),
            int(rng.integers(1, steps + 1)),
            room_kwh=kwh + 10 * coin(),
            min_kw=4.2 * coin(),
            discharge_kw=11.0 * coin(),
            spare_kwh=rng.uniform(0, 10),
            running=coin(),
        )
        for index in range(rng.integers(4))
    )
    site = make_site(
        grid={"max_import_kw": rng.uniform(0, 25), "max_export_kw": rng.uniform(0, 10)},
        pv=[roof(curtailable=coin())],
        batteries=batteries,
        chargers=[charger(car.charger, efficiency=0.9) for car in cars],
    )
    buy = rng.uniform(-0.2, 0.6, steps)
    return problem(
        site,
        buy,
        sell=buy + rng.uniform(-0.3, 0.1, steps),
        load=rng.uniform(0, 12, steps),
        sun=rng.uniform(-5, 10, steps).clip(min=0),
        stored_kwh={b["id"]: rng.uniform(0, 10) for b in batteries},
        cars=cars,
        rolling=coin(),
        exact=coin(),
    )


def within(values, low, high):
    return np.all((values >= low - SLACK) & (values <= high + SLACK))


def require_battery_physics(given, plan):
    for pack in given.site.batteries:
        kw, start_kwh = plan.power_kw[pack.id], given.stored_kwh[pack.id]
        gain = np.where(kw > 0, pack.charge_efficiency, 1 / pack.discharge_efficiency)
        assert within(kw, -5, 5)
        assert within(start_kwh + (kw * gain).cumsum(), min(2, start_kwh), max(9, start_kwh))
        assert pack.charge_from_grid or not np.any((kw > SLACK) & (plan.grid_kw > SLACK))
        assert pack.export_to_grid or not np.any((kw < -SLACK) & (plan.grid_kw < -SLACK))


def require_car_physics(given, plan):
    reported_kwh = {shortfall.subject: shortfall.amount for shortfall in plan.shortfalls}
    for car in given.cars:
        kw, is_here = plan.power_kw[car.charger], given.edges_s[1:] <= car.departure_s
        level_kwh = np.where(kw > 0, kw, kw / 0.81).cumsum()
        assert within(kw, -car.discharge_kw * is_here, car.max_kw * is_here)
        assert within(level_kwh, -car.spare_kwh, car.room_kwh)
        missed_kwh = max(0, car.need_kwh - level_kwh[-1])
        assert reported_kwh.get(car.charger, 0) == pytest.approx(missed_kwh, abs=SLACK)
        is_weak = (abs(kw) > SLACK) & (abs(kw) < car.min_kw - SLACK)
        is_weak &= level_kwh < car.need_kwh - SLACK
        assert not is_weak[: None if given.exact else 1].any()


@pytest.mark.parametrize("seed", range(80))
def test_there_is_always_a_plan_and_it_obeys_the_physics(seed):
    given = random_problem(np.random.default_rng(seed))
    plan, grid, sun_kw = make_plan(given), given.site.grid, given.available_kw["roof"]
    drawn_kw = sum(kw for name, kw in plan.power_kw.items() if name != "roof")
    assert plan.grid_kw == pytest.approx(
        given.load_kw + drawn_kw - plan.power_kw["roof"], abs=SLACK
    )
    assert within(plan.power_kw["roof"], 0 if given.site.pv[0].curtailable else sun_kw, sun_kw)
    require_battery_physics(given, plan)
    require_car_physics(given, plan)
    # Only what nothing controls may break a limit.
    forced_kw = given.load_kw - sun_kw
    assert within(
        plan.grid_kw,
        np.minimum(-grid.max_export_kw, forced_kw),
        np.maximum(grid.max_import_kw, forced_kw),
    )
    bill = plan.grid_kw @ np.where(plan.grid_kw > 0, given.buy, given.sell)
    assert plan.cost == pytest.approx(bill, abs=SLACK)


def cheapest_by_brute_force(given):
    """With whole-number data and no losses, some optimum has whole-number powers."""
    car, steps = given.cars[0], given.steps
    packs = np.array(list(product(range(-2, 3), repeat=steps)))
    levels = 1 + packs.cumsum(axis=1)
    packs = packs[((levels >= 0) & (levels <= 3)).all(axis=1) & (levels[:, -1] >= 1)]
    cars = np.array(list(product(range(5), repeat=steps)))
    finishes = cars.cumsum(axis=1) == car.need_kwh
    is_allowed = ((cars == 0) | (cars >= car.min_kw) | finishes).all(axis=1)
    cars = cars[is_allowed & finishes[:, -1]]
    grid_kw = (given.load_kw + packs[:, None] + cars).reshape(-1, steps)
    grid_kw = grid_kw[(abs(grid_kw) <= 6).all(axis=1)]
    return (grid_kw * np.where(grid_kw > 0, given.buy, given.sell)).sum(axis=1).min()


@pytest.mark.parametrize("seed", range(40))
def test_the_gap_is_honest_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    pack = battery(capacity_kwh=3, max_charge_kw=2, max_discharge_kw=2)
    buy = rng.uniform(-0.1, 0.5, 4)
    given = problem(
        make_site(6, batteries=[pack], chargers=[charger()]),
        buy,
        sell=buy + rng.uniform(-0.2, 0.1, 4),
        load=rng.integers(0, 4, 4),
        stored_kwh={"battery": 1.0},
        cars=(stay(kwh=int(rng.integers(1, 11)), hours=4, min_kw=3, max_kw=4),),
        rolling=False,
        exact=True,
    )
    plan, best = make_plan(given), cheapest_by_brute_force(given)
    # The gap is a share of the relaxation's cost, or of 10 kWh if that is more.
    scale = max(abs(best), 10 * given.typical_price)
    assert plan.shortfalls == ()
    assert best - SLACK <= plan.cost <= best + 1.1 * plan.gap * scale + SLACK
