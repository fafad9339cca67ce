"""The state directory, which one process at a time may write to."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from wattward.errors import InputError

STATE_FILE = "state.sqlite3"


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Create the directory and hold it. The kernel lets go however the process ends."""
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (directory / "lock").open("a")
    except OSError as cause:
        fix = "Choose a state directory that this user may write to."
        raise InputError(f"{directory}: cannot be used: {cause.strerror}. {fix}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            fix = "Stop it first, or choose another state directory."
            raise InputError(f"{directory}: in use by a running daemon. {fix}") from None
        yield


def set_aside(path: Path, label: str) -> Path:
    """Rename a database together with its log, which a new file of that name must not inherit."""
    aside = path.with_name(f"{path.name}.{label}-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}")
    for suffix in ("-wal", "-shm", "-journal", ""):
        if (file := Path(f"{path}{suffix}")).exists():
            file.rename(f"{aside}{suffix}")
    return aside
