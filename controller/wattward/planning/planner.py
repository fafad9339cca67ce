"""From a problem to a checked plan.

Solve the linear relaxation, which is also the bound. Repair what breaks a rule by rounding or
diving. Only if that leaves more than the allowed gap, branch. Then check against the physics.
A site with thousands of on/off decisions is split into groups of devices instead.
"""

from collections.abc import Iterator

import numpy as np

from wattward.planning.assemble import Assembly
from wattward.planning.branches import broken_places, places_of_choices
from wattward.planning.dive import Dive
from wattward.planning.model import TOLERANCE, Model, OffOrAtLeast
from wattward.planning.plan import Plan, PlanningError
from wattward.planning.problem import Problem
from wattward.planning.program import Program
from wattward.planning.rounding import Rounding
from wattward.planning.search import Found, search
from wattward.planning.split.solve import solve_split
from wattward.series.slots import Floats
from wattward.site.model import Site

# A gap is a share of the cost, but of at least this much energy: costs can lie near zero.
_LEAST_SCALE_KWH = {True: 500.0, False: 10.0}  # by `Problem.rolling`
_UP_FROM = (0.5, 0.3, 0.4, 0.6, 0.2, 0.7, 0.1)  # each is a fresh attempt at rounding


def make_plan(problem: Problem) -> Plan:
    """Raises `PlanningError` only if the solver fails, since every wish is soft."""
    assembly = Assembly(problem)
    program = Program(assembly.model, problem.time_limit_s)
    try:
        return _solve(assembly, program)
    except PlanningError:
        if program.seconds_left <= 0:
            raise
    # Presolve has been known to misjudge feasibility, and to rescue what failed without it.
    return _solve(assembly, Program(assembly.model, program.seconds_left, not program.presolves))


def warm_up() -> None:
    """Solve a tiny problem: it finishes the libraries' lazy imports, and shows that they work."""
    site = Site.model_validate({"name": "warm-up", "grid": {"max_import_kw": 1}})
    make_plan(Problem(site, np.array([0.0, 900.0]), np.ones(1), np.ones(1), np.zeros(1)))


def _solve(assembly: Assembly, program: Program) -> Plan:
    model, problem = assembly.model, assembly.model.problem
    x: Floats | None
    if not model.choices and (split := solve_split(model, program)):
        x, bound, scale = split.x, split.bound, _scale(problem, program, split.x)
    elif (relaxed := program.solve()) is not None:
        scale = _scale(problem, program, relaxed)
        x, bound = _keep_rules(model, program, relaxed, problem.gap * scale)
    else:
        raise PlanningError("the solver found no solution in time")
    if x is None or not program.is_feasible(x, 10 * TOLERANCE):
        raise PlanningError("the solver's answer breaks the model")
    gap = max(0.0, float(program.cost @ x) - bound) / scale
    return assembly.checked_plan(program.values(x), float(program.money @ x), gap)


def _scale(problem: Problem, program: Program, x: Floats) -> float:
    """Gaps are measured against money alone, so that a large penalty cannot hide a real cost."""
    least_scale = _LEAST_SCALE_KWH[problem.rolling] * problem.typical_price
    return max(abs(float(program.money @ x)), least_scale)


def _keep_rules(
    model: Model, program: Program, relaxed: Floats, tolerance: float
) -> tuple[Floats | None, float]:
    """The best solution found that breaks no rule, and the best bound."""
    bound = float(program.cost @ relaxed)
    if not len(broken_places(model, program, relaxed)):
        return relaxed, bound
    dive, best = Dive(model, program), None
    if len(choices := places_of_choices(model, program)):  # rounding one only moves it on
        found = search(model, program, choices, None, tolerance)
        if found.x is not None:
            return found.x, _proven(model, program, found, bound)
    for x in _repairs(model, program, dive, relaxed, tolerance):
        if x is not None and (best is None or program.cost @ x < program.cost @ best):
            best = x
            if program.cost @ x - bound <= tolerance:
                return x, bound
    places = np.concatenate([np.zeros((0, 6)), *dive.visited])
    found = search(model, program, places, best, tolerance)
    return found.x, _proven(model, program, found, bound)


def _proven(model: Model, program: Program, found: Found, relaxed_bound: float) -> float:
    """The search knows no excuses, so where one might apply its bound proves nothing."""
    excusable = [
        program.columns(rule.variable)
        for rule in model.rules
        if isinstance(rule, OffOrAtLeast) and rule.excused
    ]
    minimums = found.places[found.places[:, 1] > 0, 0]
    if any(np.isin(minimums, columns).any() for columns in excusable):
        return relaxed_bound
    return max(relaxed_bound, found.bound)


def _repairs(
    model: Model, program: Program, dive: Dive, relaxed: Floats, tolerance: float
) -> Iterator[Floats | None]:
    """From the quickest to the surest."""
    rounding = Rounding(model, program)
    yield rounding.freeze(relaxed)
    if model.problem.exact:
        for up_from in _UP_FROM:
            yield rounding.nudge(relaxed, up_from, tolerance / 3)
    yield dive.run(relaxed, tolerance)
