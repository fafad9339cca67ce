"""From a problem to a checked plan.

Solve the linear relaxation, which is also the bound. Repair what breaks a rule by diving. Only
if that leaves more than the allowed gap, branch. Then check the result against the physics.
"""

import numpy as np

from wattward.planning.assemble import Assembly
from wattward.planning.dive import Dive
from wattward.planning.model import TOLERANCE, OffOrAtLeast
from wattward.planning.plan import Plan, PlanningError
from wattward.planning.problem import Problem
from wattward.planning.program import Program
from wattward.planning.search import search
from wattward.site.model import Site

# A gap is a share of the cost, but of at least this much energy: costs can lie near zero.
_LEAST_SCALE_KWH = {True: 500.0, False: 10.0}  # by `Problem.rolling`


def make_plan(problem: Problem) -> Plan:
    """Raises `PlanningError` only if the solver fails, since every wish is soft."""
    assembly = Assembly(problem)
    try:
        return _solve(assembly, Program(assembly.model))
    except PlanningError:
        # Presolve has been known to misjudge feasibility.
        return _solve(assembly, Program(assembly.model, presolve=False))


def warm_up() -> None:
    """Solve a tiny problem: it finishes the libraries' lazy imports, and shows that they work."""
    site = Site.model_validate({"name": "warm-up", "grid": {"max_import_kw": 1}})
    make_plan(Problem(site, np.array([0.0, 900.0]), np.ones(1), np.ones(1), np.zeros(1)))


def _solve(assembly: Assembly, program: Program) -> Plan:
    model, problem = assembly.model, assembly.model.problem
    if (relaxed := program.solve()) is None:
        raise PlanningError("the solver found no solution in time")
    bound = float(program.cost @ relaxed)
    # Measured against money alone, so that a large penalty cannot hide a real cost.
    least_scale = _LEAST_SCALE_KWH[problem.rolling] * problem.typical_price
    scale = max(abs(float(program.money @ relaxed)), least_scale)
    tolerance = problem.gap * scale
    dive = Dive(model, program)
    x = dive.run(relaxed, tolerance)
    if x is None or program.cost @ x - bound > tolerance:
        places = np.concatenate([np.zeros((0, 6)), *dive.visited])
        found = search(model, program, places, x, tolerance)
        x = found.x
        excusable = [
            program.columns(rule.variable)
            for rule in model.rules
            if isinstance(rule, OffOrAtLeast) and rule.excused
        ]
        if not any(np.isin(places[places[:, 1] > 0, 0], columns).any() for columns in excusable):
            bound = max(bound, found.bound)
    if x is None or not program.is_feasible(x, 10 * TOLERANCE):
        raise PlanningError("the solver's answer breaks the model")
    gap = max(0.0, float(program.cost @ x) - bound) / scale
    return assembly.checked_plan(program.values(x), float(program.money @ x), gap)
