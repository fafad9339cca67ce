"""Everything the daemon says. Only alerts and offers wait for the broker."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence

import structlog

from wattward.control.decision import Alert, Decision, Setpoint
from wattward.links.messages import MAX_REASONS, Codec
from wattward.links.mqtt import MqttLink
from wattward.links.topics import Message
from wattward.planning.plan import Plan
from wattward.service import systemd
from wattward.service.edges import Edges

MAX_WAITING_ALERTS = 1000
COUNTS_EVERY_S = 5.0
_FLUSH_TIMEOUT_S = 5.0

log = structlog.get_logger()


class Outlet:
    def __init__(self, link: MqttLink, codec: Codec, edges: Edges, shadow: bool = False) -> None:
        self._link, self._codec, self._edges, self._shadow = link, codec, edges, shadow
        self._waiting: deque[Message] = deque(maxlen=MAX_WAITING_ALERTS)
        self._reasons: Sequence[str] | None = None
        self._edges_are_told = False
        self.forget()

    def forget(self) -> None:
        """After connecting, nothing that was said before can be taken as heard."""
        self._devices_are_told = False
        self._plan: Plan | None = None
        self._status: Message | None = None
        self._status_due_s = -math.inf

    def follow(self, decision: Decision) -> None:
        if not self._shadow:
            self._edges.command(decision.due if self._edges_are_told else decision.setpoints)
            self._edges_are_told = True
        setpoints = decision.due if self._devices_are_told else decision.setpoints
        self._devices_are_told = self._publish(setpoints)
        if not self._shadow:
            self._waiting += map(self._codec.encode_quote, decision.quotes)

    def release(self, safe_state: Sequence[Setpoint]) -> None:
        """For devices that are no longer part of the site."""
        if not self._shadow:
            self._edges.command(safe_state)
        self._publish(safe_state)

    def _publish(self, setpoints: Sequence[Setpoint]) -> bool:
        """Stops at the first that cannot be sent, since a raise may rely on a cut before it."""
        if self._shadow:
            return not setpoints or self._link.publish(self._codec.encode_shadow(setpoints))
        return all(self._link.publish(self._codec.encode_setpoint(s)) for s in setpoints)

    def show_plan(self, plan: Plan | None) -> None:
        is_news = plan is not self._plan and self._link.is_connected
        if plan and is_news and self._link.publish(self._codec.encode_plan(plan)):
            self._plan = plan

    def show_status(
        self, reasons: Sequence[str], rejected: Mapping[str, int], monotonic_s: float
    ) -> None:
        """New reasons go out at once, and new counts every few seconds."""
        if reasons != self._reasons:
            self._reasons, self._status_due_s = reasons, -math.inf
            state = "degraded" if reasons else "online"
            log.info(state, reasons=list(reasons[:MAX_REASONS]))
            systemd.notify(f"STATUS={': '.join([state, *reasons[:1]])}")
        if monotonic_s < self._status_due_s:
            return
        status = self._codec.encode_status(reasons, rejected, self._shadow)
        if status != self._status and self._link.publish(status):
            self._status, self._status_due_s = status, monotonic_s + COUNTS_EVERY_S

    def raise_alerts(self, alerts: Iterable[Alert], now_s: float) -> None:
        for alert in alerts:
            log.warning("alert", key=alert.key, message=alert.message)
            self._edges.note_alert(alert, now_s)
            self._waiting.append(self._codec.encode_alert(alert, now_s))
        while self._waiting and self._link.publish(self._waiting[0]):
            self._waiting.popleft()

    def leave(self, safe_state: Sequence[Setpoint]) -> bool:
        """Whether the broker has taken the last words. A clean disconnect sends no will."""
        if not self._shadow:
            self._edges.leave(safe_state)
        told = self._publish(safe_state)
        self._link.publish(self._codec.encode_offline())
        return self._link.flush(_FLUSH_TIMEOUT_S) and told
