"""Starts the broker, the daemon and the plant, watches them, and ends them."""

import json
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rich.console import Console

from wattward.links.broker import embedded_broker
from wattward.links.endpoint import Endpoint
from wattward.series.case import Case
from wattward.series.clock import iso
from wattward.service.clock import Clock
from wattward.web.token import VARIABLE
from wattward_sim.demo.building import forecasts
from wattward_sim.demo.child import Child, ChildFailed, child
from wattward_sim.demo.pages import addresses
from wattward_sim.demo.view import View
from wattward_sim.demo.watcher import Watcher
from wattward_sim.window import Window

_FRAME_S = 0.2
_BROKER_PATIENCE_S = 5.0
# The others must import what the broker did and more, so its start is the measure of theirs.
_LEAD_IN_PER_BROKER_START, _LEAST_LEAD_IN_S = 6, 4.0


def play(
    case: Case,
    window: Window,
    folder: Path,
    speed: float,
    console: Console,
    http: str | None,
    token: str | None,
) -> dict[str, Any]:
    """Returns the plant's summary, and the number of plans. Raises `ChildFailed`."""
    with ExitStack() as stack:
        began_s = time.monotonic()
        url = stack.enter_context(embedded_broker())
        lead_in_s = max(_LEAST_LEAD_IN_S, _LEAD_IN_PER_BROKER_START * (time.monotonic() - began_s))
        clock = Clock(speed, time.time() + lead_in_s, window.start_s)
        shared = [str(folder), f"--broker={url}", *clock.flags()]
        own = [f"--state-dir={folder / 'state'}", *([f"--http={http}"] if http else [])]
        secrets = {VARIABLE: token} if token else {}
        daemon = stack.enter_context(child(folder, "run", [*shared, *own], **secrets))
        own = [f"--end={iso(window.end_s)}", "--json"]
        plant = stack.enter_context(child(folder, "plant", [*shared, *own]))
        watcher = Watcher(case.site, Endpoint.from_url(url))
        watcher.link.start()
        stack.callback(watcher.link.close)
        console.print(f"Watch its messages: mosquitto_sub -v -L '{url}/#'", soft_wrap=True)
        view = View(case.site, window, watcher, console)
        show = stack.enter_context(view.shown())
        first = min(window.stays, key=lambda stay: stay.arrival_s).charger if window.stays else None
        unsent = [watcher.codec.encode_event(forecast) for forecast in forecasts(case)]
        while _goes_on(plant, daemon, watcher):
            watcher.catch_up()
            if watcher.status != "offline":
                unsent = [message for message in unsent if not watcher.link.publish(message)]
            if http != "off" and not view.addresses:
                view.announce(addresses(folder / "state", first, token))
            show(clock.now_s())
            time.sleep(_FRAME_S)
        return {**json.loads(plant.output.read_bytes()), "plans": watcher.plans}


def _goes_on(plant: Child, daemon: Child, watcher: Watcher) -> bool:
    if daemon.process.poll() is not None:
        raise daemon.failure()
    if plant.process.poll():
        raise plant.failure()
    if not watcher.link.wait_connected(_BROKER_PATIENCE_S):
        raise ChildFailed(f"The broker has gone: {watcher.link.problem}.")
    return plant.process.returncode is None
