"""A solver can be late, wrong or mistaken about feasibility. No such answer becomes a plan."""

import highspy
import numpy as np
import pytest

from rig import battery, charger, make_site, problem, roof, stay
from wattward.planning.assemble import Assembly
from wattward.planning.plan import PlanningError
from wattward.planning.planner import make_plan
from wattward.planning.problem import Scenario
from wattward.planning.program import Program

SITE = make_site(pv=[roof()], batteries=[battery()], chargers=[charger()])


def evening(**keys):
    cars = (stay(kwh=15, hours=3, min_kw=4.2),)
    series = {"load": 2, "sun": [1, 0, 0], "stored_kwh": {"battery": 5.0}}
    return problem(SITE, [0.1, 0.5, 0.2], cars=cars, **series, **keys)


def test_all_zeros_from_the_solver_are_no_plan(monkeypatch):
    monkeypatch.setattr(Program, "solve", lambda program: np.zeros(len(program.cost)))
    with pytest.raises(PlanningError, match="breaks the model"):
        make_plan(evening())


def test_running_out_of_time_is_an_error_and_the_next_solve_is_whole():
    with pytest.raises(PlanningError, match="in time"):
        make_plan(evening(time_limit_s=0.0))
    assert make_plan(evening()).power_kw["car"].sum() == pytest.approx(15)


def test_a_first_failure_is_tried_again_without_presolve_and_on_one_thread(monkeypatch):
    run, options = highspy.Highs.run, []

    def fail_once(highs):
        options.append([highs.getOptionValue(key)[1] for key in ("presolve", "threads")])
        return run(highs) if len(options) > 1 else highspy.HighsStatus.kError

    monkeypatch.setattr(highspy.Highs, "run", fail_once)
    monkeypatch.setattr("wattward.planning.program._PRESOLVE_FROM_STEPS", 0)
    assert make_plan(evening()).power_kw["car"].sum() == pytest.approx(15)
    assert options[:2] == [["on", 1], ["off", 1]]


@pytest.mark.parametrize("scenarios", [(), (Scenario(0.3, np.full(48, 3.0)),)])
def test_the_first_basis_saves_iterations_and_changes_no_optimum(scenarios):
    prices = np.random.default_rng(1).uniform(0.2, 0.25, 48)
    day = problem(SITE, prices, load=2, stored_kwh={"battery": 5.0}, scenarios=scenarios)
    program = Program(Assembly(day).model)
    unaided = program.new_highs()
    unaided.run()
    assert program.cost @ program.solve() == pytest.approx(unaided.getObjectiveValue())
    aided, plain = (h.getInfo().simplex_iteration_count for h in (program._highs, unaided))
    assert aided < 0.6 * plain


@pytest.mark.parametrize(
    ("name", "wrong", "fault"),
    [
        ("import_kw", [0, 0, 0], "power balance"),
        ("export_kw", [1, 1, 1], "import during export"),
        ("charge_kw", [6, 0, 0], "battery power"),
        ("discharge_kw", [5, 5, 5], "battery level"),
        ("car_kw", [12, 0, 3], "charger power"),
        ("car_kw", [2, 11, 2], "minimum power"),
        ("car_kw", [11, 11, 11], "car level"),
        ("output_kw", [3, 0, 0], "renewable output"),
    ],
)
def test_the_check_names_what_a_wrong_solution_breaks(name, wrong, fault):
    assembly = Assembly(evening())
    program = Program(assembly.model)
    right = program.values(program.solve())
    assembly.checked_plan(right, 0.0, 0.0)

    def values(variable):
        return np.array(wrong, float) if variable.name() == name else right(variable)

    with pytest.raises(PlanningError, match=fault):
        assembly.checked_plan(values, 0.0, 0.0)


def test_a_large_penalty_does_not_hide_a_real_cost():
    site = make_site(chargers=[charger("lost"), charger("car")])
    cars = (stay("lost", 1000, 1), stay("car", 12, 3, min_kw=8))
    plan = make_plan(problem(site, [0.3, 0.1, 0.2], cars=cars, exact=True, rolling=False))
    assert plan.cost == pytest.approx(11 * 0.3 + 11 * 0.1 + 1 * 0.2)


def test_a_flat_price_with_two_nearly_full_batteries_leaves_no_gap():
    lossy = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    site = make_site(batteries=[battery("a", **lossy), battery("b", **lossy)])
    stored_kwh = {"a": 9.9, "b": 9.8}
    plan = make_plan(problem(site, [0.3] * 192, load=1, step_s=900, stored_kwh=stored_kwh))
    assert plan.gap <= 0.001
    assert plan.cost == pytest.approx(0.3 * (48 - 19.7 * 0.95))
