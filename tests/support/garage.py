"""Two chargers that do as they are told, a meter, and the real daemon as a process."""

import threading
import time
from datetime import UTC, datetime

from support.probe import Probe
from support.processes import Process, eventually, wattward

LIMIT_KW = 20
SITE = f"""\
name: garage
timezone: Europe/Berlin
grid: {{max_import_kw: {LIMIT_KW}}}
tariff: {{buy_price: 0.30, sell_price: 0.05}}
chargers:
- {{id: left, max_kw: 11, min_kw: 1.4, fallback_kw: 2}}
- {{id: right, max_kw: 11, min_kw: 1.4}}
planner: {{debounce_seconds: 0.1, horizon_hours: 12, deadline_seconds: 30}}
control: {{tick_seconds: 0.1, reaction_seconds: 1, min_on_seconds: 0, min_off_seconds: 0}}
"""


def in_hours(hours):
    return datetime.fromtimestamp(time.time() + 3600 * hours, UTC).isoformat()


class Garage:
    def __init__(self, stack, broker, folder):
        self.broker, self.folder, self._stack = broker, folder, stack
        self.site_file, self.state_dir = folder / "site.yaml", folder / "state"
        self.site_file.write_text(SITE)
        self.load_kw, self.plugged = 2.0, set()
        self.probe = stack.enter_context(Probe(broker.port, "garage"))
        self._starts = 0
        self._ended = threading.Event()
        reporter = threading.Thread(target=self._report)
        reporter.start()
        stack.callback(reporter.join)
        stack.callback(self._ended.set)

    def command(self, *flags):
        where = ("--broker", self.broker.url, "--state-dir", self.state_dir)
        return wattward("run", self.site_file, *where, *flags)

    def start(self, *flags, **environment):
        """Start a daemon, and wait until it says that it is online."""
        self._starts += 1
        since, log_file = self.probe.mark(), self.folder / f"daemon-{self._starts}.log"
        daemon = self._stack.enter_context(Process(self.command(*flags), log_file, **environment))
        self.expect_status("online", since=since)
        return daemon

    def edit(self, old, new):
        text = self.site_file.read_text()
        assert old in text
        self.site_file.write_text(text.replace(old, new))

    def arrive(self, charger, **request):
        self.probe.say(f"charger/{charger}/request", request, qos=1)
        self.plugged |= {charger}

    def told_kw(self, charger):
        told = self.probe.bodies(f"charger/{charger}/set")
        return told[-1]["power_kw"] if told else 0.0

    def expect_status(self, state, reason="", since=0):
        def matches(status):
            return status["state"] == state and reason in " ".join(status.get("reasons", []))

        return self.probe.expect("status", matches, since)

    def _report(self):
        while not self._ended.wait(0.05):
            grid_kw = self.load_kw
            for charger in ("left", "right"):
                plugged = charger in self.plugged
                power_kw = self.told_kw(charger) * plugged
                grid_kw += power_kw
                state = {"plugged": plugged, "power_kw": power_kw}
                self.probe.say(f"charger/{charger}/state", state)
            self.probe.say("grid/state", {"power_kw": grid_kw})


def solver_pid(daemon, nth=1):
    return eventually(lambda: daemon.logged("solver ready")[nth - 1 :])[0]["pid"]
