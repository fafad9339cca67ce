"""The real daemon as a process, over real brokers."""

import os
import signal
from pathlib import Path

import psutil
import pytest

from support.garage import LIMIT_KW, in_hours, solver_pid
from support.probe import Probe
from support.processes import eventually, is_gone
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
