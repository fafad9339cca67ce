"""What the planner decided, and what it could not meet."""

from dataclasses import dataclass, field

from wattward.series.slots import Floats


class PlanningError(Exception):
    """The solver gave no solution that passes the check."""


@dataclass(frozen=True, slots=True)
class Shortfall:
    """Something wanted that the plan does not deliver."""

    subject: str  # a device's id, or the name of a limit
    amount: float
    unit: str
    time_s: float
    problem: str


@dataclass(frozen=True, slots=True)
class Turn:
    """A queued car's time at a shared charger, and what it gets at what price."""

    driver: str
    charger: str
    start_s: float
    end_s: float
    energy_kwh: float
    price_per_kwh: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Mean powers per step. Sources are positive when they supply, the rest when they draw."""

    edges_s: Floats
    grid_kw: Floats
    load_kw: Floats
    buy: Floats
    sell: Floats
    power_kw: dict[str, Floats]  # by device id; a device that is left out stays at 0
    levels: dict[str, Floats] = field(default_factory=dict)  # at each step's end: kWh, or °C
    curtailed_kw: dict[str, Floats] = field(default_factory=dict)
    shortfalls: tuple[Shortfall, ...] = ()
    peak_budget_kw: float | None = None  # for this month
    estimated_from_s: float | None = None  # where prices begin to be estimates
    cost: float = 0.0  # energy, wear, fuel and what peaks cost or weigh, less the queues' income
    gap: float = 0.0  # proven distance from the optimum, as a share of the cost
    turns: tuple[Turn, ...] = ()  # for the requests in queues; one that is left out is refused

    @property
    def start_s(self) -> float:
        return float(self.edges_s[0])

    def step_at(self, time_s: float) -> int | None:
        step = int(self.edges_s.searchsorted(time_s, side="right")) - 1
        return step if 0 <= step < len(self.grid_kw) else None
