"""Every electrical limit of a site, in one form that the planner and the fast loop share.

What flows through a point is a vector: kW, then amperes on L1, L2 and L3. A limit is a weighted
sum of that vector at the grid connection, a circuit or a converter.
Weights of (0, 1, 0, 0) make a fuse on L1, (-1, 0, 0, 0) an export limit, and
(0, 1, -1, 0) a limit on imbalance.
"""

import math
from dataclasses import dataclass
from itertools import permutations

from wattward.site.base import PHASES, WiredDevice
from wattward.site.devices import LEAST_CURRENT_A, Charger
from wattward.site.model import Site

GRID = "grid"
IMPORT, EXPORT = 0, 1  # the first two limits of every site

Vector = tuple[float, ...]
Loading = tuple[tuple[int, float], ...]  # (index of a limit, how much of it one kW takes)


@dataclass(frozen=True, slots=True)
class Limit:
    name: str
    point: str
    weights: Vector
    capacity: float

    @property
    def unit(self) -> str:
        return "kW" if self.weights[0] else "A"

    def use(self, flow: Vector) -> float:
        power, l1, l2, l3 = self.weights
        return power * flow[0] + l1 * flow[1] + l2 * flow[2] + l3 * flow[3]


@dataclass(frozen=True, slots=True)
class Socket:
    """What a charger can offer to a car that draws on a given number of phases."""

    min_kw: float
    max_kw: float
    step_kw: float
    sure_share: float  # of an offer in amperes: a third, for a car that may have one phase
    kw_per_a: float
    least_a: float
    step_a: float

    def current_a(self, power_kw: float) -> float:
        if not power_kw:
            return 0.0
        steps = math.floor(abs(power_kw) / self.kw_per_a / self.step_a + 1e-6)
        return math.copysign(max(self.least_a, round(steps * self.step_a, 6)), power_kw)


def socket_of(site: Site, charger: Charger, phase_count: int | None = None) -> Socket:
    count = phase_count or site.phase_count(charger)
    kw_per_a, rating = count * site.grid.voltage_v / 1000, site.rating(charger, phase_count)
    if not charger.max_current_a:
        return Socket(*rating, 0.001, 1.0, kw_per_a, LEAST_CURRENT_A, 0.01)
    sure_share, step_a = 1.0 if phase_count else 1 / count, charger.current_step_a
    return Socket(*rating, step_a * kw_per_a, sure_share, kw_per_a, charger.min_current_a, step_a)


