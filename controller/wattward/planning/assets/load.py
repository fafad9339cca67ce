"""The load that nothing controls, as far as it differs between scenarios."""

from wattward.planning.model import Model

UNUSUAL = "/unusual"  # no device can have this id


def add_other_loads(model: Model) -> None:
    problem = model.problem
    if problem.scenarios:
        more_kw = [scenario.load_kw - problem.load_kw for scenario in problem.scenarios]
        unusual_kw = model.variable("unusual_load_kw", problem.steps, high=0.0)
        model.vary(unusual_kw, more_kw, more_kw)
        model.draws(unusual_kw, [UNUSUAL])
