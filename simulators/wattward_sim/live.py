"""The building on MQTT, following a clock. To the daemon it is a site like any other.

The building itself stays in the case's time. Times are shifted here, at the edge.
"""

import math
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np
import structlog

from wattward.control import events as e
from wattward.control.plausible import Rejected, require_plausible
from wattward.forecast.prices import PAST_DAYS
from wattward.links import payloads, topics
from wattward.links.endpoint import Endpoint
from wattward.links.inbox import Inbox
from wattward.links.messages import Codec
from wattward.links.mqtt import MqttLink
from wattward.links.topics import Message
from wattward.series.case import Case
from wattward.series.clock import DAY_S
from wattward.series.slots import Slots
from wattward.service.clock import Clock
from wattward.service.logs import Throttle
from wattward.tariff.prices import Published
from wattward_sim.faults import Faults
from wattward_sim.market import Market
from wattward_sim.plant.hardware import Report
from wattward_sim.plant.wired import WiredBuilding
from wattward_sim.window import Window

_LONGEST_WAIT_S = 0.5
_MAX_WAITING = 10_000

log = structlog.get_logger()


class LivePlant:
    """The window begins at the clock's origin. Until then the building stands still."""

    def __init__(
        self,
        case: Case,
        window: Window,
        endpoint: Endpoint,
        clock: Clock,
        faults: Faults | None = None,
        without: Collection[str] = (),
    ) -> None:
        self.building = WiredBuilding(case, window, faults, without)
        self.status = "offline"  # the daemon's
        self._clock, self._shift_s = clock, clock.site_origin_s - window.start_s
        self._codec, self._market = Codec(case.site), Market(case, window.start_s)
        self._prices, self._has_met_daemon = Published(), False
        self._waiting: deque[Message] = deque(maxlen=_MAX_WAITING)
        self._report_due_s, self._throttle = -math.inf, Throttle(clock.monotonic_s)
        self._woken, prefix = threading.Event(), self._codec.prefix
        heard = [
            topics.STATUS,
            *(f"queue/{name}/offer" for name in case.site.queue),
            *(f"+/{name}/set" for name in case.site.device if name not in without),
            *(f"+/{name}/state" for name in without),
        ]
        self._inbox = Inbox(self._expected_topics(), self._woken.set, clock.monotonic_s)
        self.link = MqttLink(endpoint, self._inbox, {prefix + topic: 0 for topic in heard})

    def run(self, should_stop: Callable[[], bool]) -> None:
        self.link.start()
        try:
            while not (self.building.is_done or should_stop()):
                self.step()
        finally:
            self.link.close()

    def step(self) -> None:
        """Wait for a message or the next report, and bring the building up to that time."""
        wait_s = self._clock.real_time_s(self._report_due_s) - self._clock.wall_s()
        self._woken.wait(min(max(0.0, wait_s), _LONGEST_WAIT_S))
        self._woken.clear()
        now_s = self._clock.now_s()
        self.building.run_until(now_s - self._shift_s)
        for message in self._inbox.take():
            try:
                self._take(message, now_s)
            except Rejected as cause:
                if self._throttle.admits(message.topic):
                    log.warning("message dropped", topic=message.topic, problem=str(cause))
        if now_s >= self._report_due_s:
            self._report(now_s)
        while self._waiting and self.link.publish(self._waiting[0]):
            self._waiting.popleft()

    def tell(self, events: Iterable[e.Event]) -> None:
        """Requests and prices wait for the broker. Readings are sent now or never."""
        for event in events:
            message = self._codec.encode_event(event)
            if message.qos:
                self._waiting.append(message)
            else:
                self.link.publish(message)

    def _expected_topics(self) -> dict[str, int]:
        site, codec = self.building.site, self._codec
        setpoints = [codec.setpoint_topic(d.kind, d.id) for d in site.device.values()]
        offers = map(codec.quote_topic, site.queue)
        return codec.max_bytes | dict.fromkeys([*setpoints, *offers], topics.MAX_BYTES)

    def _take(self, message: Message, now_s: float) -> None:
        if message.topic == self._codec.prefix + topics.STATUS:
            self._note_status(str(payloads.parse(message.payload).get("state")))
        elif message.topic.endswith("/set"):
            setpoint = self._codec.decode_setpoint(message)
            until_s = setpoint.valid_until_s - self._shift_s
            self.building.apply([replace(setpoint, valid_until_s=until_s)])
        elif message.topic.endswith("/offer"):
            quote = self._codec.decode_quote(message)
            start_s, end_s = (s and s - self._shift_s for s in (quote.start_s, quote.end_s))
            self.building.offer([replace(quote, start_s=start_s, end_s=end_s)])
        elif isinstance(event := self._codec.decode_event(message), Report):
            require_plausible(self.building.site, event, now_s)
            self.building.hear(event)

    def _note_status(self, status: str) -> None:
        """A daemon that starts after the plant has missed the prices, and at first the requests."""
        was_offline, self.status = self.status == "offline", status
        if not was_offline or status == "offline":
            return
        self._tell_prices()
        if not self._has_met_daemon:
            cars = (point.car for point in self.building.charge_points if point.car)
            now_s = self._clock.now_s()
            self.tell(self._shifted(request, now_s) for car in cars for request in car.request())
        self._has_met_daemon = True

    def _report(self, now_s: float) -> None:
        building, tick_s = self.building, self.building.site.control.tick_seconds
        # Halfway between the daemon's cycles, so that each one starts from fresh readings.
        self._report_due_s = (math.floor(now_s / tick_s + 0.5) + 0.5) * tick_s
        for news in self._market.news(building.now_s):
            if isinstance(news, e.Prices):
                known = self._prices.updated(news.published)
                self._prices = known.between(building.now_s - PAST_DAYS * DAY_S, math.inf)
                self._tell_prices()
        self.tell(self._shifted(event, now_s) for event in building.readings())

    def _tell_prices(self) -> None:
        series = (self._prices.buy, self._prices.sell, self._prices.spot)
        if any(map(len, series)):
            self.tell([e.Prices(Published(*(_runs(slots, self._shift_s) for slots in series)))])

    def _shifted(self, event: e.Event, now_s: float) -> e.Event:
        if isinstance(event, e.Request) and event.departure_s is not None:
            event = replace(event, departure_s=event.departure_s + self._shift_s)
        if isinstance(event, e.TurnRequest):
            event = replace(event, due_s=event.due_s + self._shift_s)
        return replace(event, time_s=now_s) if isinstance(event, e.Reading) else event


def _runs(slots: Slots, shift_s: float) -> Slots:
    """Equal neighbours become one slot, or a case with short steps would not fit a message."""
    starts = np.flatnonzero(np.diff(slots.values, prepend=np.nan) != 0)
    return Slots(
        np.append(slots.edges_s[starts], slots.edges_s[-1]) + shift_s, slots.values[starts]
    )
