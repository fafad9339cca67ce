"""Planning speed side by side: python benchmarks/speed/compare.py CASE... [--runs 3]

Each contestant runs in a process of its own, on one thread. EMHASS is installed into its own
environment on first use, since it pins another cvxpy. `--copies 10` repeats a case's chargers,
stays and ratings ten times over.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import venv
from pathlib import Path

from contestants import CONTESTANTS, emhass_input, load

HERE = Path(__file__).parent
EMHASS = "emhass==0.18.7"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="+")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--copies", type=int, default=1)
    parser.add_argument("--skip", action="append", default=[], choices=[*CONTESTANTS, "emhass"])
    parser.add_argument("--emhass-venv", type=Path, default=Path("build/emhass"))
    args = parser.parse_args()
    print("| Case | Contestant | First plan, s | Re-plan, s | Peak MB | Above the LP bound |")
    print("|---|---|---|---|---|---|")
    for case in args.cases:
        bound = None
        for name in (name for name in (*CONTESTANTS, "emhass") if name not in args.skip):
            if (result := contest(name, case, args)) is None:
                continue
            bound = result["cost"] if name == "lp" else bound
            above = share_above(result["cost"], bound)
            first, again = (median(result[key]) for key in ("first_s", "again_s"))
            cells = (case.name, name, first, again, f"{result['peak_mb']:.0f}", above)
            print(f"| {' | '.join(cells)} |", flush=True)


def share_above(cost, bound):
    if cost is None:
        return "no plan"
    return "-" if bound is None else f"{(cost - bound) / abs(bound):z.3%}"


def contest(name, case, args):
    text = None
    command = [sys.executable, HERE / "contestants.py", name, case, args.copies, args.runs]
    if name == "emhass":
        if (problem := emhass_input(*load(case, args.copies))) is None:
            return None
        text = json.dumps(problem)
        command = [emhass_python(args.emhass_venv), "-Wignore", HERE / "emhass_peer.py", args.runs]
    done = subprocess.run(
        list(map(str, command)),
        input=text,
        text=True,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def emhass_python(folder):
    python = folder / "bin" / "python"
    if not (folder / "bin" / "emhass").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", EMHASS], check=True)
    return python


def median(seconds):
    return f"{statistics.median(seconds):.3f}" if seconds else "-"


if __name__ == "__main__":
    main()
