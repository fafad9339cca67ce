"""Keeps one device at its setpoint: sends what has changed, and checks that it has taken."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from wattward.control.decision import Setpoint
from wattward.links.profiles.binding import Binding
from wattward.links.profiles.model import Write
from wattward.links.profiles.orders import Order, orders_for
from wattward.links.profiles.reader import Reader
from wattward.links.topics import Message

_RETRY_S = 10.0  # for a command that the read-back does not show
_BLIND_REPEAT_S = 60.0  # for one that has no read-back


@dataclass(slots=True)
class _Sent:
    """What became of one of a profile's commands."""

    order: Order
    sent_s: float
    unconfirmed_since_s: float | None = None
    in_flight: deque[Order] = field(default_factory=lambda: deque(maxlen=50))


class Writer:
    def __init__(self, binding: Binding, write: Write, reader: Reader) -> None:
        self._binding, self._write, self._reader = binding, write, reader
        self.forget()

    def forget(self) -> None:
        """Nothing that was sent can be taken as heard."""
        self._sent: dict[int, _Sent] = {}  # by the command's identity
        self._last: tuple[Setpoint, float] | None = None

    def follow(self, setpoint: Setpoint, now_s: float, publish: Callable[[Message], bool]) -> None:
        if self._write.only_while and self._reader.is_true(self._write.only_while) is False:
            self.forget()
            return
        for sent in self._sent.values():
            self._read_back(sent, now_s)
        if self._must_wait(setpoint, now_s):
            return
        others = self._write.others_kw
        others_kw = self._reader.number(others, now_s) if others else None
        orders = orders_for(self._binding, setpoint, others_kw)
        in_use = {id(order.command) for order in orders}
        self._sent = {key: sent for key, sent in self._sent.items() if key in in_use}
        for order in orders:
            if not self._is_due(order, now_s):
                continue
            if not publish(order.message):
                return  # a later command may rely on this one, as "on" does on the current
            sent = self._sent.setdefault(id(order.command), _Sent(order, now_s))
            sent.order, sent.sent_s, self._last = order, now_s, (setpoint, now_s)
            sent.in_flight.append(order)
            self._read_back(sent, now_s)

    def fault(self, now_s: float) -> str | None:
        for sent in self._sent.values():
            since_s = sent.unconfirmed_since_s
            if since_s is not None and now_s - since_s > self._write.confirm_seconds:
                return f"it does not take commands on {sent.order.command.topic}"
        return None

    def _must_wait(self, setpoint: Setpoint, now_s: float) -> bool:
        if self._last is None:
            return False
        before, written_s = self._last
        is_soon = 0 <= now_s - written_s < self._write.least_interval_seconds
        return is_soon and not _may_protect_a_limit(before, setpoint)

    def _is_due(self, order: Order, now_s: float) -> bool:
        sent = self._sent.get(id(order.command))
        if sent is None or sent.order.payload != order.payload:
            return True
        pauses_s = (
            self._write.repeat_seconds or (None if order.command.confirm else _BLIND_REPEAT_S),
            None if sent.unconfirmed_since_s is None else _RETRY_S,
        )
        return any(abs(now_s - sent.sent_s) >= pause_s for pause_s in pauses_s if pause_s)

    def _read_back(self, sent: _Sent, now_s: float) -> None:
        if (confirm := sent.order.command.confirm) is None:
            return
        found = self._reader.last(confirm)
        if sent.order.is_shown_by(found):
            sent.unconfirmed_since_s = None
            sent.in_flight.clear()
            return
        # Under a stream of setpoints it may always be one behind, and yet be following.
        while any(order.is_shown_by(found) for order in sent.in_flight):
            sent.in_flight.popleft()
            sent.unconfirmed_since_s = None
        if sent.unconfirmed_since_s is None:
            sent.unconfirmed_since_s = now_s


def _may_protect_a_limit(before: Setpoint, after: Setpoint) -> bool:
    """Only a plain raise can wait. A store or a generator may be relieving a fuse either way."""
    if (before.self_consumption, before.phases) != (after.self_consumption, after.phases):
        return True
    if before.power_kw < 0 or after.kind == "generator":
        return after.power_kw != before.power_kw
    return after.power_kw < before.power_kw or (after.current_a or 0) < (before.current_a or 0)
