import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

from rig import HOUR, START, battery, charger, make_site, roof
from wattward.planning.linear import rows_of
from wattward.planning.planner import make_plan
from wattward.planning.problem import Car, Problem, Scenario


def test_coefficients_agree_with_cvxpys_own_evaluation():
    random = np.random.default_rng(1)
    a, b = cp.Variable(4), cp.Variable(3)
    mix, factors = random.normal(size=(3, 4)), random.normal(size=3)
    constraints = [
        sp.csc_array(mix) @ a - cp.multiply(factors, b + 2) == factors,
        -(b - sp.csr_array(mix) @ a) >= 1,
        mix @ (2 * a + 1) <= cp.cumsum(b) / 3,
        a[1:] - a[0] == b,
        cp.sum(a) <= 4,
    ]
    rows = rows_of(constraints, {a.id: 0, b.id: 4}, 7)
    x = random.normal(size=7)
    a.value, b.value = x[:4], x[4:]
    values = np.hstack([constraint.expr.value for constraint in constraints])
    assert rows.matrix @ x - rows.high == pytest.approx(values)
    assert np.isfinite(rows.low).tolist() == [True] * 3 + [False] * 6 + [True] * 3 + [False]


def test_a_constraint_that_is_not_linear_is_refused():
    a = cp.Variable(2)
    with pytest.raises(TypeError, match="linear"):
        rows_of([cp.abs(a) <= 1], {a.id: 0}, 2)


@pytest.mark.parametrize(("chance_of_sun", "bought_kw"), [(0.6, 4), (0.7, 0)])
def test_cheap_power_is_stored_unless_sun_is_likely_enough(chance_of_sun, bought_kw):
    """Buying at 0.1 saves 0.3 on a dull day, so it pays while that has a chance above a third."""
    load_kw = np.array([0.0, 4.0])
    problem = Problem(
        site=make_site(pv=[roof(curtailable=True)], batteries=[battery(initial_soc_pct=0)]),
        edges_s=START + HOUR * np.arange(3.0),
        load_kw=load_kw,
        buy=np.array([0.1, 0.3]),
        sell=np.zeros(2),
        available_kw={"roof": np.zeros(2)},
        stored_kwh={"battery": 0.0},
        scenarios=(Scenario(chance_of_sun, load_kw, {"roof": np.array([0.0, 10.0])}),),
        rolling=False,
    )
    assert make_plan(problem).grid_kw[0] == pytest.approx(bought_kw)


def test_a_car_that_may_leave_early_is_charged_before_the_cheap_hour():
    zeros = np.zeros(2)
    problem = Problem(
        site=make_site(chargers=[charger()]),
        edges_s=START + HOUR * np.arange(3.0),
        load_kw=zeros,
        buy=np.array([0.3, 0.1]),
        sell=zeros,
        cars=(Car("car", START, START + 2 * HOUR, 5, 5, 0, 11),),
        scenarios=(Scenario(0.1, zeros, departures_s={"car": START + HOUR}),),
    )
    assert make_plan(problem).power_kw["car"] == pytest.approx([5, 0])
