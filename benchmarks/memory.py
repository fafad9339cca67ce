"""The daemon's memory over many re-plans, and what it writes to disk in a day. Linux only.

    python benchmarks/memory.py CASE [--start DATE] [--replans 10000] [--disk-minutes 60]

Memory is the resident size of the daemon and its solver together, on a clock fast enough to keep
the solver busy. Saves are batched in real time, so disk writes are measured in a second run, in
real time, and scaled to a day. They include the log. Both runs use Mosquitto and `wattward plant`.
"""

import argparse
import contextlib
import io
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import yaml

from wattward.errors import InputError
from wattward.series.case import Case
from wattward.series.case_folder import load_case
from wattward.series.clock import DAY_S, iso
from wattward.service.clock import Clock
from wattward_sim.window import Window

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.brokers import Broker
from support.processes import Process, eventually, wattward

STEPS_PER_S = 10
SLICES = 10
MB = 1e6


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("case", type=Path)
    parser.add_argument("--start")
    parser.add_argument("--replans", type=int, default=10_000)
    parser.add_argument("--disk-minutes", type=float, default=60)
    arguments = parser.parse_args()
    try:
        case = load_case(arguments.case)
        start_s = Window.of(case, arguments.start).start_s
    except InputError as error:
        parser.error(str(error))
    if arguments.replans:
        measure_memory(case, start_s, arguments.replans)
    if arguments.disk_minutes:
        measure_disk(case, start_s, arguments.disk_minutes)


def measure_memory(case: Case, start_s: float, replans: int) -> None:
    step_s = case.site.planner.step_s
    waits = {"stale_after_seconds": 20 * step_s, "setpoint_valid_seconds": 20 * step_s}
    control = {"tick_seconds": step_s, "reaction_seconds": 0, **waits}
    print("Re-plans  Highest MB since the last row")
    with running(case, start_s, STEPS_PER_S * step_s, control) as (daemon, plant):
        done = 0
        for share in range(1, SLICES + 1):
            highest = 0
            while done < replans * share / SLICES or not highest:
                if not (daemon.is_running and plant.is_running):
                    sys.exit(f"The case or a process ended after {done} re-plans.")
                highest = max(highest, resident_bytes(daemon))
                done = daemon.output.count('"planned"')
                time.sleep(0.25)
            print(f"{done:8}  {highest / MB:.0f}", flush=True)


def measure_disk(case: Case, start_s: float, minutes: float) -> None:
    with running(case, start_s, 1, {}) as (daemon, _):
        time.sleep(5)  # creating the database is no part of a usual day
        counters = psutil.Process(daemon.pid).io_counters
        before = counters().write_bytes
        time.sleep(60 * minutes)
        written = counters().write_bytes - before
    daily_mb = written * DAY_S / (60 * minutes) / MB
    print(f"Written to disk: {written:,} bytes in {minutes:g} min, or {daily_mb:.0f} MB a day")


def resident_bytes(daemon: Process) -> int:
    parent, total = psutil.Process(daemon.pid), 0
    for process in (parent, *parent.children(recursive=True)):
        with contextlib.suppress(psutil.NoSuchProcess):  # the solver is replaced now and then
            total += process.memory_info().rss
    return total


@contextlib.contextmanager
def running(
    case: Case, start_s: float, speed: float, control: dict[str, float]
) -> Iterator[tuple[Process, Process]]:
    """The daemon and the plant, once the first plan is made."""
    with contextlib.ExitStack() as stack:
        # Not in /tmp, which may be held in memory and then counts no writes.
        folder = Path(stack.enter_context(TemporaryDirectory(dir="/var/tmp")))
        site = yaml.load((case.folder / "site.yaml").read_bytes(), yaml.BaseLoader)
        site["control"] = site.get("control", {}) | control
        (folder / "site.yaml").write_text(yaml.safe_dump(site))
        for file in case.folder.glob("*.csv"):
            (folder / file.name).symlink_to(file.resolve())
        broker = stack.enter_context(Broker("mosquitto", folder))
        shared = (folder, "--broker", broker.url, *Clock(speed, time.time() + 5, start_s).flags())
        commands = {
            "daemon": wattward("run", *shared, "--state-dir", folder / "state"),
            "plant": wattward("plant", *shared, "--start", iso(start_s)),
        }
        daemon, plant = (Process(line, folder / f"{name}.log") for name, line in commands.items())
        stack.callback(end_quietly, daemon, plant)
        eventually(lambda: daemon.logged("planned") and plant.logged("connected"))
        yield daemon, plant


def end_quietly(*processes: Process) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.ExitStack() as stack:
        for process in processes:
            stack.enter_context(process)


if __name__ == "__main__":
    main()
