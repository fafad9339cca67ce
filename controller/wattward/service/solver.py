"""Runs the planner in a process that can be killed, since HiGHS can overrun its own time limit.

A thread of its own does all the waiting: for the process to start, to read and to answer.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue

import numpy as np
import structlog

from wattward.control.snapshot import Snapshot
from wattward.planning.plan import Plan, PlanningError

PLANNER = "wattward.service.worker:load_planner"
SOLVES_PER_PROCESS = 1000  # cvxpy holds on to memory
_START_DEADLINE_S = 120.0
_RESTART_PAUSE_S = 10.0

log = structlog.get_logger()


class Solver:
    """`report` gets a plan, a failure, or None when the solver is ready for the next snapshot."""

    def __init__(
        self,
        report: Callable[[Plan | PlanningError | None], object],
        evidence: Path | None = None,
        loader: str = PLANNER,
        solves_per_process: int = SOLVES_PER_PROCESS,
    ) -> None:
        """The first snapshot of each run of failures is kept in `evidence`, as a pickle."""
        self._report, self._evidence, self._loader = report, evidence, loader
        self._solves_per_process = solves_per_process
        self._snapshots: SimpleQueue[Snapshot | None] = SimpleQueue()
        self._closed = threading.Event()
        self._worker: _Worker | None = None
        self._failing = False
        self._thread = threading.Thread(target=self._run, name="solver", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def submit(self, snapshot: Snapshot) -> None:
        """Returns at once. Call it once for each report of readiness."""
        self._snapshots.put(snapshot)

    def close(self) -> None:
        self._closed.set()
        self._snapshots.put(None)
        if self._worker:
            self._worker.kill()
        self._thread.join(5)

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                with contextlib.closing(_Worker(self._loader)) as self._worker:
                    self._worker.ask(None, _START_DEADLINE_S)
                    log.info("solver ready", pid=self._worker.pid)
                    self._serve(self._worker)
            except (PlanningError, OSError) as cause:
                self._report(PlanningError(f"the solver does not start: {cause}"))
                self._closed.wait(_RESTART_PAUSE_S)

    def _serve(self, worker: "_Worker") -> None:
        for _ in range(self._solves_per_process):
            self._report(None)
            if (snapshot := self._snapshots.get()) is None:
                return
            self._report(self._solve(worker, snapshot))
            if not worker.is_alive:
                return

    def _solve(self, worker: "_Worker", snapshot: Snapshot) -> Plan | PlanningError:
        question = b""
        try:
            question = pickle.dumps(snapshot)
            plan = _usable(worker.ask(question, snapshot.site.planner.deadline_seconds), snapshot)
        except Exception as cause:
            if self._evidence and not self._failing and not self._closed.is_set():
                with contextlib.suppress(OSError):
                    self._evidence.write_bytes(question)
            self._failing = True
            return PlanningError(str(cause))
        self._failing = False
        return plan


class _Worker:
    """A fresh interpreter, never a fork: HiGHS and the daemon's threads do not survive one."""

    def __init__(self, loader: str) -> None:
        private = ("WATTWARD_MQTT_", "WATTWARD_BROKER", "NOTIFY_SOCKET")
        environment = {key: text for key, text in os.environ.items() if not key.startswith(private)}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "wattward.service.worker", str(os.getpid()), loader],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            process_group=0,  # Ctrl-C is the daemon's to answer
        )
        self.pid = self._process.pid

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, question: bytes | None, deadline_s: float) -> object:
        """Raises `PlanningError`. The kill at the deadline also ends a write that is stuck."""
        process = self._process
        assert process.stdin
        assert process.stdout
        timer = threading.Timer(deadline_s, self.kill)
        timer.daemon = True
        timer.start()
        try:
            if question:
                process.stdin.write(question)
                process.stdin.flush()
            answer = pickle.load(process.stdout)
        except Exception:
            overdue = timer.finished.wait(0.1)  # set just after its kill
            self.close()
            late = f"no answer within {deadline_s:g} s"
            raise PlanningError(late if overdue else "the solver's process died") from None
        finally:
            timer.cancel()
        if isinstance(answer, str):
            raise PlanningError(answer)
        return answer

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with contextlib.suppress(OSError):
                pipe.close()


def _usable(answer: object, snapshot: Snapshot) -> Plan:
    """The planner checks the physics. This checks that the fast loop can follow it at all."""
    if isinstance(answer, Plan) and answer.step_at(snapshot.now_s) is not None:
        steps_s = np.diff(answer.edges_s)
        series = (answer.grid_kw, answer.load_kw, *answer.power_kw.values())
        whole = all(kw.shape == steps_s.shape and np.isfinite(kw).all() for kw in series)
        if whole and (steps_s > 0).all():
            return answer
    raise PlanningError("the solver's answer is not a usable plan")
