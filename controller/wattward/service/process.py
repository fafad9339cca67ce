"""What the commands start: the daemon with its signals, and the one-off safe state."""

import gc
import os
import signal
from pathlib import Path

import structlog

from wattward.control.setpoints import safe_state
from wattward.errors import InputError
from wattward.links.endpoint import Endpoint
from wattward.links.messages import Codec
from wattward.links.mqtt import MqttLink
from wattward.links.profiles.parting import Parting, part, partings_for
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
        if (limit_s := systemd.watchdog_s()) and site.control.tick_seconds > limit_s / 2:
            log.warning("set WatchdogSec to at least twice control.tick_seconds")
        gc.freeze()  # or each full collection walks every library, and stalls a cycle
        daemon.run()
    log.info("stopped")


def send_safe_state(
    site: Site, folder: Path, endpoint: Endpoint, now_s: float, timeout_s: float
) -> int:
    """Returns how many devices were told. It tells all it can before it raises: `InputError`
    for a link that cannot be used, or else `ConnectionError`.
    """
    codec, setpoints = Codec(site), safe_state(site, now_s)
    own = Parting(endpoint, MqttLink(endpoint), [codec.encode_setpoint(s) for s in setpoints])
    linked, mistakes = partings_for(site, folder, endpoint, setpoints)
    for parting in (own, *linked):
        parting.link.start()
    failures = part([own, *linked], timeout_s)
    if mistakes:
        raise InputError("\n".join([*mistakes, *failures, "These did not get the safe state."]))
    if failures:
        raise ConnectionError("; ".join(failures))
    return len(setpoints)
