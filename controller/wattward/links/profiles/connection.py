"""The linked devices on one broker."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from wattward.links.edge import Port
from wattward.links.endpoint import Endpoint, link_endpoint
from wattward.links.inbox import Inbox
from wattward.links.mqtt import MqttLink
from wattward.links.profiles.binding import Binding
from wattward.links.profiles.device import LinkedDevice
from wattward.links.profiles.values import decoded
from wattward.links.topics import Message
from wattward.site.link import LinkBroker

MAX_BYTES = 64 * 1024
_LOST = Message("#", b"")  # no real topic; it stands in line where the connection ended


def by_broker(bindings: Iterable[Binding]) -> dict[LinkBroker | None, list[Binding]]:
    """None is the site's own."""
    groups: dict[LinkBroker | None, list[Binding]] = {}
    for binding in bindings:
        groups.setdefault(binding.link.mqtt, []).append(binding)
    return groups


def endpoint_of(broker: LinkBroker | None, folder: Path, own: Endpoint) -> Endpoint:
    return link_endpoint(broker, folder) if broker else own


class Connection:
    def __init__(
        self,
        endpoint: Endpoint,
        bindings: Sequence[Binding],
        port: Port,
        wake: Callable[[], object],
    ) -> None:
        self.endpoint, self.bindings, self._port = endpoint, bindings, port
        self.devices = [LinkedDevice(binding, port) for binding in bindings]
        self._listeners: dict[str, list[LinkedDevice]] = {}
        for device in self.devices:
            for topic in device.binding.topics:
                self._listeners.setdefault(topic, []).append(device)
        self._now_s, self._passed_s = port.now_s(), 0.0  # the second never runs backwards
        sizes = dict.fromkeys([_LOST.topic, *self._listeners], MAX_BYTES)
        self._inbox = Inbox(sizes, wake, lambda: self._passed_s)
        self._is_greeted = False
        self.link = MqttLink(
            endpoint,
            self._inbox,
            dict.fromkeys(self._listeners, 0),
            on_connect=wake,
            on_disconnect=lambda: self._inbox.put(_LOST),
        )

    def take_in(self, now_s: float) -> set[LinkedDevice]:
        """Returns the devices for which something has happened."""
        self._now_s, self._passed_s = now_s, self._passed_s + abs(now_s - self._now_s)
        stirred: set[LinkedDevice] = set()
        for message in self._inbox.take():
            if message is _LOST:
                self._is_greeted = False
                for device in self.devices:
                    device.forget()
            body = decoded(message.payload)
            for device in self._listeners.get(message.topic, ()):
                device.reader.hear(message.topic, body, message.retained, now_s)
                stirred.add(device)
        for cause, topic in self._inbox.take_dropped():
            self._port.dropped(cause, topic, self._inbox.problem(cause, topic))
        if self.link.is_connected and not self._is_greeted:
            self._is_greeted = True
            self.keep_alive(now_s)
            stirred.update(self.devices)
        return stirred

    def keep_alive(self, now_s: float) -> None:
        """A box that serves several devices is asked once."""
        if self._is_greeted:
            due = (message for device in self.devices for message in device.keepalives(now_s))
            for message in dict.fromkeys(due):
                self.link.publish(message)

    def faults(self, now_s: float) -> Iterator[tuple[str, str]]:
        if problem := self.link.problem:
            yield f"link/{self.endpoint}", f"no connection to {self.endpoint}: {problem}"
        for device in self.devices:
            yield from device.faults(now_s)
