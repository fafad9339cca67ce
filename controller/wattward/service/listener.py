"""Records a site's messages without a controller. It publishes nothing, not even a will."""

import signal
import threading
from pathlib import Path

import structlog

from wattward.errors import InputError
from wattward.links.endpoint import Endpoint
from wattward.links.inbox import Inbox
from wattward.links.messages import Codec
from wattward.links.mqtt import MqttLink
from wattward.links.topics import MAX_BYTES, SETPOINTS
from wattward.service.clock import Clock
from wattward.service.troubles import Troubles
from wattward.site.model import Site
from wattward.store.directory import STATE_FILE, locked
from wattward.store.entries import Received
from wattward.store.recorder import Recorder

_POLL_S = 0.05

log = structlog.get_logger()


def listen(site: Site, endpoint: Endpoint, directory: Path, clock: Clock, for_s: float) -> int:
    """Until SIGTERM, SIGINT or the time is up. Returns how many messages it heard."""
    if (directory / STATE_FILE).exists():
        raise InputError(f"{directory}: is a daemon's state directory. Choose another folder.")
    codec, stop = Codec(site), threading.Event()
    # Another controller's setpoints tell a car that is full from one that is kept waiting.
    orders = {codec.setpoint_topic("charger", name): MAX_BYTES for name in site.charger}
    inbox = Inbox(codec.max_bytes | orders)
    link = MqttLink(endpoint, inbox, codec.subscriptions | {codec.prefix + SETPOINTS: 0})
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    with locked(directory):
        recorder = Recorder.in_background(directory, site)
        link.start()
        try:
            return _take_down(inbox, recorder, clock, stop, clock.monotonic_s() + for_s)
        finally:
            link.close()
            recorder.close(clock.now_s())


def _take_down(
    inbox: Inbox, recorder: Recorder, clock: Clock, stop: threading.Event, until_s: float
) -> int:
    troubles, count, is_over = Troubles(clock.monotonic_s), 0, False
    while not is_over:
        is_over = stop.wait(_POLL_S) or clock.monotonic_s() >= until_s
        now_s = clock.now_s()
        recorder.checkpoint_if_due(now_s, None)
        for message in inbox.take():
            recorder.add(Received(now_s, message))
            count += 1
        recorder.flush_if_due(clock.monotonic_s())
        for (cause, topic), dropped in inbox.take_dropped().items():
            troubles.dropped(cause, topic, "the daemon would drop it too", dropped)
        troubles.set_fault("recording", recorder.fault)
        for alert in troubles.take_alerts():
            log.warning(alert.message)
    return count
