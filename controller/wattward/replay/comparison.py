"""Holds the setpoints of a replay against those that were recorded."""

import math
from dataclasses import dataclass, fields

from wattward.control.decision import Decision, Setpoint
from wattward.store.entries import Cycle

MAX_LISTED = 100
_COMMANDED = [f.name for f in fields(Setpoint) if f.name not in ("reason", "valid_until_s")]
_TOLERANCE = 1e-4  # kW or A; above what the controller takes for a change


@dataclass(frozen=True, slots=True)
class Difference:
    time_s: float
    device: str
    recorded: Setpoint | None
    replayed: Setpoint | None


class Comparison:
    """Whenever either side sends a setpoint, it is compared with what stands on the other."""

    def __init__(self) -> None:
        self.compared = self.differing = 0
        self.listed: list[Difference] = []
        self.recorded: dict[str, Setpoint] = {}  # the last for each device

    def take(self, cycle: Cycle, decision: Decision, counts: bool) -> None:
        if not (cycle.due or decision.due):
            return
        self.recorded |= {setpoint.device: setpoint for setpoint in cycle.due}
        if not counts:
            return
        standing = {setpoint.device: setpoint for setpoint in decision.setpoints}
        for device in dict.fromkeys(setpoint.device for setpoint in (*cycle.due, *decision.due)):
            recorded, replayed = self.recorded.get(device), standing.get(device)
            self.compared += 1
            if not (recorded and replayed and _command_the_same(recorded, replayed)):
                self.differing += 1
                if len(self.listed) < MAX_LISTED:
                    self.listed.append(Difference(cycle.time_s, device, recorded, replayed))


def _command_the_same(one: Setpoint, other: Setpoint) -> bool:
    pairs = ((getattr(one, name), getattr(other, name)) for name in _COMMANDED)
    return all(
        math.isclose(a, b, abs_tol=_TOLERANCE) if type(a) is type(b) is float else a == b
        for a, b in pairs
    )
