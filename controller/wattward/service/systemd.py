"""systemd's notification protocol: one datagram per message. See sd_notify(3)."""

import contextlib
import os
import socket


def notify(message: str) -> None:
    """Does nothing outside systemd. Never blocks and never fails."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    if address.startswith("@"):
        address = "\0" + address[1:]
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        sock.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, address)


def watchdog_s() -> float | None:
    """How long systemd waits for a sign of life, if it does."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return int(microseconds) / 1e6 if microseconds.isdecimal() else None
