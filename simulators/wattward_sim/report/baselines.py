"""What an outcome is measured against."""

from wattward.planning.planner import make_plan
from wattward.series.case import Case
from wattward_sim.hindsight import hindsight_problem, outcome_of
from wattward_sim.immediate import charge_immediately
from wattward_sim.report.sheets import HINDSIGHT, IMMEDIATE, Outcomes
from wattward_sim.window import Window


def baselines(case: Case, window: Window) -> Outcomes:
    plan = make_plan(hindsight_problem(case.site, window))
    return {
        IMMEDIATE: charge_immediately(case, window),
        HINDSIGHT: outcome_of(case.site, window, plan),
    }
