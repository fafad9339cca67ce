"""The control loop, pass by pass, on a clock that the test moves and with a pretend broker."""

import json
import time
from collections import Counter

import pytest

from support.planners import plan_on_cue
from support.processes import eventually
from wattward.control.controller import Controller
from wattward.links.endpoint import Endpoint
from wattward.links.topics import Message
from wattward.replay.player import Player
from wattward.replay.source import Source, Span
from wattward.series.clock import parse_time
from wattward.service import daemon, replanner, systemd
from wattward.service.clock import Clock
from wattward.service.settings import Settings
from wattward.site.model import Site
from wattward.store import segments
from wattward.store.keeper import Keeper

SITE = Site(
    name="s",
    grid={"max_import_kw": 20},
    chargers=[{"id": "bay", "max_kw": 11, "min_kw": 1.4, "fallback_kw": 2}],
    control={"min_on_seconds": 0, "min_off_seconds": 0},
)


class Bench:
    """Stands in for the daemon's link, solver and scheduler."""

    def __init__(self, folder, monkeypatch):
        self.wall_s, self.monotonic_s, self.is_connected = time.time() // 900 * 900, 0.0, True
        self.sent, self.notified, self.snapshots, self.calls = [], [], [], Counter()
        self.told_kw, self._folder = 0.0, folder
        monkeypatch.setattr(daemon, "MqttLink", self._as_link)
        monkeypatch.setattr(replanner, "Solver", self._as_solver)
        monkeypatch.setattr(replanner, "Schedule", self._as_schedule)
        monkeypatch.setattr(systemd, "notify", self.notified.append)
        self.boot()

    def boot(self):
        clock = Clock(wall_s=lambda: self.wall_s, monotonic_s=lambda: self.monotonic_s)
        settings = Settings(self._folder, Endpoint("127.0.0.1", 1), self._folder)
        self.keeper = Keeper(self._folder / "state.sqlite3")
        self.state = self.keeper.stored.state
        self.daemon = daemon.Daemon(SITE, settings, clock, self.keeper)
        self.daemon.start()

    def _as_link(self, _endpoint, inbox, _subscriptions, on_connect, **_):
        self._inbox, self.reconnect = inbox, on_connect
        return self

    def _as_solver(self, report, _evidence):
        self.report, self.submit = report, self.snapshots.append
        return self

    def _as_schedule(self, _clock, ring):
        self.ring = ring
        return self

    def __getattr__(self, name):
        return lambda *_: self.calls.update([name])

    def publish(self, message):
        if self.is_connected:
            name, body = message.topic.split("/")[-1], json.loads(message.payload)
            self.sent.append((name, body))
            if name == "set":
                self.told_kw = body["power_kw"]
        return self.is_connected

    def said(self, topic):
        return [body for name, body in self.sent if name == topic]

    def hear(self, topic, retained=False, **body):
        self._inbox.put(Message(f"wattward/s/{topic}", json.dumps(body).encode(), retained))

    def wait(self, seconds):
        self.wall_s += seconds
        self.monotonic_s += seconds
        self.daemon.step()

    def run(self, seconds, load_kw=2.0):
        for _ in range(seconds):
            drawn_kw = self.told_kw
            self.hear("charger/bay/state", plugged=True, power_kw=drawn_kw)
            self.hear("grid/state", power_kw=load_kw + drawn_kw)
            self.wait(1)

    def charge(self):
        self.hear("charger/bay/request", mode="now")
        self.run(30)
        assert self.told_kw == 11

    @property
    def cycles(self):
        return self.notified.count("WATCHDOG=1")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path, monkeypatch)
    yield bench
    bench.keeper.close()


def test_an_overload_is_answered_between_ticks_but_cannot_make_the_loop_spin(bench):
    bench.charge()
    before = bench.cycles
    for _ in range(50):
        bench.hear("grid/state", power_kw=26)
        bench.wait(0.01)
        assert bench.told_kw <= 5
    assert bench.cycles - before == 3


def test_unchanged_setpoints_are_refreshed_only_before_they_expire(bench):
    bench.charge()
    bench.sent.clear()
    bench.run(120)
    assert [name for name, _ in bench.sent] == ["set"] * 4
    assert parse_time(bench.said("set")[-1]["valid_until"], SITE.zone) > bench.wall_s


def test_after_an_outage_only_the_present_is_said_and_alerts_are_not_lost(bench):
    bench.charge()
    bench.sent.clear()
    bench.is_connected = False
    for _ in range(100):
        bench.wait(1)
    bench.is_connected = True
    bench.reconnect()
    bench.wait(0.01)
    assert [told["power_kw"] for told in bench.said("set")] == [2]
    assert [status["state"] for status in bench.said("status")] == ["degraded"]
    bench.run(5)
    assert sorted(alert["key"] for alert in bench.said("alerts")) == ["stale/bay", "stale/grid"]
    assert bench.said("status")[-1] == {"state": "online"}


