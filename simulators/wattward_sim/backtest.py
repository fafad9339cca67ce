"""The production controller in closed loop with the building, in one process.

By default the fast loop runs only where something changes, and then several times at the same
instant, until the setpoints stand. For ideal devices that is what a one-second loop would reach,
at a nine-hundredth of the work.
"""

import contextlib
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from wattward.control.controller import Controller
from wattward.control.events import Event, Started
from wattward.control.outlook import plan_from
from wattward.control.plausible import Rejected
from wattward.control.snapshot import Snapshot
from wattward.forecast.history import History, past_stays
from wattward.planning.plan import Plan, PlanningError
from wattward.series.case import Case
from wattward.site.model import Site
from wattward_sim.faults import Faults
from wattward_sim.market import Market
from wattward_sim.outcome import Outcome
from wattward_sim.plant.wired import building_for
from wattward_sim.window import Window

if TYPE_CHECKING:
    from wattward.service.core import Core

_MAX_CYCLES = 40  # at one instant

Planner = Callable[[Snapshot], Plan]
Progress = Callable[[float], None]


class Backtest:
    def __init__(
        self, case: Case, window: Window, planner: Planner = plan_from, faults: Faults | None = None
    ) -> None:
        self.building = building_for(case, window, faults)
        self._market = Market(case, window.start_s)
        self.controller: Controller | Core = Controller(_with_instant_devices(case.site))
        self.controller.state.history = history_before(case, window.start_s)
        self._planner = planner
        self.plans = self.failed_plans = 0

    def run(self, progress: Progress = lambda share: None) -> Outcome:
        building, window = self.building, self.building.window
        step_s = building.site.planner.step_s
        on_the_clock_s = np.arange(window.start_s // step_s + 1, window.end_s / step_s) * step_s
        changes_s = [
            time_s for stay in window.stays for time_s in (stay.arrival_s, stay.departure_s)
        ]
        changes_s += [request.arrival_s for request in window.requests]
        self._tell([Started()])
        for until_s in np.unique([*window.edges_s, *on_the_clock_s, *changes_s])[1:].tolist():
            self._tell([*self._market.news(building.now_s), *building.readings()])
            self._plan()
            self._settle(extra=False)
            building.advance(until_s)
            while building.now_s < until_s:
                self._tell(building.readings())
                self._settle(extra=True)
                building.advance(until_s)
            progress((until_s - window.start_s) / (window.end_s - window.start_s))
        return building.outcome()

    def _tell(self, events: Iterable[Event]) -> None:
        handle, now_s = self.controller.handle, self.building.now_s
        for event in events:
            with contextlib.suppress(Rejected):
                handle(event, now_s)

    def _plan(self) -> None:
        self.plans += 1
        try:
            self.controller.adopt(self._planner(self.controller.snapshot(self.building.now_s)))
        except PlanningError as cause:
            self.failed_plans += 1
            self.controller.plan_failed(str(cause))

    def _settle(self, extra: bool) -> None:
        building = self.building
        for _ in range(_MAX_CYCLES):
            decision = self.controller.tick(building.now_s, extra)
            if not (decision.due or decision.quotes):
                return
            building.apply(decision.due)
            told = {setpoint.device for setpoint in decision.due}
            if decision.quotes:
                building.offer(decision.quotes)
                told |= building.site.shared_chargers
            self._tell(building.readings(d for d in building.devices if d.id in told))


def history_before(case: Case, start_s: float) -> History:
    """What a controller that had run until `start_s` would remember."""
    stays = past_stays(case.stays)
    return History().seeded(case.series("load_kw"), case.series("pv_kw"), stays, start_s)


def _with_instant_devices(site: Site) -> Site:
    control, step_s = site.control, site.planner.step_s
    settings = {
        "tick_seconds": step_s,
        "reaction_seconds": 0.0,
        "stale_after_seconds": 2 * step_s,
        "setpoint_valid_seconds": 96 * step_s,
    }
    return site.changed(control=control.model_copy(update=settings))
