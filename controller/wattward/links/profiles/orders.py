"""A setpoint in a vendor's words. No state and no I/O."""

import math
from dataclasses import dataclass
from typing import Any

from wattward.control.decision import Setpoint
from wattward.links.profiles.binding import Binding
from wattward.links.profiles.model import Command, Write
from wattward.links.profiles.placeholders import filled
from wattward.links.profiles.values import UNITS, Unreadable, as_number, as_word, looked_up
from wattward.links.topics import Message


@dataclass(frozen=True, slots=True)
class Order:
    command: Command
    payload: str
    expected: str  # in the read-back

    @property
    def message(self) -> Message:
        """Unretained and at QoS 0, so that no queue can deliver it late."""
        return Message(self.command.topic, self.payload.encode())

    def is_shown_by(self, found: Any) -> bool:
        if found is None or isinstance(found, dict | list):
            return False
        try:
            return abs(as_number(found) - as_number(self.expected)) <= self.command.tolerance + 1e-6
        except Unreadable:
            return as_word(found) == self.expected.lower()


def orders_for(binding: Binding, setpoint: Setpoint, others_kw: float | None = None) -> list[Order]:
    """A device that follows a grid setpoint is released while `others_kw` is unknown."""
    if not (write := binding.write):
        return []
    commands, power_kw, current_a = _choose(write, setpoint, others_kw)
    quantities = {
        "power_kw": power_kw,
        "power_pct": 100 * power_kw / (binding.rated_kw or math.inf),
        "current_a": current_a,
        "phases": setpoint.phases,
    }
    if others_kw is not None:
        low_kw, high_kw = -binding.grid.export_limit_kw, binding.grid.import_limit_kw
        quantities["grid_kw"] = min(high_kw, max(low_kw, power_kw + others_kw))
    orders = (_order(command, quantities.get(command.send or "")) for command in commands)
    return [order for order in orders if order]


def _choose(
    write: Write, setpoint: Setpoint, others_kw: float | None
) -> tuple[tuple[Command, ...], float, float | None]:
    if setpoint.self_consumption or (write.others_kw and others_kw is None):
        return write.release, 0.0, 0.0
    if setpoint.power_kw < 0 and write.discharge:
        return write.discharge, setpoint.power_kw, setpoint.current_a
    if setpoint.power_kw == 0 or (setpoint.power_kw < 0 and setpoint.kind != "battery"):
        return write.stop or write.run, 0.0, 0.0
    return write.run, setpoint.power_kw, setpoint.current_a


def _order(command: Command, quantity: float | None) -> Order | None:
    if command.send is None:
        return Order(command, command.payload, command.expect or command.payload)
    if quantity is None:
        return None
    steps = (
        quantity * command.factor / (UNITS[command.unit][1] if command.unit else 1) / command.step
    )
    text = as_word(round(math.trunc(round(steps, 6)) * command.step, 6) + 0.0)
    value = {"value": looked_up(command.map, text) or text}
    return Order(
        command, filled(command.payload, value), filled(command.expect or "<value>", value)
    )