def test_retained_messages_grant_no_room_and_run_no_command(bench):
    bench.hear("grid/state", retained=True, power_kw=-5)
    bench.hear("charger/bay/request", retained=True, mode="now")
    bench.wait(1)
    assert not bench.state.wishes
    status = bench.said("status")[-1]
    assert status["rejected"] == {"retained": 1}
    assert "no fresh reading from the grid meter" in status["reasons"]


def test_a_failing_cycle_starves_the_watchdog_but_does_not_end_the_loop(bench, monkeypatch):
    bench.charge()
    before = bench.cycles
    with monkeypatch.context() as broken:
        broken.setattr(Controller, "tick", lambda *_: 1 / 0)
        bench.run(5)
    assert bench.cycles == before
    assert "internal error in the control cycle" in bench.said("status")[-1]["reasons"][0]
    bench.run(65)
    assert bench.cycles == before + 65
    assert bench.said("status")[-1] == {"state": "online"}
    assert len(bench.said("alerts")) == 1


def test_a_disk_that_fails_degrades_the_status_but_not_control(bench, tmp_path):
    (tmp_path / "state.sqlite3").mkdir()
    bench.charge()
    bench.keeper.close()  # waits for the writer's last attempt
    bench.run(3, load_kw=15)
    assert bench.told_kw == 5
    assert "cannot be saved" in bench.said("status")[-1]["reasons"][0]


def test_requests_are_saved_at_once_and_readings_in_batches(bench, monkeypatch):
    bench.charge()
    saves, save = [], bench.keeper.save
    monkeypatch.setattr(bench.keeper, "save", lambda *given: saves.append(save(*given)))
    bench.run(180)
    assert len(saves) == 3
    bench.hear("charger/bay/request", energy_kwh=5)
    bench.wait(0.3)
    assert len(saves) == 4


@pytest.mark.parametrize("jump_s", [-3600, 20 * 365 * 86400])
def test_a_clock_jump_disturbs_no_car_and_renews_expiry_times_and_jobs(bench, jump_s):
    bench.charge()
    bench.sent.clear()
    bench.wall_s += jump_s
    bench.wait(0.1)
    (told,) = bench.said("set")
    assert told["power_kw"] == 11
    assert parse_time(told["valid_until"], SITE.zone) == pytest.approx(bench.wall_s + 60, abs=0.01)
    assert not bench.said("status")
    assert bench.calls["every"] == 2
    for _ in range(31):
        bench.wait(1)
    assert bench.told_kw == 2  # readings still go stale


def test_a_clock_set_back_between_two_runs_leaves_no_timer_in_the_future(bench):
    bench.charge()
    bench.daemon.close()
    bench.keeper.close()
    bench.wall_s -= 86400
    bench.boot()
    assert bench.state.offers["bay"].switched_s <= bench.wall_s
    assert bench.state.wishes["bay"].mode == "now"


def test_a_burst_of_events_makes_one_solve_from_the_newest_state(bench):
    for energy_kwh in range(1, 6):
        bench.hear("charger/bay/request", energy_kwh=energy_kwh)
        bench.run(1)
    assert bench.calls["once"] == 1
    bench.ring()
    bench.ring()
    bench.run(1)
    assert not bench.snapshots  # the solver is not ready
    bench.report(None)
    bench.run(3)
    assert [snapshot.cars[0].wishes.energy_kwh for snapshot in bench.snapshots] == [5]


def test_a_plan_from_before_a_clock_jump_is_not_adopted(bench):
    bench.report(None)
    bench.ring()
    bench.run(1)
    bench.wall_s -= 600
    bench.run(1)
    bench.report(plan_on_cue(bench.snapshots[0]))
    bench.run(1)
    assert bench.state.plan is None


def test_a_disk_too_full_to_record_on_degrades_the_status_but_not_control(bench, monkeypatch):
    monkeypatch.setattr(segments, "RESERVE_BYTES", float("inf"))
    bench.charge()

    def reasons():
        bench.run(1)
        return " ".join(bench.said("status")[-1].get("reasons", []))

    eventually(lambda: "recording has paused" in reasons())
    assert bench.told_kw == 11
    monkeypatch.setattr(segments, "RESERVE_BYTES", 0)
    eventually(lambda: "recording" not in reasons())


def test_jumps_of_the_clock_replay_exactly(bench, tmp_path):
    bench.charge()
    for jump_s in (7200, -10_000):
        bench.wall_s += jump_s
        bench.run(5, load_kw=14)
        bench.run(5)
    bench.daemon.close()
    player = Player(Source(tmp_path, SITE), Span())
    player.run()
    assert player.comparison.compared == len(bench.said("set")) - 1  # less the safe state
    assert (player.comparison.differing, player.errors) == (0, 0)
