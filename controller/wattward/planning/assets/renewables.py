"""PV and wind: each supplies what is available, or less where it can be curtailed."""

import numpy as np

from wattward.planning.model import Findings, Model, Values

_THRIFT = 1e-4  # of the typical price: of equal plans, take the one that curtails least and latest


class Renewables:
    def __init__(self, model: Model) -> None:
        problem = model.problem
        sources = [s for s in problem.site.renewable.values() if s.id in problem.available_kw]
        self._ids = [source.id for source in sources]
        self._available_kw = np.concatenate([problem.available_kw[name] for name in self._ids])
        fixed = np.repeat([not source.curtailable for source in sources], problem.steps)
        self._least_kw = self._available_kw * fixed
        self._output_kw = model.variable(
            "output_kw", len(fixed), self._least_kw, self._available_kw
        )
        others_kw = [
            np.concatenate(
                [(problem.available_kw | other.available_kw)[name] for name in self._ids]
            )
            for other in problem.scenarios
        ]
        model.vary(self._output_kw, [kw * fixed for kw in others_kw], others_kw)
        model.draws(self._output_kw, self._ids, -1.0)
        if problem.rolling:
            sooner = 2 - problem.hours_ahead / max(problem.hours_ahead[-1], 1)
            reward = _THRIFT * problem.typical_price * problem.hours * sooner
            model.prefer_less("curtailing", self._output_kw, -np.tile(reward, len(sources)))

    def review(self, values: Values, findings: Findings) -> None:
        output_kw = values(self._output_kw)
        findings.require_within("renewable output", output_kw, self._least_kw, self._available_kw)
        unused_kw = (self._available_kw - output_kw).reshape(len(self._ids), -1)
        findings.curtailed_kw.update(zip(self._ids, unused_kw, strict=True))
