"""Starts and ends processes, and waits for things without assuming how fast they are."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import psutil

TIMEOUT_S = 60


def eventually(find, timeout_s=TIMEOUT_S):
    """The first result of `find` that is true."""
    deadline_s = time.monotonic() + timeout_s
    while not (found := find()):
        assert time.monotonic() < deadline_s, f"still waiting after {timeout_s} s"
        time.sleep(0.01)
    return found


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wattward(*arguments):
    return [sys.executable, "-m", "wattward", *map(str, arguments)]


def clean_environment(**extra):
    """Without the settings of whoever runs the tests, which could name a real broker."""
    own = ("WATTWARD_", "NOTIFY_SOCKET", "WATCHDOG_")
    return {key: text for key, text in os.environ.items() if not key.startswith(own)} | extra


def run(command, **environment):
    environment = clean_environment(**environment)
    return subprocess.run(
        command, capture_output=True, text=True, env=environment, timeout=TIMEOUT_S
    )


class Process:
    """Runs in the background with its output in a file. Leaving the `with` ends it and its own."""

    def __init__(self, command, log_file, **environment):
        self.log_file = log_file
        with log_file.open("wb") as log:
            self.popen = subprocess.Popen(
                command, stdout=log, stderr=log, env=clean_environment(**environment)
            )
        self.pid = self.popen.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.is_running:
            family = psutil.Process(self.pid).children(recursive=True)
            self.stop(signal.SIGKILL)
            for member in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
        print(self.output[-5000:])  # pytest shows it if the test failed

    @property
    def is_running(self):
        return self.popen.poll() is None

    @property
    def output(self):
        return self.log_file.read_text()

    def logged(self, event):
        """The JSON log lines with this event."""
        whole_lines = self.output.split("\n")[:-1]
        lines = [json.loads(line) for line in whole_lines if line.startswith("{")]
        return [line for line in lines if line["event"] == event]

    def send(self, number):
        self.popen.send_signal(number)

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status."""
        self.send(number)
        return self.popen.wait(TIMEOUT_S)
