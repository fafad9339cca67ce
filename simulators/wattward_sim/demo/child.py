"""Runs a `wattward` command as a process that cannot outlive the one that started it."""

import os
import runpy
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from wattward.links.lifeline import die_with_parent

_GRACE_S = 8.0
_LAST_LINES = 15


class ChildFailed(Exception):
    """The message holds the end of the child's log."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Child:
    command: str
    process: subprocess.Popen[bytes]
    output: Path
    log: Path

    def failure(self) -> ChildFailed:
        lines = self.log.read_text(errors="replace").splitlines()[-_LAST_LINES:]
        headline = f"wattward {self.command} ended with status {self.process.returncode}."
        return ChildFailed("\n".join([*lines, headline]), self.process.returncode)


@contextmanager
def child(
    folder: Path, command: str, arguments: Sequence[str | Path], **settings: str
) -> Iterator[Child]:
    """Its output and its log are files in `folder`. The user's own settings do not reach it."""
    output, log = folder / f"{command}.out", folder / f"{command}.log"
    environment = {key: text for key, text in os.environ.items() if not key.startswith("WATTWARD_")}
    with output.open("wb") as stdout, log.open("ab") as stderr:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid()), command, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            env=environment | settings,
            start_new_session=True,  # Ctrl-C is the parent's to answer
        )
    try:
        yield Child(command, process, output, log)
    finally:
        _end(process)


def _end(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


if __name__ == "__main__":
    die_with_parent(int(sys.argv.pop(1)))
    runpy.run_module("wattward", run_name="__main__")
