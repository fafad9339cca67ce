"""Mosquitto or the embedded broker, on a free loopback port."""

import getpass
import os
import shutil
import subprocess

import pytest

from wattward.links.broker import LOOPBACK, broker_command, free_port, wait_until_listening

KINDS = ("embedded", "mosquitto")


def find_mosquitto(program="mosquitto"):
    """Skips the test where it is not installed, except in CI."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/usr/local/sbin")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


class Broker:
    """Runs inside a `with`. It can be stopped, and started again on the same port."""

    def __init__(self, kind, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self.process = None
        self._command = broker_command(self.port)
        if kind == "mosquitto":
            config = folder / f"mosquitto-{self.port}.conf"
            config.write_text(
                f"user {getpass.getuser()}\nlog_dest none\nset_tcp_nodelay true\n"
                f"max_queued_messages 20000\nlistener {self.port} {LOOPBACK}\n{settings}\n"
            )
            self._command = [find_mosquitto(), "-c", str(config)]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.process = subprocess.Popen(self._command)
        wait_until_listening(self.process, self.port)

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
