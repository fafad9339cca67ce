"""What the commands start: the daemon with its signals, and the one-off safe state."""

import os
import signal

import structlog

from wattward.control.setpoints import safe_state
from wattward.links.endpoint import Endpoint
from wattward.links.messages import Codec
from wattward.links.mqtt import MqttLink
from wattward.service import systemd
from wattward.service.clock import Clock
from wattward.service.daemon import Daemon
from wattward.service.settings import Settings
from wattward.site.model import Site
from wattward.store.keeper import open_keeper

log = structlog.get_logger()


def run_daemon(site: Site, settings: Settings, clock: Clock) -> None:
    """Until SIGTERM or SIGINT. SIGHUP reloads the site."""
    with open_keeper(settings.state_dir) as keeper:
        daemon = Daemon(site, settings, clock, keeper)
        signal.signal(signal.SIGTERM, lambda *_: daemon.post(daemon.stop))
        signal.signal(signal.SIGINT, lambda *_: daemon.post(daemon.stop))
        signal.signal(signal.SIGHUP, lambda *_: daemon.post(daemon.reload))
        log.info("starting", site=site.name, pid=os.getpid(), shadow=settings.shadow)
        if settings.http:
            log.warning("this version serves no HTTP", address=settings.http)
        if (limit_s := systemd.watchdog_s()) and site.control.tick_seconds > limit_s / 2:
            log.warning("set WatchdogSec to at least twice control.tick_seconds")
        daemon.run()
    log.info("stopped")


def send_safe_state(site: Site, endpoint: Endpoint, now_s: float, timeout_s: float) -> int:
    """Returns how many devices were told. Raises `ConnectionError`."""
    codec, link, setpoints = Codec(site), MqttLink(endpoint), safe_state(site, now_s)
    link.start()
    try:
        if not (
            link.wait_connected(timeout_s)
            and all(link.publish(codec.encode_setpoint(setpoint)) for setpoint in setpoints)
            and link.flush(timeout_s)
        ):
            raise ConnectionError(f"{endpoint}: {link.problem or 'no answer'}")
    finally:
        link.close()
    return len(setpoints)
