"""What the building needs of a simulated device."""

import math
from abc import ABC, abstractmethod

from wattward.control.decision import Setpoint
from wattward.control.events import Event


class Device(ABC):
    """Between two changes a device's power is constant, so the building can jump between them."""

    is_source = False

    def __init__(self, device_id: str) -> None:
        self.id = device_id
        self.setpoint: Setpoint | None = None
        self.drawn_kw = 0.0

    def command(self, setpoint: Setpoint, now_s: float) -> None:
        self.setpoint = setpoint

    def valid_setpoint(self, now_s: float) -> Setpoint | None:
        """Like a device with a watchdog, it forgets a setpoint that has lapsed."""
        if self.setpoint and now_s >= self.setpoint.valid_until_s:
            self.setpoint = None
        return self.setpoint

    @abstractmethod
    def settle(self, now_s: float, others_kw: float) -> None:
        """Set `drawn_kw`. `others_kw` is the load plus the devices settled before this one."""

    def next_change_s(self, now_s: float) -> float:
        """When its power will next change by itself."""
        return self.setpoint.valid_until_s if self.setpoint else math.inf

    @abstractmethod
    def run(self, now_s: float, hours: float) -> None:
        """Let time pass at the present power."""

    @abstractmethod
    def report(self, now_s: float) -> list[Event]:
        """What it would publish now."""
