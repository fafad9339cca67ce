"""What every MQTT stand-in shares, and the rack that puts them on a broker.

A stand-in is the firmware only. It senses one of the plant's devices through its readings, and
drives it with setpoints that never lapse. It knows nothing of profiles.
"""

import itertools
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Self

from wattward.control.decision import Setpoint
from wattward.control.events import Event, MeterReading, Reading
from wattward.links.endpoint import Endpoint
from wattward.links.inbox import Inbox
from wattward.links.mqtt import MqttLink
from wattward.links.topics import Message
from wattward.site.base import Kind

VOLTAGE_V = 230.0
Scene = dict[str, Any]  # the newest reading of each device and meter
_PATIENCE_S = 60.0


class Box(ABC):
    listens: Sequence[str] = ()  # whole topics
    will: tuple[str, str] | None = None  # retained

    def __init__(self) -> None:
        self.outbox: list[Message] = []
        self.heard: list[Message] = []
        self.is_up, self.now_s = True, 0.0
        self._said: dict[str, str] = {}
        self._due_s: dict[str, float] = {}

    def hear(self, topic: str, text: str, retained: bool) -> None:  # noqa: B027
        """A message on a topic that it listens to."""

    @abstractmethod
    def report(self, scene: Scene) -> None:
        """Say what is due."""

    def setpoints(self, scene: Scene) -> list[Setpoint]:
        return []

    def drop_off(self) -> None:
        """It loses the network, and goes on as it was."""
        self.is_up = False
        if self.will:
            self.say(*self.will, retained=True)

    def come_back(self) -> None:
        self.is_up = True
        self._said.clear()
        self._due_s.clear()

    def say(self, topic: str, value: object, retained: bool = False) -> None:
        """Text goes out as it is, and anything else as JSON."""
        self._said[topic] = text = _text(value)
        self.outbox.append(Message(topic, text.encode(), retained))

    def say_if_changed(self, topic: str, value: object, retained: bool = False) -> None:
        if self._said.get(topic) != _text(value):
            self.say(topic, value, retained)

    def is_time_for(self, task: str, every_s: float) -> bool:
        if is_due := self.now_s >= self._due_s.get(task, -math.inf):
            self._due_s[task] = self.now_s + every_s
        return is_due


def pilot(device: str, current_a: float, phases: int = 3) -> Setpoint:
    power_kw = current_a * phases * VOLTAGE_V / 1000
    return Setpoint("charger", device, power_kw, "its pilot", math.inf, current_a, phases)


def lasting(kind: Kind, device: str, power_kw: float, on_its_own: bool = False) -> Setpoint:
    return Setpoint(kind, device, power_kw, "its firmware", math.inf, self_consumption=on_its_own)


def phase_watts(meter: MeterReading) -> list[float]:
    """Signed. The plant's meters give currents without a direction."""
    power_w, sizes_a = 1000 * (meter.power_kw or 0), [abs(a) for a in meter.current_a or (0, 0, 0)]
    return [round(power_w * (a / sum(sizes_a) if any(sizes_a) else 1 / 3), 1) for a in sizes_a]


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


class Rack:
    """Stand-ins on one broker. Runs inside a `with`."""

    def __init__(self, endpoint: Endpoint, boxes: Sequence[Box]) -> None:
        self.boxes = boxes
        self._scene: Scene = {}
        self._listeners = {topic: box for box in boxes for topic in box.listens}
        no_rate_limit = itertools.count().__next__  # a clock on which a second has always passed
        self._inbox = Inbox(dict.fromkeys(self._listeners, 4096), monotonic_s=no_rate_limit)
        self.link = MqttLink(endpoint, self._inbox, dict.fromkeys(self._listeners, 0))

    def __enter__(self) -> Self:
        self.link.start()
        if not self.link.wait_connected(_PATIENCE_S):
            self.link.close()
            raise ConnectionError(self.link.problem)
        return self

    def __exit__(self, *_: object) -> None:
        self.link.close()

    def obey(self, now_s: float) -> list[Setpoint]:
        """Take the commands that have come, and return what the boxes now ask of the plant."""
        for box in self.boxes:
            box.now_s = now_s
        for message in self._inbox.take():
            if (box := self._listeners[message.topic]).is_up:
                box.heard.append(message)
                box.hear(message.topic, message.payload.decode(), message.retained)
        scene = self._scene
        return [setpoint for box in self.boxes if scene for setpoint in box.setpoints(scene)]

    def sense(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Reading) and hasattr(event, "power_kw"):
                self._scene[getattr(event, "device", None) or getattr(event, "point", "")] = event

    def report(self) -> None:
        for box in self.boxes:
            if box.is_up:
                box.report(self._scene)
            for message in box.outbox:
                self.link.publish(message)
            box.outbox.clear()
