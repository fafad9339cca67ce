"""Converters between the AC wiring and DC buses. Add them after every device.

A device's power is what it moves on its own bus. So all that a converter adds to the site's
balance is its loss, and that is the power under its id.
"""

import cvxpy as cp
import numpy as np

from wattward.planning.assets.totals import Totals
from wattward.planning.model import Findings, Model, Values


class Converters:
    def __init__(self, model: Model) -> None:
        site, steps = model.problem.site, model.problem.steps
        ids = list(site.bus)
        members = {name: row for row, bus in enumerate(site.bus.values()) for name in bus}
        efficiency = np.repeat([converter.efficiency for converter in site.converters], steps)
        most_kw = np.repeat([converter.max_kw for converter in site.converters], steps)
        self._devices = Totals(model, members, len(ids))
        self._range_kw = (-most_kw / efficiency, most_kw * efficiency)
        self._from_ac_kw = model.variable("from_ac_kw", len(most_kw), high=most_kw)
        self._to_ac_kw = model.variable("to_ac_kw", len(most_kw), high=most_kw)
        model.require(
            "DC balance",
            cp.multiply(efficiency, self._from_ac_kw) - cp.multiply(1 / efficiency, self._to_ac_kw)
            == self._devices.kw,
        )
        model.not_both(self._from_ac_kw, self._to_ac_kw)
        model.draws(self._from_ac_kw, ids, 1 - efficiency)
        model.draws(self._to_ac_kw, ids, 1 / efficiency - 1)

    def review(self, values: Values, findings: Findings) -> None:
        both_kw = np.minimum(values(self._from_ac_kw), values(self._to_ac_kw))
        findings.require_within("conversion both ways", both_kw, 0, 0)
        findings.require_within("converter power", self._devices.of(values), *self._range_kw)
