"""An MQTT broker for demos and tests, on loopback only. On site, use Mosquitto.

`python -m wattward.links.broker PORT` runs it. It ends with the process that started it.
"""

import asyncio
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from wattward.links.lifeline import die_with_parent

LOOPBACK = "127.0.0.1"
_START_TIMEOUT_S = 60.0


@contextmanager
def embedded_broker(port: int | None = None) -> Iterator[str]:
    """Run the broker in a process of its own. Yields its URL once it listens."""
    port = port or free_port()
    process = subprocess.Popen(broker_command(port), start_new_session=True)
    try:
        wait_until_listening(process, port)
        yield f"mqtt://{LOOPBACK}:{port}"
    finally:
        process.kill()  # it keeps nothing that would be worth a goodbye
        process.wait()


def broker_command(port: int) -> list[str]:
    return [sys.executable, "-P", "-m", "wattward.links.broker", str(port)]


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


def wait_until_listening(process: subprocess.Popen[bytes], port: int) -> None:
    deadline_s = time.monotonic() + _START_TIMEOUT_S
    while process.poll() is None and time.monotonic() < deadline_s:
        with socket.socket() as probe:
            if probe.connect_ex((LOOPBACK, port)) == 0:
                return
        time.sleep(0.02)
    raise RuntimeError(f"the broker did not start on {LOOPBACK}:{port}")


async def _serve(port: int) -> None:
    from amqtt.broker import Broker

    # amqtt's own defaults would let anyone in on every interface.
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    await Broker(config).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    die_with_parent(os.getppid())
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    logging.disable(logging.ERROR)  # amqtt reports every client that leaves abruptly as an error
    asyncio.run(_serve(int(sys.argv[1])))
