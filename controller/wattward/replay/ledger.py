"""What really happened in a window: mean powers per step, prices and stays.

It keeps one number per step and device, and no message. A reading holds until the next one, for
at most a step or until it is stale. Time beyond that is unmetered.
"""

import math
from array import array
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from wattward.control import events as e
from wattward.control.state import Telemetry
from wattward.errors import InputError
from wattward.forecast.history import History
from wattward.replay.stays import StayBook
from wattward.series.clock import DAY_S, iso
from wattward.series.slots import Floats
from wattward.service.core import Core
from wattward.site.wiring import GRID
from wattward.tariff.prices import Published

MAX_GAP_DAYS = 366
LOAD = "/load"  # no device's id has a slash
_METER = "/grid"


def available(pv_id: str) -> str:
    """The channel of what an array could have supplied."""
    return f"{pv_id}/available"


@dataclass(slots=True)
class _Channel:
    power_kw: float = 0.0
    since_s: float = 0.0  # how far it has been added up
    until_s: float = 0.0  # when the reading lapses
    energy_kws: float = 0.0
    known_s: float = 0.0
    energies_kws: "array[float]" = field(default_factory=lambda: array("d"))  # by finished step
    knowns_s: "array[float]" = field(default_factory=lambda: array("d"))

    def add_up(self, now_s: float) -> None:
        if (seconds := min(now_s, self.until_s) - self.since_s) > 0:
            self.energy_kws += self.power_kw * seconds
            self.known_s += seconds
        self.since_s = now_s

    def end_step(self, index: int, end_s: float) -> None:
        self.add_up(end_s)
        unheard = [0.0] * (index - len(self.knowns_s))
        self.energies_kws.extend([*unheard, self.energy_kws])
        self.knowns_s.extend([*unheard, self.known_s])
        self.energy_kws = self.known_s = 0.0


class Ledger:
    def __init__(self, step_s: float) -> None:
        self.step_s = step_s
        self.cars = StayBook()
        self.prices, self.history = Published(), History()
        self.initial_soc_pct: dict[str, float] = {}
        self.had_limits = False  # from the grid operator
        self._edges_s = array("d")
        self._channels: defaultdict[str, _Channel] = defaultdict(_Channel)
        self._now_s = self._step_end_s = self._hold_s = 0.0
        self._last_prices: Published | None = None

    @property
    def edges_s(self) -> Floats:
        """On the clock, except that the first and last step may be short."""
        return np.array(self._edges_s)

    def mean_kw(self, name: str) -> Floats:
        """Unmetered time counts as nothing."""
        return self._per_second(self._channels[name].energies_kws)

    def known_share(self, name: str) -> Floats:
        return self._per_second(self._channels[name].knowns_s)

    @property
    def grid_kw(self) -> Floats:
        return self.mean_kw(_METER)

    @property
    def metered_share(self) -> Floats:
        return self.known_share(_METER)

    def open(self, first_s: float, start_s: float, core: Core) -> None:
        """Begins at `start_s` if earlier readings still hold then, else with the first entry."""
        state = core.state
        self._hold_s = max(self.step_s, core.site.control.stale_after_seconds)
        is_running = (
            GRID in state.meters and 0 <= start_s - state.meters[GRID].seen_s < self._hold_s
        )
        self._now_s = begin_s = start_s if is_running else math.floor(first_s)
        self._edges_s.append(begin_s)
        self._step_end_s = (begin_s // self.step_s + 1) * self.step_s
        self.history, self.had_limits = state.history, state.limit != e.OperatorLimit()
        self._hold(_METER, state.meters.get(GRID))
        self._hold(LOAD, state.load)
        for name in state.telemetry:
            self._take_device(name, core)
        for name in state.visits:
            self.cars.follow(name, begin_s, core)

    def advance(self, now_s: float, core: Core) -> None:
        """A clock that is set back leaves the ledger waiting until it has caught up."""
        if now_s <= self._now_s:
            return
        if now_s - self._now_s > MAX_GAP_DAYS * DAY_S:
            raise InputError(
                f"the time jumps from {iso(self._now_s)} to {iso(now_s)}, by over "
                f"{MAX_GAP_DAYS} days. Choose one side with --start or --end."
            )
        while now_s >= self._step_end_s:
            self._end_step(self._step_end_s, core)
            self._step_end_s += self.step_s
        self._now_s = now_s

    def take(self, event: e.Event, now_s: float, core: Core) -> None:
        """Call it once the controller has accepted the event."""
        if isinstance(event, e.OperatorLimit):
            self.had_limits |= event != e.OperatorLimit()
        elif isinstance(event, e.LoadReading):
            self._hold(LOAD, core.state.load)
        elif (name := getattr(event, "device", None) or getattr(event, "point", None)) is None:
            return
        elif name == GRID:
            self._hold(_METER, core.state.meters.get(GRID))
        else:
            self._take_device(name, core)
            if name in core.site.charger:
                self.cars.follow(name, self._now_s, core)

    def close(self, end_s: float, core: Core) -> None:
        """Ends at `end_s` if the last readings hold until then, else with the last entry."""
        if not self._edges_s:
            return
        self.advance(end_s if end_s <= self._now_s + self._hold_s else self._now_s, core)
        if self._now_s > self._edges_s[-1] or len(self._edges_s) == 1:
            self._end_step(max(math.ceil(self._now_s), self._edges_s[-1] + 1), core)
        self.cars.close(self._edges_s[-1])

    def _take_device(self, name: str, core: Core) -> None:
        if (telemetry := core.state.telemetry.get(name)) is None:
            return
        self._hold(name, telemetry)
        if name in core.site.sources:
            self._hold(available(name), telemetry, telemetry.available_kw or 0.0)
        elif telemetry.soc_pct is not None:
            self.initial_soc_pct.setdefault(name, telemetry.soc_pct)

    def _hold(self, name: str, telemetry: Telemetry | None, least_kw: float = -math.inf) -> None:
        if telemetry is None or telemetry.power_kw is None:
            return
        channel = self._channels[name]
        channel.add_up(self._now_s)
        channel.power_kw = max(least_kw, telemetry.power_kw)
        channel.until_s = telemetry.seen_s + self._hold_s

    def _end_step(self, end_s: float, core: Core) -> None:
        for channel in self._channels.values():
            channel.end_step(len(self._edges_s) - 1, end_s)
        self._edges_s.append(end_s)
        if core.state.prices is not self._last_prices:
            self._last_prices = core.state.prices
            self.prices = self.prices.updated(core.state.prices)

    def _per_second(self, totals: "array[float]") -> Floats:
        seconds = np.diff(self.edges_s)
        return np.array(totals) / seconds if totals else np.zeros(len(seconds))
