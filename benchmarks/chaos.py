"""A long chaos run over Mosquitto: python benchmarks/chaos.py [--faults 200] [--seed 1]

Exits with 1 if a breaker trips, a request is lost or the site does not come back.
"""

import argparse
import contextlib
import io
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from rich.console import Console
from rich.progress import Progress

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from system.chaos_run import Report, run_chaos


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with (
        TemporaryDirectory() as folder,
        Progress(console=Console(stderr=True), transient=True) as bar,
        contextlib.redirect_stdout(io.StringIO()) as daemon_logs,
    ):
        task = bar.add_task("Faults", total=arguments.faults)
        report = run_chaos(
            Path(folder), arguments.faults, arguments.seed, lambda _: bar.advance(task)
        )
    if not report.passed:
        print(daemon_logs.getvalue(), file=sys.stderr)
    show(report)
    return 0 if report.passed else 1


def show(report: Report) -> None:
    kinds = ", ".join(f"{name} {count}" for name, count in sorted(report.faults.items()))
    print(f"Faults            {report.faults.total()} ({kinds})")
    print(f"Breaker trips     {report.breaker_trips}")
    print(f"Requests lost     {', '.join(report.lost_requests) or 0}")
    print(f"Not recovered     {', '.join(report.not_recovered) or 0}")
    print(f"Slowest recovery  {report.slowest_recovery_s:.1f} s of real time, from the strike")
    print(
        f"Above the rating  {report.overload_seconds:.0f} of {report.played_seconds:.0f} s played"
    )


if __name__ == "__main__":
    sys.exit(main())
