"""Strikes a running site with seeded faults, one after another, and checks that it recovers.

Mosquitto, the daemon and its solver are real processes on loopback. The plant runs in this one,
so that its load and its meter can be reached. `benchmarks/chaos.py` runs the same for longer.
"""

import contextlib
import random
import signal
import time
from collections import Counter
from dataclasses import dataclass, field

import psutil
import yaml

from simulators.small_cases import KW_PER_A, START_S, chargers, small_case, stay
from support.brokers import Broker
from support.processes import TIMEOUT_S, Process, wattward
from wattward.control.events import Request
from wattward.links.endpoint import Endpoint
from wattward.links.topics import Message
from wattward.service.clock import Clock
from wattward.store.database import read_parts
from wattward.store.directory import STATE_FILE
from wattward.store.parts import join
from wattward_sim.faults import Dropout, Faults, LoadStep
from wattward_sim.live import LivePlant
from wattward_sim.window import Window

SPEED = 10
FUSE_A, CARS = 63, 9
DAYS = 3
# A plan made during a load step can hold the cars back until the next one on the clock.
RECOVERY_S = 900 / SPEED + 30
SITE = {
    "name": "chaos",
    "grid": {"max_current_a": FUSE_A},
    "tariff": {"buy_price": 0.3},
    "chargers": chargers(CARS),
    "planner": {"horizon_hours": 6},
    "control": {
        "stale_after_seconds": 10,
        "setpoint_valid_seconds": 20,
        "reaction_seconds": 6,
        "min_on_seconds": 10,
        "min_off_seconds": 10,
    },
}
REAL_CARS = {"cars": [{"reacts_after_seconds": 2}, {"share": 0.3, "phases": 1}]}
JUNK = (b"", b"unavailable", b"null", b"\xff\xfe", b"[" * 5000, b" " * 100_000)
JUNK += (b'{"power_kw": NaN}', b'{"power_kw": -2147483647}', b'{"energy_kwh": "lots"}')


@dataclass
class Report:
    faults: Counter = field(default_factory=Counter)
    lost_requests: list = field(default_factory=list)  # the fault during which each was sent
    not_recovered: list = field(default_factory=list)
    slowest_recovery_s: float = 0.0  # real seconds, from the strike
    breaker_trips: int = 0
    overload_seconds: float = 0.0  # these two on the building's clock
    played_seconds: float = 0.0

    @property
    def passed(self):
        return not (self.breaker_trips or self.lost_requests or self.not_recovered)


def run_chaos(folder, count, seed, on_fault=lambda name: None):
    """Every kind of fault comes once before any comes again."""
    with contextlib.ExitStack() as stack:
        chaos = Chaos(stack, folder, seed)
        deck = []
        for number in range(count):
            deck = deck or chaos.random.sample(Chaos.FAULTS, len(Chaos.FAULTS))
            chaos.survive(fault := deck.pop(), number)
            on_fault(fault.__name__)
            if chaos.report.not_recovered:
                break
        return chaos.finish()


