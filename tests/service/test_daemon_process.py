"""The real daemon as a process, over real brokers."""

import os
import signal
import socket
from pathlib import Path

import psutil
import pytest

from support.garage import LIMIT_KW, in_hours, solver_pid
from support.probe import Probe
from support.processes import TIMEOUT_S, eventually, is_gone, run, wattward
from wattward.store.database import read_parts
from wattward.store.parts import join


def stored(garage):
    return join(read_parts(garage.state_dir / "state.sqlite3")).state


def test_plans_then_cuts_while_the_solver_is_stopped_then_leaves_devices_safe(any_garage):
    garage, probe = any_garage, any_garage.probe
    daemon = garage.start("--http", "off")
    for charger in ("left", "right"):
        garage.arrive(charger, departure=in_hours(2), energy_kwh=30)
    plan = probe.expect("plan", lambda plan: len(plan["shortfalls"]) == 2)
    assert max(plan["grid_kw"]) == pytest.approx(LIMIT_KW, abs=0.01)
    eventually(lambda: garage.told_kw("left") + garage.told_kw("right") > 17)
    assert "kWh short" in probe.expect("alerts", lambda a: a["key"] == "short/left")["message"]
    if (maps := Path(f"/proc/{daemon.pid}/maps")).exists():
        assert not [name for name in ("cvxpy", "highspy", "pandas") if name in maps.read_text()]

    solver = solver_pid(daemon)
    os.kill(solver, signal.SIGSTOP)
    garage.arrive("left", priority=1)  # asks for a plan that cannot come
    garage.load_kw = 14.0
    eventually(lambda: garage.told_kw("left") + garage.told_kw("right") <= LIMIT_KW - 14 + 1e-6)
    assert psutil.Process(solver).status() == psutil.STATUS_STOPPED

    assert daemon.stop() == 0
    garage.expect_status("offline")
    eventually(lambda: probe.bodies("charger/right/set")[-1]["reason"] == "safe state")
    assert (garage.told_kw("left"), garage.told_kw("right")) == (2, 0)
    assert is_gone(solver)
    assert [alert["key"] for alert in probe.bodies("alerts")].count("short/left") == 1
    with Probe(garage.broker.port, "garage") as latecomer:
        assert latecomer.expect("status") == {"state": "offline"}
        latecomer.expect("plan")
        assert {heard.topic for heard in latecomer.heard} == {"status", "plan"}


def test_kill_9_loses_no_request_and_leaves_no_solver_and_no_blip(garage):
    probe, daemon = garage.probe, garage.start()
    dear = {"start": in_hours(-1), "end": in_hours(3), "buy": 0.9, "sell": 0}
    probe.say("prices", {"slots": [dear]}, qos=1)
    garage.arrive("left", departure=in_hours(10), energy_kwh=20)
    probe.expect("plan", lambda plan: any(plan["power_kw"].get("left", [])))
    eventually(lambda: "left" in stored(garage).visits)
    before, solver = stored(garage), solver_pid(daemon)
    os.kill(solver, signal.SIGSTOP)
    daemon.stop(signal.SIGKILL)
    garage.expect_status("offline")
    eventually(lambda: is_gone(solver))

    since = probe.mark()
    probe.say("charger/right/request", {"energy_kwh": 7}, qos=1)  # while no daemon runs
    daemon = garage.start()
    eventually(lambda: daemon.logged("planned"))
    assert {told["power_kw"] for told in probe.bodies("charger/left/set", since)} == {0}
    assert daemon.stop() == 0
    after = stored(garage)
    assert after.wishes["left"] == before.wishes["left"]
    assert after.visits["left"].arrival_s == before.visits["left"].arrival_s
    assert after.wishes["right"].energy_kwh == 7


def test_recovers_unaided_from_a_killed_solver_a_broker_restart_and_junk(garage):
    probe, daemon = garage.probe, garage.start()
    probe.expect("plan")
    os.kill(solver_pid(daemon), signal.SIGKILL)
    garage.arrive("left", departure=in_hours(1), energy_kwh=30)
    garage.expect_status("degraded", "planning failed")
    probe.expect("plan", lambda plan: "left" in plan["power_kw"])

    garage.broker.stop()
    since = probe.mark()
    garage.broker.start()
    garage.expect_status("online", since=since)
    probe.expect("plan", since=since)

    for junk in (b"unavailable", b'{"power_kw": NaN}', b"[" * 5000, bytes(600_000)):
        probe.say("grid/state", junk)
    for _ in range(3000):
        probe.say("charger/right/request", b"noise")
    garage.load_kw = 15.0
    probe.expect("charger/left/set", lambda told: told["power_kw"] <= 5 + 1e-6, since)
    eventually(lambda: "flood" in [line["cause"] for line in daemon.logged("dropped")])
    causes = [line["cause"] for line in daemon.logged("dropped")]
    assert set(causes) == {"malformed", "too_deep", "oversize", "flood"}
    assert len(causes) <= 10


