"""How quickly the daemon answers an overload: python benchmarks/reaction.py [--chargers 30]

Over Mosquitto on loopback, every charger has an urgent car and reports every 5 s, and the meter
every second. The load then takes half the connection. The time is from that reading until the
offers fit again. In every second step the solver is frozen. The fast loop's times are the
daemon's own, from its metrics.
"""

import argparse
import contextlib
import io
import math
import os
import signal
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from prometheus_client.parser import text_string_to_metric_families

from wattward.links.broker import free_port
from wattward.series.clock import iso

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.brokers import Broker
from support.probe import Probe
from support.processes import Process, eventually, wattward

KW_PER_CHARGER = 5
GIVE_UP_S = 180  # a plan made during a load step is replaced within two minutes


class Garage:
    """Cars that draw what they are offered."""

    def __init__(self, probe, count):
        self.probe, self.limit_kw, self.load_kw = probe, KW_PER_CHARGER * count, 0.0
        self.offers_kw = dict.fromkeys((f"c{n}" for n in range(count)), 0.0)
        self.reports = dict.fromkeys(self.offers_kw, 0)
        self._due_s = {
            name: time.monotonic() + 5 * n / count for n, name in enumerate(self.reports)
        }
        self._meter_due_s, self._heard = 0.0, 0

    @property
    def grid_kw(self):
        return self.load_kw + sum(self.offers_kw.values())

    def set_load(self, load_kw):
        self.load_kw, self._meter_due_s = load_kw, 0.0

    def play_until(self, is_done):
        """Returns the seconds that it took."""
        began_s = time.monotonic()
        while True:
            self._report(now_s := time.monotonic())
            for heard in self.probe.heard[self._heard : (stop := len(self.probe.heard))]:
                self.offers_kw[heard.topic.split("/")[1]] = heard.body["power_kw"]
            self._heard = stop
            if is_done(now_s - began_s):
                return time.monotonic() - began_s
            if now_s - began_s > GIVE_UP_S:
                sys.exit(f"Gave up at {self.grid_kw:.0f} of {self.limit_kw} kW.")
            time.sleep(0.005)

    def _report(self, now_s):
        if now_s >= self._meter_due_s:
            self.probe.say("grid/state", {"power_kw": self.grid_kw})
            self._meter_due_s = now_s + 1
        for name, due_s in self._due_s.items():
            if now_s >= due_s:
                self.reports[name] += 1
                state = {"power_kw": self.offers_kw[name], "session_kwh": self.reports[name] / 100}
                self.probe.say(f"charger/{name}/state", {"plugged": True, **state})
                self._due_s[name] = now_s + 5


def load_steps(garage, daemon, count):
    for name in garage.offers_kw:
        request = {"departure": iso(time.time() + 4 * 3600), "energy_kwh": 40}
        garage.probe.say(f"charger/{name}/request", request, qos=1)
    for step in range(count):
        garage.set_load(0.0)
        garage.play_until(lambda _: garage.grid_kw > 0.8 * garage.limit_kw)
        garage.play_until(lambda seconds: seconds > 6)
        solver = daemon.logged("solver ready")[-1]["pid"]
        if is_frozen := step % 2:
            os.kill(solver, signal.SIGSTOP)
            garage.probe.say("charger/c0/request", {"energy_kwh": 41 + step})
            garage.play_until(lambda seconds: seconds > 3)
        garage.set_load(garage.limit_kw / 2)
        took_s = garage.play_until(lambda _: garage.grid_kw <= garage.limit_kw + 1e-3)
        print(f"Cut after {took_s:.3f} s{', solver frozen' * is_frozen}", flush=True)
        os.kill(solver, signal.SIGCONT)
        garage.play_until(lambda seconds: seconds > 6)


def print_cycles(address):
    text = httpx.get(f"http://{address}/metrics", trust_env=False).text
    family = next(f for f in text_string_to_metric_families(text) if "cycle_seconds" in f.name)
    within = {float(s.labels["le"]): s.value for s in family.samples if "le" in s.labels}
    count, seconds = within[math.inf], next(s for s in family.samples if "_sum" in s.name).value
    shares = ", ".join(
        f"{n / count:.1%} in {1000 * s:g} ms" for s, n in within.items() if s <= 0.25
    )
    print(f"{count:.0f} cycles of {1000 * seconds / count:.1f} ms on average: {shares}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chargers", type=int, default=30)
    parser.add_argument("--steps", type=int, default=6)
    args = parser.parse_args()
    chargers = "".join(f"- {{id: c{n}, max_kw: 11, min_kw: 1.4}}\n" for n in range(args.chargers))
    grid = f"grid: {{max_import_kw: {KW_PER_CHARGER * args.chargers}}}"
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        (folder / "site.yaml").write_text(f"name: big\n{grid}\nchargers:\n{chargers}")
        broker = stack.enter_context(Broker("mosquitto", folder))
        probe = stack.enter_context(Probe(broker.port, "big", ["+/+/set"]))
        command = wattward("run", folder, "--broker", broker.url, "--state-dir", folder / "state")
        address = f"127.0.0.1:{free_port()}"
        daemon = Process([*command, "--http", address], folder / "log")
        try:
            eventually(lambda: daemon.logged("connected") and daemon.logged("solver ready"))
            load_steps(garage := Garage(probe, args.chargers), daemon, args.steps)
            print_cycles(address)
        finally:
            with contextlib.redirect_stdout(io.StringIO()), daemon:
                daemon.stop()
        dropped = len(daemon.logged("dropped"))
        print(f"{sum(garage.reports.values()):,} charger readings sent; {dropped} logs of drops")


if __name__ == "__main__":
    main()
