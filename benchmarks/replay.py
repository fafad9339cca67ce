"""Replay's time and memory, over ever more messages.

    python benchmarks/replay.py [--millions 1 10] [--source log|recording] [--tick-seconds 10]

A generated site (a meter, PV, a battery and seven chargers, each reporting every second) is
written as a gzipped `mosquitto_sub -F '%I %t %p'` log, or run through the daemon's recorder. The
installed `wattward replay` then reads it in a process of its own. A log is planned as it goes; the
recording has no plans, and its setpoints are compared. Time is that process's CPU time, and memory
its peak resident size.
"""

import argparse
import gzip
import json
import math
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from wattward.control.state import State
from wattward.links.topics import Message
from wattward.series.clock import DAY_S, HOUR_S, iso
from wattward.service.recorded import RecordedCore
from wattward.site.load import load_site
from wattward.store.recorder import Recorder
from wattward.store.segments import SegmentWriter

START_S = 1_780_272_000
CHARGERS = 7
PER_SECOND = CHARGERS + 3


def site_text(tick_s: int) -> str:
    battery = {"id": "pack", "capacity_kwh": 20, "max_charge_kw": 10, "max_discharge_kw": 10}
    site = {
        "name": "bench",
        "grid": {"max_import_kw": 60},
        "tariff": {"buy_price": 0.3, "sell_price": 0.05},
        "pv": [{"id": "roof", "peak_kw": 20}],
        "batteries": [battery],
        "chargers": [{"id": f"c{n}", "max_kw": 11, "min_kw": 1.4} for n in range(CHARGERS)],
        "control": {"tick_seconds": tick_s},
    }
    return yaml.safe_dump(site)


def readings(second: int) -> Iterator[tuple[str, str]]:
    """Each charger has a car for three hours a day, which draws 3 kW."""
    hour = second % DAY_S / HOUR_S
    sun_kw = max(0.0, 15 * math.sin(math.pi * (hour - 6) / 12))
    grid_kw = 8 + second * 7919 % 1000 / 1000 - sun_kw
    for n in range(CHARGERS):
        plugged = 3 * n <= hour < 3 * n + 3
        grid_kw += 3 * plugged
        state = f'{{"plugged":{str(plugged).lower()},"power_kw":{3 * plugged}}}'
        yield f"wattward/bench/charger/c{n}/state", state
    yield "wattward/bench/pv/roof/state", f'{{"power_kw":{sun_kw:.2f}}}'
    yield "wattward/bench/battery/pack/state", '{"power_kw":0,"soc_pct":50}'
    yield "wattward/bench/grid/state", f'{{"power_kw":{grid_kw:.3f}}}'


def write_log(path: Path, seconds: int, _site_file: Path) -> None:
    with gzip.open(path, "wt", compresslevel=1) as log:
        for second in range(seconds):
            stamp = iso(START_S + second)
            log.write("".join(f"{stamp} {topic} {body}\n" for topic, body in readings(second)))


def write_recording(path: Path, seconds: int, site_file: Path) -> None:
    site = load_site(site_file)
    recorder = Recorder(SegmentWriter(path), site)
    core = RecordedCore(site, State(), recorder)
    for second in range(seconds):
        now_s = float(START_S + second)
        for topic, body in readings(second):
            core.receive(Message(topic, body.encode()), now_s)
        if second % site.control.tick_seconds == 0:
            core.tick(now_s)
        recorder.flush_if_due(second)
    recorder.close(START_S + seconds)


def measure(path: Path, site_file: Path) -> str:
    command = [sys.executable, "-m", "wattward", "replay", path, "--site", site_file, "--json"]
    began_s = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The replay failed.")
    result, cpu_s = json.loads(output), usage.ru_utime + usage.ru_stime
    files = list(path.iterdir()) if path.is_dir() else [path]
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cells = (
        f"{result['messages']:,}",
        f"{sum(file.stat().st_size for file in files) / 1e6:.1f}",
        f"{result['plans']:,}",
        str(result.get("setpoints_differing", "")),
        f"{time.monotonic() - began_s:.1f}",
        f"{cpu_s:.1f}",
        f"{1e6 * cpu_s / result['messages']:.1f}",
        f"{peak_bytes / 1e6:.0f}",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--millions", type=float, nargs="+", default=[1, 10])
    parser.add_argument("--source", choices=("log", "recording"), default="log")
    parser.add_argument("--tick-seconds", type=int, default=10)
    options = parser.parse_args()
    write = write_log if options.source == "log" else write_recording
    print("| Messages | MB on disk | Plans | Differing | Wall s | CPU s | µs each | Peak MB |")
    print("|---" * 8 + "|")
    for millions in options.millions:
        with TemporaryDirectory() as folder:
            site_file, path = Path(folder, "site.yaml"), Path(folder, options.source)
            site_file.write_text(site_text(options.tick_seconds))
            write(path, round(millions * 1e6 / PER_SECOND), site_file)
            print(measure(path, site_file), flush=True)


if __name__ == "__main__":
    main()
