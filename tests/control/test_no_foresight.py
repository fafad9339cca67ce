"""A backtest is worth something only if the controller cannot see the future."""

from dataclasses import replace

import numpy as np
import pytest

from rig import HOUR, at, battery, charger, make_site, roof
from wattward.series.case import Case, Stay
from wattward_sim.backtest import Backtest
from wattward_sim.window import Window

FIRST_S = at("2027-06-01T00:00")
TODAY = 4 * 24  # the hours of history before the window
CHANGE = TODAY + 11  # before tomorrow's prices come out


def a_case():
    rng, hours = np.random.default_rng(1), np.arange(TODAY + 48)
    site = make_site(
        tariff={"published_at": "13:00", "sell_price": 0.05, "peak_price_per_kw": 3},
        planner={"step_minutes": 60},
        pv=[roof()],
        batteries=[battery()],
        chargers=[charger("a"), charger("b")],
    )
    columns = {
        "load_kw": rng.uniform(1, 5, len(hours)),
        "pv_kw": 6 * np.sin((hours % 24 - 6) * np.pi / 12).clip(min=0),
        "buy_price": rng.uniform(0.1, 0.5, len(hours)),
    }
    stays = []
    for day_s in FIRST_S + 24 * HOUR * np.arange(5):
        stays += [
            Stay("a", day_s + 6 * HOUR, day_s + 17 * HOUR, 60),
            Stay("b", day_s + 12 * HOUR, day_s + 16 * HOUR, 15, day_s + 16 * HOUR, 15),
        ]
    return Case(site, FIRST_S + HOUR * np.arange(len(hours) + 1), columns, tuple(stays))


def with_series(case, name, since, factor):
    values = case.columns[name].copy()
    values[since:] *= factor
    return replace(case, columns=case.columns | {name: values})


def with_stay(case, index, **changes):
    stays = list(case.stays)
    stays[index] = replace(stays[index], **changes)
    return replace(case, stays=tuple(stays))


def trace(case):
    window = Window.of(case, "2027-06-05", "2027-06-06")
    return np.array(list(Backtest(case, window).run().trace.power_kw.values()))


@pytest.fixture(scope="module")
def original():
    return trace(a_case())


FUTURES = {
    "load": lambda case: with_series(case, "load_kw", CHANGE, 3),
    "pv": lambda case: with_series(case, "pv_kw", CHANGE, 0.1),
    "unpublished prices": lambda case: with_series(case, "buy_price", TODAY + 24, 9),
    "a later arrival": lambda case: with_stay(case, -1, energy_kwh=40, stated_kwh=40),
    "an unstated departure": lambda case: with_stay(
        case, -2, departure_s=FIRST_S + CHANGE * HOUR, energy_kwh=70
    ),
}


@pytest.mark.parametrize("future", FUTURES)
def test_changing_the_future_changes_nothing_before_it(original, future):
    changed = trace(FUTURES[future](a_case()))
    assert np.array_equal(changed[:, : CHANGE - TODAY], original[:, : CHANGE - TODAY])
    assert not np.allclose(changed, original)
