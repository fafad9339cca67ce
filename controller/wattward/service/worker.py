"""The solver's process, and the only one that imports cvxpy.

It reads pickled snapshots from standard input and answers each with a plan, or with the cause of
its failure as text. Its first answer, unasked, is None once it is ready.
"""

import os
import pickle
import pkgutil
import sys
from collections.abc import Callable
from typing import BinaryIO

from wattward.control.snapshot import Snapshot
from wattward.links.lifeline import die_with_parent
from wattward.planning.plan import Plan, PlanningError

Planner = Callable[[Snapshot], Plan]


def load_planner() -> Planner:
    """Solves a tiny MILP first, so that libraries that do not fit together show at the start."""
    import cvxpy as cp

    from wattward.control.outlook import plan_from

    count = cp.Variable(integer=True)
    cp.Problem(cp.Minimize(count), [count >= 0.5]).solve(solver=cp.HIGHS, threads=1)
    if count.value is None or round(float(count.value)) != 1:
        raise PlanningError("HiGHS fails its self-test; reinstall highspy")
    return plan_from


def serve(loader: str, questions: BinaryIO, answers: BinaryIO) -> None:
    def answer(value: Plan | str | None) -> None:
        answers.write(pickle.dumps(value))
        answers.flush()

    try:
        planner: Planner = pkgutil.resolve_name(loader)()
    except Exception as error:
        answer(_cause(error))
        return
    answer(None)
    while True:
        try:
            snapshot = pickle.load(questions)
        except EOFError:
            return
        try:
            answer(planner(snapshot))
        except Exception as error:
            answer(_cause(error))


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, PlanningError) else f"{error!r:.200}"


if __name__ == "__main__":
    die_with_parent(int(sys.argv[1]))
    os.nice(5)  # the fast loop comes first
    private_stdout = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    serve(sys.argv[2], sys.stdin.buffer, private_stdout)
