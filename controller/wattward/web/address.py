"""Where the daemon listens, and the note in the state directory by which others find it."""

import fcntl
import ipaddress
import json
import re
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wattward.errors import InputError

DEFAULT_ADDRESS = "127.0.0.1:8080"
NOTE_FILE = "http.json"
FORMAT = 1
_REACHED_AT = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def host_of(address: str) -> str:
    """Of HOST or HOST:PORT, in lower case and without brackets."""
    return re.sub(r":\d*$", "", address).strip("[]").lower()


def is_loopback(host: str) -> bool:
    """Any other name than localhost could come to mean anything."""
    return host == "localhost" or (is_numeric(host) and ipaddress.ip_address(host).is_loopback)


def is_numeric(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def listen(address: str, may_move: bool) -> socket.socket:
    """With `may_move`, any free port stands in for one that is taken. Raises `InputError`."""
    host, port = host_of(address), int(address.rpartition(":")[2])
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError, UnicodeError) as cause:
        if may_move:
            return listen(f"{address.rpartition(':')[0]}:0", may_move=False)
        problem = str(getattr(cause, "strerror", cause)).partition(" (while")[0]
        fix = "Choose another address with --http HOST:PORT, or none with --http off."
        raise InputError(f"--http: cannot listen on {address}: {problem}. {fix}") from None


def url_of(listener: socket.socket) -> str:
    """As seen from this machine."""
    host, port = listener.getsockname()[:2]
    host = _REACHED_AT.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


@contextmanager
def noted(state_dir: Path, url: str) -> Iterator[None]:
    """The note counts only while it is locked, so that of a killed daemon misleads no one."""
    path, draft = state_dir / NOTE_FILE, state_dir / f"{NOTE_FILE}.new"
    with draft.open("wb", buffering=0) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.write(json.dumps({"format": FORMAT, "url": url}).encode())
        draft.replace(path)
        yield
        with suppress(OSError):
            path.unlink()


def noted_url(state_dir: Path) -> str | None:
    """None unless a daemon is serving from this directory. Raises `InputError`."""
    path = state_dir / NOTE_FILE
    try:
        with path.open("rb") as file:
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                return None
            return str(json.loads(file.read(1024))["url"])
    except FileNotFoundError:
        return None
    except (OSError, ValueError, LookupError, TypeError) as cause:
        problem = cause.strerror if isinstance(cause, OSError) else "damaged"
        fix = "Run this as the daemon's user, or give the daemon's URL."
        raise InputError(f"{path}: cannot be read: {problem}. {fix}") from None
