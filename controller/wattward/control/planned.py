"""One step of a plan, as the fast loop reads it. Every cycle of the step asks the same of it."""

from functools import lru_cache
from zoneinfo import ZoneInfo

from wattward.planning.plan import Plan
from wattward.series.clock import local_text


class PlannedStep:
    def __init__(self, plan: Plan, step: int, zone: ZoneInfo) -> None:
        self._plan, self._step, self._zone = plan, step, zone
        self.start_s, self.span_s = plan.start_s, plan.edges_s[step : step + 2].tolist()
        self.power_kw = {name: float(values[step]) for name, values in plan.power_kw.items()}
        self._reasons: dict[str, str] = {}

    def why_waiting(self, charger: str) -> str:
        if charger not in self._reasons:
            self._reasons[charger] = self._reason(charger)
        return self._reasons[charger]

    def _reason(self, charger: str) -> str:
        plan, step = self._plan, self._step
        if (power_kw := plan.power_kw.get(charger)) is None:
            return "nothing to charge"
        later = step + int((power_kw[step:] > 1e-3).argmax())
        if later == step:
            return "nothing more planned"
        when = local_text(plan.edges_s[later], self._zone, "%H:%M")
        if plan.grid_kw[later] <= 1e-3 < plan.grid_kw[step]:
            return f"waiting: own power from {when}"
        if plan.buy[later] < plan.buy[step] - 1e-6:
            return f"waiting: cheaper from {when}"
        return f"waiting: its turn comes at {when}"


planned_step = lru_cache(maxsize=1)(PlannedStep)
