"""`wattward plant`: a case's building on MQTT."""

import signal
import threading
import time
from dataclasses import replace
from typing import Annotated

from typer import Option

from wattward.cli import common, run
from wattward.errors import InputError, did_you_mean


def plant(
    folder: common.CaseFolder,
    broker: run.Broker = None,
    start: common.Start = None,
    end: common.End = None,
    sessions: common.Sessions = None,
    without: Annotated[
        list[str] | None, Option(metavar="ID", help="Leave this device to real hardware.")
    ] = None,
    speed: run.Speed = 1.0,
    clock_origin: run.ClockOrigin = None,
    trace: common.TraceFile = None,
    as_json: common.AsJson = False,
) -> None:
    """Play a case over MQTT, shifted to now, until it ends or is stopped."""
    from wattward.cli.tables import print_outcomes
    from wattward.service import logs
    from wattward.service.clock import Clock
    from wattward.service.settings import endpoint_for
    from wattward_sim.faults import load_faults
    from wattward_sim.live import LivePlant

    common.require_writable(trace)
    case, window = common.open_case(folder, sessions, start, end)
    for name in without or ():
        if name not in case.site.device:
            hint = did_you_mean(name, case.site.device)
            raise InputError(f"--without: '{name}' is not in the site file. {hint}")
    endpoint, faults = endpoint_for(case.site, folder, broker), load_faults(case)
    clock = Clock.from_flags(speed, clock_origin)
    if clock_origin is None:
        now_s = time.time()
        clock = replace(clock, real_origin_s=now_s, site_origin_s=now_s)
        if speed != 1:
            common.err.print("Start the daemon with", *clock.flags(), soft_wrap=True)

    logs.configure()
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    live = LivePlant(case, window, endpoint, clock, faults, without or ())
    live.run(stopped.is_set)

    building = live.building
    if not building.is_done:
        common.err.print("Stopped before the end of the case, so there is no bill.")
        return
    outcome = building.outcome()
    if trace:
        outcome.trace.write_csv(trace)
    if as_json:
        common.print_json(outcome.summary())
    else:
        print_outcomes({"Plant": outcome})
