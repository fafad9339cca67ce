"""One linked device while the daemon runs: its readings, commands, keep-alives and faults."""

import math
from collections.abc import Callable, Iterator

from wattward.control.decision import Setpoint
from wattward.links.edge import Port
from wattward.links.profiles.binding import Binding
from wattward.links.profiles.reader import Reader
from wattward.links.profiles.writer import Writer
from wattward.links.topics import Message


class LinkedDevice:
    def __init__(self, binding: Binding, port: Port) -> None:
        self.binding, self._port = binding, port
        self.reader = Reader(binding, port.dropped)
        self._writer = Writer(binding, binding.write, self.reader) if binding.write else None
        self._asked_s = [-math.inf] * len(binding.profile.keepalive)

    def forget(self) -> None:
        """The connection is lost."""
        self.reader.forget()
        self._begin_again()

    def advance(
        self, setpoint: Setpoint | None, now_s: float, publish: Callable[[Message], bool]
    ) -> None:
        was_online = self.reader.is_online
        for event in self.reader.events(now_s):
            self._port.tell(event)
        if self.reader.is_online and not was_online:  # it may have restarted
            self._begin_again()
        if self._writer and setpoint:
            self._writer.follow(setpoint, now_s, publish)

    def keepalives(self, now_s: float) -> Iterator[Message]:
        """Those that are due. They count as sent."""
        for index, keepalive in enumerate(self.binding.profile.keepalive):
            if abs(now_s - self._asked_s[index]) >= keepalive.every_seconds:
                is_first = math.isinf(self._asked_s[index]) or self.reader.is_lacking(now_s)
                first = keepalive.first_payload if is_first else None
                self._asked_s[index] = now_s
                yield Message(
                    keepalive.topic, (keepalive.payload if first is None else first).encode()
                )

    def faults(self, now_s: float) -> Iterator[tuple[str, str]]:
        """Keys and messages. A device that is offline shows as stale instead."""
        if not self.reader.is_online:
            return
        name, stem = self.binding.name, f"link/{self.binding.name}/{self.binding.link.profile}"
        if self._writer and (problem := self._writer.fault(now_s)):
            yield f"{stem}/commands", f"{name}: {problem}"
        for index, fault in enumerate(self.binding.role.faults):
            if self.reader.is_true(fault.when):
                yield f"{stem}/{index}", f"{name}: {fault.message}"

    def _begin_again(self) -> None:
        self._asked_s = [-math.inf] * len(self._asked_s)
        if self._writer:
            self._writer.forget()
