"""Keeps the controller's state on disk, without ever making the caller wait for the disk."""

import math
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import structlog

from wattward.control.state import State
from wattward.store import database
from wattward.store.directory import STATE_FILE, locked, set_aside
from wattward.store.parts import Splitter, Stored, join

BATCH_S = 60.0
PROMPT_PAUSE_S = 0.25  # the least time between two saves
_RETRY_S = 2.0
_CLOSE_TIMEOUT_S = 10.0

log = structlog.get_logger()


@contextmanager
def open_keeper(directory: Path) -> Iterator["Keeper"]:
    """Raises `InputError` if another daemon holds the directory, or its format is newer."""
    with locked(directory):
        keeper = Keeper(directory / STATE_FILE)
        try:
            yield keeper
        finally:
            keeper.close()


class Keeper:
    def __init__(self, path: Path) -> None:
        self.set_aside: Path | None = None  # where a corrupt file was moved to
        try:
            parts = database.read_parts(path) if path.exists() else {}
            self.stored = join(parts)
        except database.Corrupt as cause:
            parts, self.stored, self.set_aside = {}, Stored(State()), set_aside(path, "corrupt")
            log.warning("corrupt state set aside", file=str(self.set_aside), problem=str(cause))
        self._splitter, self._writer = Splitter(parts), _Writer(path)
        self._saved_s = -math.inf

    @property
    def fault(self) -> str | None:
        """Why saving fails, for as long as it does."""
        return self._writer.fault

    def due_s(self, promptly: bool) -> float:
        """When to save next, in monotonic time."""
        return self._saved_s + (PROMPT_PAUSE_S if promptly else BATCH_S)

    def save(
        self, state: State, now_s: float, monotonic_s: float, everything: bool = False
    ) -> None:
        self._saved_s = monotonic_s
        self._writer.submit(self._splitter.changes(state, now_s, monotonic_s, everything))

    def close(self) -> None:
        self._writer.close()


class _Writer:
    """Writes on a thread of its own. What waits is at most the newest version of each part."""

    def __init__(self, path: Path) -> None:
        self.fault: str | None = None
        self._path = path
        self._database: sqlite3.Connection | None = None
        self._waiting: dict[str, bytes] = {}
        self._changed = threading.Condition()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="store", daemon=True)
        self._thread.start()

    def submit(self, parts: dict[str, bytes]) -> None:
        with self._changed:
            self._waiting |= parts
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        unwritten: dict[str, bytes] = {}
        closing = False
        while not closing:
            with self._changed:
                timeout_s = _RETRY_S if unwritten else None
                self._changed.wait_for(lambda: self._waiting or self._closing, timeout_s)
                unwritten, self._waiting, closing = unwritten | self._waiting, {}, self._closing
            if unwritten and self._write(unwritten):
                unwritten = {}
        self._disconnect()

    def _write(self, parts: dict[str, bytes]) -> bool:
        try:
            self._database = self._database or database.connect(self._path)
            database.write_parts(self._database, parts)
        except sqlite3.Error as cause:
            self.fault = f"the state cannot be saved: {cause}"
            self._disconnect()
            return False
        self.fault = None
        return True

    def _disconnect(self) -> None:
        if self._database:
            self._database.close()
        self._database = None
