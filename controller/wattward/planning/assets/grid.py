"""The grid connection, which closes the power balance. Add it after every device."""

import numpy as np

from wattward.planning.model import TOLERANCE, Findings, Model, Values
from wattward.planning.plan import Shortfall
from wattward.series.slots import Floats

# Of equal plans, take the one that buys and sells latest: the forecast may yet prove wrong.
_PATIENCE_PER_HOUR = 2e-5


class Grid:
    def __init__(self, model: Model) -> None:
        self._problem = problem = model.problem
        steps, hours, grid = problem.steps, problem.hours, problem.site.grid
        most_in_kw = (problem.load_kw + model.most_kw(+1)).clip(min=0)
        most_out_kw = (model.most_kw(-1) - problem.load_kw).clip(min=0)
        limit_in_kw = _least(most_in_kw, grid.import_limit_kw, problem.max_import_kw)
        limit_out_kw = _least(most_out_kw, grid.export_limit_kw, problem.max_export_kw)
        self.import_kw = model.variable("import_kw", steps, high=limit_in_kw)
        self.export_kw = model.variable("export_kw", steps, high=limit_out_kw)
        # Load that nothing controls can break a limit, and there must still be a plan.
        # No more than that is allowed, or a plan would overload now to spare a later step.
        supply_kw, sources = problem.available_kw, problem.site.renewable
        unstoppable_kw = sum(kw for name, kw in supply_kw.items() if not sources[name].curtailable)
        over_in_kw = (problem.load_kw - sum(supply_kw.values()) - limit_in_kw).clip(min=0)
        over_out_kw = (unstoppable_kw - problem.load_kw - limit_out_kw).clip(min=0)
        self.excess_in_kw = model.variable("excess_in_kw", steps, high=over_in_kw)
        self.excess_out_kw = model.variable("excess_out_kw", steps, high=over_out_kw)

        supplied_kw = self.import_kw + self.excess_in_kw - (self.export_kw + self.excess_out_kw)
        if model.flows:
            supplied_kw -= model.total_kw(model.flows)
        model.require("power balance", supplied_kw == problem.load_kw, solved_for=self.import_kw)
        model.not_both(self.import_kw, self.export_kw)

        for bought_kw in (self.import_kw, self.excess_in_kw):
            model.pay("energy bought", bought_kw, hours * problem.buy)
        for sold_kw in (self.export_kw, self.excess_out_kw):
            model.pay("energy sold", sold_kw, -hours * problem.sell)
        for excess_kw in (self.excess_in_kw, self.excess_out_kw):
            model.prefer_less("overload", excess_kw, hours * problem.overload_price)
        if problem.rolling:
            hours_left = problem.hours_ahead[-1] - problem.hours_ahead
            haste = hours * hours_left * _PATIENCE_PER_HOUR * problem.typical_price
            model.prefer_less("buying early", self.import_kw, haste)
            model.prefer_less("selling early", self.export_kw, haste)

    def power_kw(self, values: Values) -> Floats:
        bought_kw = values(self.import_kw) + values(self.excess_in_kw)
        return bought_kw - values(self.export_kw) - values(self.excess_out_kw)

    def review(self, values: Values, findings: Findings) -> None:
        both_kw = np.minimum(values(self.import_kw), values(self.export_kw))
        findings.require_within("import during export", both_kw, 0, 0)
        for name, variable in (("import", self.excess_in_kw), ("export", self.excess_out_kw)):
            excess_kw = values(variable)
            if (worst_kw := float(excess_kw.max())) > TOLERANCE:
                time_s = float(self._problem.edges_s[excess_kw.argmax()])
                subject = f"the grid's {name} limit"
                findings.shortfalls.append(Shortfall(subject, worst_kw, "kW", time_s, "exceeded"))


def _least(most_kw: Floats, limit_kw: float, operator_kw: Floats | None) -> Floats:
    return most_kw.clip(max=limit_kw if operator_kw is None else operator_kw.clip(max=limit_kw))