class Chaos:
    def __init__(self, stack, folder, seed):
        self.random, self.report = random.Random(seed), Report()
        self._stack, self._folder = stack, folder
        (folder / "site.yaml").write_text(yaml.safe_dump(SITE))
        keeping = f"allow_anonymous true\npersistence true\npersistence_location {folder}/"
        self._broker = stack.enter_context(Broker("mosquitto", folder, keeping))
        self._clock = Clock(SPEED, time.time(), START_S)
        # Cars that can never be filled keep the fuse loaded to its rating throughout.
        stays = [stay(f"c{n}", 1500, departure_s=DAYS * 86400) for n in range(CARS)]
        case = small_case(stays, DAYS * 1440, load_kw=8, **SITE)
        faults = Faults.model_validate({"seed": seed, **REAL_CARS})
        endpoint = Endpoint.from_url(self._broker.url)
        self._plant = LivePlant(case, Window.of(case), endpoint, self._clock, faults)
        self._plant.link.start()
        stack.callback(self._plant.link.close)
        self._start_daemon()
        if not self._play_until(self._is_healthy):
            raise RuntimeError(f"the site did not come up:\n{self._daemon.output[-3000:]}")

    def survive(self, fault, number):
        """A driver asks for something in the middle of each fault, and often the load jumps."""
        name, began_s = fault.__name__, time.monotonic()
        request = Request(f"c{number % CARS}", energy_kwh=1400 + number / 100)
        self.report.faults[name] += 1
        with fault(self):
            self._plant.tell([request])
            if fault is not Chaos.load_step and self.random.random() < 0.5:
                self._step_load(most_a=20)
            self._play(self.random.uniform(12, 20))
        if not self._play_until(self._is_healthy, RECOVERY_S):
            self.report.not_recovered.append(name)
        took_s = time.monotonic() - began_s
        self.report.slowest_recovery_s = max(self.report.slowest_recovery_s, took_s)
        if not self._play_until(lambda: self._is_stored(request), timeout_s=20):
            self.report.lost_requests.append(name)

    def finish(self):
        stress = self._plant.building.outcome().stress
        self.report.breaker_trips = len(stress.trips)
        self.report.overload_seconds = stress.overload_seconds["grid"]
        self.report.played_seconds = self._plant.building.now_s - START_S
        return self.report

    @contextlib.contextmanager
    def broker_restart(self):
        self._broker.process.terminate()
        self._broker.process.wait(TIMEOUT_S)
        self._play_until(lambda: not self._plant.link.is_connected)
        self._plant.status = "offline"
        yield
        self._broker.start()

    @contextlib.contextmanager
    def daemon_kill(self):
        self._daemon.stop(signal.SIGKILL)
        self._play_until(lambda: self._plant.status == "offline")
        yield
        self._start_daemon()

    @contextlib.contextmanager
    def solver_kill(self):
        solvers = len(self._daemon.logged("solver ready"))
        for solver in psutil.Process(self._daemon.pid).children():
            solver.kill()
        yield
        self._play_until(lambda: len(self._daemon.logged("solver ready")) > solvers)

    @contextlib.contextmanager
    def silent_meter(self):
        self._plant.building.begin(Dropout(at="00:00", seconds=20))
        yield
        self._play(8)

    @contextlib.contextmanager
    def junk(self):
        for _ in range(50):
            topic = self.random.choice(["grid/state", "charger/c0/state", "prices", "limit"])
            payload = self.random.choice(JUNK)
            self._plant.link.publish(Message(f"wattward/chaos/{topic}", payload))
        yield

    @contextlib.contextmanager
    def load_step(self):
        self._step_load(most_a=45)
        yield

    FAULTS = (broker_restart, daemon_kill, solver_kill, silent_meter, junk, load_step)

    def _step_load(self, most_a):
        phase = self.random.choice([None, "L1", "L2", "L3"])
        power_kw = self.random.uniform(0.5, 1) * most_a * KW_PER_A * (1 if phase else 3)
        step = LoadStep(at="00:00", seconds=20, power_kw=power_kw, phase=phase)
        self._plant.building.begin(step)

    def _start_daemon(self):
        where = ("--broker", self._broker.url, "--state-dir", self._folder / "state")
        command = wattward("run", self._folder / "site.yaml", *where, *self._clock.flags())
        log_file = self._folder / f"daemon-{self.report.faults.total()}.log"
        self._daemon = self._stack.enter_context(Process(command, log_file))

    def _is_healthy(self):
        """Online, planning, and charging at most of what the fuse allows."""
        points = self._plant.building.charge_points
        is_charging = sum(point.drawn_kw for point in points) > 0.5 * FUSE_A * 3 * KW_PER_A
        return self._plant.status == "online" and is_charging and self._daemon.logged("planned")

    def _is_stored(self, request):
        wishes = join(read_parts(self._folder / "state" / STATE_FILE)).state.wishes
        return request.device in wishes and wishes[request.device].energy_kwh == request.energy_kwh

    def _play(self, seconds):
        until_s = self._clock.now_s() + seconds
        self._play_until(lambda: self._clock.now_s() >= until_s)

    def _play_until(self, is_so, timeout_s=TIMEOUT_S):
        deadline_s = time.monotonic() + timeout_s
        while not is_so():
            if time.monotonic() > deadline_s:
                return False
            self._plant.step()
        return True
