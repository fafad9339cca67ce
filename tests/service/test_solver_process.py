import os
import pickle
import signal
from dataclasses import replace
from pathlib import Path
from queue import SimpleQueue

import numpy as np
import pytest

from support import planners
from support.processes import TIMEOUT_S, is_gone
from wattward.control.controller import Controller
from wattward.planning.plan import Plan
from wattward.series.slots import Slots
from wattward.service.solver import Solver
from wattward.site.model import Site


def snapshot(cue, deadline_s=TIMEOUT_S):
    site = Site(name="s", grid={"max_import_kw": 9}, planner={"deadline_seconds": deadline_s})
    return replace(Controller(site).snapshot(1e9), now_s=cue)


class Bench:
    def __init__(self, loader="support.planners:load", **options):
        self._news = SimpleQueue()
        self.solver = Solver(self._news.put, loader=loader, **options)

    def __enter__(self):
        self.solver.start()
        return self

    def __exit__(self, *_):
        self.solver.close()

    def next(self):
        return self._news.get(timeout=TIMEOUT_S)

    def solve(self, snapshot):
        assert self.next() is None
        self.solver.submit(snapshot)
        return self.next()

    def pid(self):
        return int(self.solve(snapshot(planners.WORKS)).cost)


@pytest.fixture(autouse=True)
def _let_the_worker_find_the_planners(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(planners.__file__).parents[1]), prepend=os.pathsep)


def test_a_wrong_answer_is_refused_and_the_first_input_is_kept(tmp_path):
    with Bench(evidence=tmp_path / "failed") as bench:
        pid = bench.pid()
        assert str(bench.solve(snapshot(planners.FAILS))) == "no solution"
        assert "KeyError" in str(bench.solve(snapshot(planners.CRASHES)))
        assert "not a usable plan" in str(bench.solve(snapshot(planners.LIES)))
        assert isinstance(bench.solve(snapshot(planners.CHATS)), Plan)
        assert bench.pid() == pid
    assert pickle.loads((tmp_path / "failed").read_bytes()).now_s == planners.FAILS
    assert is_gone(pid)


@pytest.mark.parametrize(
    ("question", "cause"),
    [(snapshot(planners.HANGS, 0.2), "no answer within 0.2 s"), (snapshot(planners.DIES), "died")],
)
def test_a_hung_or_dead_process_is_replaced(question, cause):
    with Bench() as bench:
        first = bench.pid()
        assert cause in str(bench.solve(question))
        assert is_gone(first)
        assert bench.pid() != first


def test_a_snapshot_that_the_process_never_reads_holds_nobody_up():
    larger_than_a_pipe = {"pv": Slots(np.arange(100_001.0), np.zeros(100_000))}
    with Bench() as bench:
        os.kill(bench.pid(), signal.SIGSTOP)
        question = replace(snapshot(planners.WORKS, 0.2), forecasts=larger_than_a_pipe)
        assert "no answer" in str(bench.solve(question))


def test_the_process_is_recycled():
    with Bench(solves_per_process=2) as bench:
        first, second, third = (bench.pid() for _ in range(3))
        assert first == second != third
        assert is_gone(first)


def test_a_solver_that_cannot_start_says_why():
    with Bench("support.planners:load_broken") as bench:
        assert "no solver here" in str(bench.next())