def test_sighup_reloads_the_site_and_keeps_the_old_one_if_the_new_is_wrong(garage):
    probe, daemon = garage.probe, garage.start()
    garage.arrive("left", mode="now")
    eventually(lambda: garage.told_kw("left") == 11)
    garage.edit(f"max_import_kw: {LIMIT_KW}", "max_imprt_kw: 8")
    daemon.send(signal.SIGHUP)
    garage.expect_status("degraded", "site.yaml:3")
    assert garage.told_kw("left") == 11

    since = probe.mark()
    garage.edit("max_imprt_kw", "max_import_kw")
    garage.edit("- {id: right, max_kw: 11, min_kw: 1.4}\n", "")
    daemon.send(signal.SIGHUP)
    garage.expect_status("online", since=since)
    probe.expect("charger/left/set", lambda told: told["power_kw"] <= 6, since)
    probe.expect("charger/right/set", lambda told: told["reason"] == "removed from the site")
    probe.expect("plan", lambda plan: max(plan["grid_kw"]) <= 8, since)


def test_a_running_daemon_can_be_backed_up_but_not_doubled_or_overwritten(garage):
    daemon, backup = garage.start(), garage.folder / "backup.sqlite3"
    garage.arrive("left", energy_kwh=12)
    eventually(lambda: "left" in stored(garage).wishes)
    assert run(wattward("backup", garage.state_dir, backup)).returncode == 0
    for command in (garage.command(), wattward("restore", backup, garage.state_dir)):
        refused = run(command)
        assert (refused.returncode, "in use by a running daemon" in refused.stderr) == (2, True)
    assert daemon.stop(signal.SIGINT) == 0

    (garage.state_dir / "state.sqlite3").write_bytes(b"ruined" * 1000)
    daemon = garage.start()
    assert "corrupt" in garage.probe.expect("alerts", lambda a: a["key"] == "state")["message"]
    assert daemon.stop() == 0
    assert run(wattward("restore", backup, garage.state_dir)).returncode == 0
    assert stored(garage).wishes["left"].energy_kwh == 12


def test_a_shadow_daemon_decides_and_tells_systemd_but_commands_nothing(garage):
    address = str(garage.folder / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address)
        systemd.settimeout(TIMEOUT_S)
        secrets = {"WATTWARD_MQTT_USERNAME": "ann", "WATTWARD_MQTT_PASSWORD": "hush-hush"}
        daemon = garage.start("--shadow", "--http=127.0.0.1:0", NOTIFY_SOCKET=address, **secrets)
        assert [systemd.recv(1000) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
    garage.arrive("left", mode="now")
    garage.probe.expect("shadow", lambda b: b["setpoints"].get("left", {}).get("power_kw") == 11)
    assert daemon.stop() == 0
    stop_command = wattward("safe-state", garage.site_file, "--broker", garage.broker.url)
    assert run(stop_command, WATTWARD_SHADOW="1").returncode == 0
    garage.expect_status("offline")
    assert not [heard for heard in garage.probe.heard if heard.topic.endswith("/set")]
    assert daemon.logged("serving")
    assert "hush-hush" not in daemon.output


def test_safe_state_reaches_every_device_or_says_that_it_did_not(any_garage):
    garage = any_garage
    command = wattward("safe-state", garage.site_file)
    assert run(command, WATTWARD_BROKER=garage.broker.url).returncode == 0
    assert garage.probe.expect("charger/left/set")["power_kw"] == 2
    assert garage.probe.expect("charger/right/set")["power_kw"] == 0
    garage.broker.stop()
    failed = run([*command, "--timeout=0.1"], WATTWARD_BROKER=garage.broker.url)
    assert (failed.returncode, "was not sent" in failed.stderr) == (1, True)