class Wiring:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._loadings: dict[tuple[str, int | None, bool], Loading] = {}
        self._flows: dict[tuple[str, int | None], Vector] = {}
        self._sockets: dict[tuple[str, int | None], Socket] = {}
        self.points = {
            device.id: (*(c.id for c in site.circuits_above(device.circuit)), GRID)
            for device in site.device.values()
            if isinstance(device, WiredDevice)
        }
        self.children = {
            circuit.id: [child.id for child in site.circuits if child.parent == circuit.id]
            for circuit in site.circuits
        }
        for name, members in site.bus.items():
            self.children[name] = []
            self.points |= {member: (*self.points[member], name) for member in members}
        grid = site.grid
        self.limits = [
            Limit("the grid's import limit", GRID, (1, 0, 0, 0), grid.import_limit_kw),
            Limit("the grid's export limit", GRID, (-1, 0, 0, 0), grid.export_limit_kw),
        ]
        if grid.max_current_a:
            self._add_fuse("the main fuse", GRID, grid.max_current_a)
        for circuit in site.circuits:
            self._add_fuse(f"the {circuit.id} fuse", circuit.id, circuit.max_current_a)
        if grid.max_imbalance_a:
            for high, low in permutations(range(grid.phase_count), 2):
                weights = (0, *((k == high) - (k == low) for k in range(3)))
                name = f"the imbalance limit ({PHASES[high]} over {PHASES[low]})"
                self.limits.append(Limit(name, GRID, weights, grid.max_imbalance_a))
        for converter in site.converters:
            for sign, most_kw in ((1, converter.into_bus_kw), (-1, converter.out_of_bus_kw)):
                name = f"the rating of {converter.id}"
                self.limits.append(Limit(name, converter.id, (sign, 0, 0, 0), most_kw))

    def balanced(self, power_kw: float) -> Vector:
        """The flow of a load that is spread evenly over the phases."""
        grid = self._site.grid
        current_a = 1000 * power_kw / grid.voltage_v / grid.phase_count
        return (power_kw, *(current_a * (k < grid.phase_count) for k in range(3)))

    def terminals(self, device: WiredDevice) -> list[int]:
        """The grid phase (0 to 2) at each of a device's terminals."""
        return [PHASES.index(p) for p in device.phases or PHASES[: self._site.grid.phase_count]]

    def is_placed(self, device: WiredDevice) -> bool:
        """Whether it is known which grid phases a device is wired to."""
        return bool(device.phases) or self._site.phase_count(device) == self._site.grid.phase_count

    def socket(self, charger: Charger, phase_count: int | None) -> Socket:
        key = (charger.id, phase_count)
        return self._sockets.get(key) or self._sockets.setdefault(
            key, socket_of(self._site, charger, phase_count)
        )

    def flow(self, device_id: str, phase_count: int | None = None) -> Vector:
        """The flow of one kW that a device draws on its first `phase_count` terminals."""
        if (device_id, phase_count) not in self._flows:
            site, device = self._site, self._site.device[device_id]
            assert isinstance(device, WiredDevice)
            count = phase_count or site.phase_count(device)
            loaded = self.terminals(device)
            if device.phases or count == len(loaded):
                loaded = loaded[:count]  # otherwise it could be on any phase, so all are counted
            current_a = 1000 / site.grid.voltage_v / count
            currents_a = (current_a * (k in loaded) for k in range(3))
            self._flows[device_id, phase_count] = (1, *currents_a)
        return self._flows[device_id, phase_count]

    def loading(
        self, device_id: str, phase_count: int | None = None, is_guess: bool = False
    ) -> Loading:
        """How much of each limit one kW drawn takes.

        A car whose phases are unknown or guessed counts at its worst: it may draw the current
        that goes with that kW on any number of the charger's phases.
        """
        key = (device_id, phase_count, is_guess)
        if key not in self._loadings:
            likely = self.flow(device_id, phase_count)
            possible = [likely]
            if phase_count is None or is_guess:
                possible += self._same_current_flows(device_id, phase_count)
            shares = (
                (index, _share(limit, likely, possible))
                for index, limit in enumerate(self.limits)
                if limit.point in self.points[device_id]
            )
            self._loadings[key] = tuple(pair for pair in shares if abs(pair[1]) > 1e-9)
        return self._loadings[key]

    def other_flow(self, circuit_id: str) -> Vector:
        """The load that is declared for a circuit itself, without those below it."""
        grid, circuit = self._site.grid, self._site.circuit.get(circuit_id)
        current_a = circuit.other_load_a if circuit else 0.0  # a DC bus has none
        return self.balanced(current_a * grid.voltage_v * grid.phase_count / 1000)

    def unmetered_flow(self, circuit_id: str) -> Vector:
        """What else is assumed to flow in a circuit that has no meter."""
        flows = [self.other_flow(circuit_id), *map(self.unmetered_flow, self.children[circuit_id])]
        return tuple(map(sum, zip(*flows, strict=True)))

    def _same_current_flows(self, device_id: str, phase_count: int | None) -> list[Vector]:
        device = self._site.device[device_id]
        if not isinstance(device, Charger) or not device.max_current_a:
            return []
        wired = self._site.phase_count(device)
        return [
            (1, *(a * count / (phase_count or wired) for a in self.flow(device_id, count)[1:]))
            for count in range(1, wired + 1)
        ]

    def _add_fuse(self, name: str, point: str, current_a: float) -> None:
        site = self._site
        feeds_back = (
            site.sources or site.batteries or any(c.max_discharge_kw for c in site.chargers)
        )
        for phase in range(site.grid.phase_count):
            for sign in (1, -1) if feeds_back else (1,):
                weights = (0, *(sign * (k == phase) for k in range(3)))
                label = f"{name} ({PHASES[phase]}{'' if sign > 0 else ', feeding in'})"
                self.limits.append(Limit(label, point, weights, current_a))


def _share(limit: Limit, likely: Vector, possible: list[Vector]) -> float:
    """The most that a flow may take of a limit. Only the likely flow may relieve it."""
    most = max(limit.use(flow) for flow in possible)
    return most if most > 1e-9 else limit.use(likely)
