"""A connection to a broker that keeps itself up. Its network thread only enqueues."""

import contextlib
import logging
import socket
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import structlog
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from wattward.links.endpoint import Endpoint
from wattward.links.inbox import Inbox
from wattward.links.topics import Message

KEEPALIVE_S = 10
MAX_UNSENT_BYTES = 4 * 1024 * 1024
MAX_UNCONFIRMED = 1000  # messages at QoS 1
_LONGEST_RETRY_S = 5

log = structlog.get_logger()


class MqttLink:
    """Call its methods from one thread. The callbacks run on the network thread: keep them short.

    With a `session` name the broker keeps QoS 1 messages while the link is down. The name must be
    the same at each start and used by no other client. Without one, every start is a new client.
    """

    def __init__(
        self,
        endpoint: Endpoint,
        inbox: Inbox | None = None,
        subscriptions: Mapping[str, int] | None = None,
        *,
        session: str | None = None,
        will: Message | None = None,
        on_connect: Callable[[], object] = lambda: None,
        on_disconnect: Callable[[], object] = lambda: None,
    ) -> None:
        self.problem: str | None = None  # why it is not connected
        self._endpoint, self._inbox, self._announce = endpoint, inbox, on_connect
        self._announce_loss = on_disconnect
        self._subscriptions = list((subscriptions or {}).items())
        self._up, self._flushed = threading.Event(), threading.Event()
        self._unsent: deque[tuple[paho.MQTTMessageInfo, int]] = deque()
        self._unsent_bytes = 0
        self._client = self._new_client(session, will)

    @property
    def is_connected(self) -> bool:
        return self._up.is_set()

    def start(self) -> None:
        """Returns at once. A broker that is not there yet is tried until it is."""
        self._client.connect_async(self._endpoint.host, self._endpoint.port, KEEPALIVE_S)
        self._client.loop_start()

    def wait_connected(self, timeout_s: float) -> bool:
        """Whether the link is up and subscribed."""
        return self._up.wait(timeout_s)

    def revive(self) -> None:
        """Start the network thread again if it has died, which paho does not notice."""
        if self._client.loop_start() == paho.MQTT_ERR_SUCCESS:
            log.error("the network thread had died and was restarted")

    def publish(self, message: Message) -> bool:
        """False if it was dropped, since the link is down or backed up. Never blocks."""
        if not self.is_connected or self._is_backed_up():
            return False
        info = self._client.publish(message.topic, message.payload, message.qos, message.retained)
        if message.qos:
            return info.rc != paho.MQTT_ERR_QUEUE_SIZE  # otherwise paho sees it through
        size = len(message.topic) + len(message.payload)
        self._unsent.append((info, size))
        self._unsent_bytes += size
        return info.rc == paho.MQTT_ERR_SUCCESS

    def flush(self, timeout_s: float) -> bool:
        """Whether the broker has read everything published so far."""
        # QoS 0 has no receipt, but the answer to a later packet on the same stream is one.
        self._flushed.clear()
        if not self.is_connected or self._client.unsubscribe("wattward/flush")[0]:
            return False
        return self._flushed.wait(timeout_s)

    def deliver(self, messages: Iterable[Message], timeout_s: float) -> bool:
        """Wait for the broker, publish, and wait until it has read everything."""
        return (
            self.wait_connected(timeout_s)
            and all(self.publish(message) for message in messages)
            and self.flush(timeout_s)
        )

    def close(self) -> None:
        """A clean disconnect, after which the broker does not send the will."""
        self._client.disable_logger()  # it would report the closed socket as an error
        self._client.disconnect()
        with contextlib.suppress(AttributeError):  # paho's thread may clear itself meanwhile
            self._client.loop_stop()

    def _new_client(self, session: str | None, will: Message | None) -> paho.Client:
        client_id = session or f"wattward{uuid.uuid4().hex[:15]}"
        client = paho.Client(CallbackAPIVersion.VERSION2, client_id, clean_session=not session)
        client.suppress_exceptions = True  # logged; otherwise one would end the network thread
        client.enable_logger(logging.getLogger("paho"))
        client.max_queued_messages_set(MAX_UNCONFIRMED)
        client.reconnect_delay_set(1, _LONGEST_RETRY_S)
        if self._endpoint.tls:
            client.tls_set_context(self._endpoint.tls)
        if self._endpoint.username:
            client.username_pw_set(self._endpoint.username, self._endpoint.password)
        if will:
            client.will_set(will.topic, will.payload, qos=1, retain=will.retained)
        client.on_socket_open = _send_without_delay
        client.on_connect = self._on_connect
        client.on_connect_fail = lambda *_: self._note_problem(str(sys.exception()))
        client.on_subscribe = self._on_subscribe
        client.on_unsubscribe = lambda *_: self._flushed.set()
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        return client

    def _is_backed_up(self) -> bool:
        """paho queues QoS 0 without a limit while the socket takes nothing."""
        while self._unsent and _has_left(self._unsent[0][0]):
            self._unsent_bytes -= self._unsent.popleft()[1]
        return self._unsent_bytes > MAX_UNSENT_BYTES

    def _on_connect(
        self, client: paho.Client, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any
    ) -> None:
        if reason.is_failure:
            self._note_problem(f"refused: {reason}; check the user name and password")
        elif self._subscriptions:
            client.subscribe(self._subscriptions)  # every time: a broker may have forgotten
        else:
            self._note_up()

    def _on_subscribe(
        self, _client: Any, _data: Any, _mid: int, reasons: list[ReasonCode], _properties: Any
    ) -> None:
        for (topic, _), reason in zip(self._subscriptions, reasons, strict=False):
            if reason.is_failure:
                log.error("the broker refused a subscription; check its ACL", topic=topic)
        self._note_up()

    def _on_disconnect(
        self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any
    ) -> None:
        self._up.clear()
        self._announce_loss()
        if reason.is_failure and not self.problem:
            self._note_problem(f"connection lost: {reason}")

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        if self._inbox:
            self._inbox.put(Message(message.topic, bytes(message.payload), bool(message.retain)))

    def _note_up(self) -> None:
        log.info("connected", broker=str(self._endpoint))
        self.problem = None
        self._up.set()
        self._announce()

    def _note_problem(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("no broker; trying again", broker=str(self._endpoint), problem=problem)
        self.problem = problem


def _has_left(info: paho.MQTTMessageInfo) -> bool:
    try:
        return info.is_published()
    except RuntimeError:  # discarded with its connection
        return True


def _send_without_delay(_client: Any, _data: Any, sock: Any) -> None:
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
