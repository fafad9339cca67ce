"""The other databases of the state directory (`*.db`), as a backup carries them."""

import os
import sqlite3
import zlib
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from wattward.errors import InputError
from wattward.store.database import APPLICATION_ID, Corrupt

_SUFFIX = ".db"


def pack(directory: Path) -> dict[str, bytes]:
    """A consistent, compressed copy of each, by name. Works beside a running daemon."""
    packed = {}
    for path in sorted(filter(Path.is_file, directory.glob(f"*{_SUFFIX}"))):
        try:
            if content := _snapshot(path):
                packed[path.name] = zlib.compress(content)
        except (sqlite3.Error, Corrupt) as cause:
            fix = "Check the disk and the owner, or move the file away."
            raise InputError(f"{path}: cannot be backed up: {cause}. {fix}") from None
    return packed


def add_to(backup: sqlite3.Connection, packed: Mapping[str, bytes]) -> None:
    with backup:
        backup.execute("CREATE TABLE files (name TEXT PRIMARY KEY, content_zlib BLOB NOT NULL)")
        backup.executemany("INSERT INTO files VALUES (?, ?)", packed.items())


def carried_by(backup: Path) -> dict[str, bytes]:
    """Raises `Corrupt`."""
    try:
        with closing(_connect(backup, "immutable=1")) as database:
            if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'files'").fetchone():
                return {}
            packed = dict(database.execute("SELECT name, content_zlib FROM files"))
    except sqlite3.Error as cause:
        raise Corrupt(str(cause)) from None
    for name in map(str, packed):
        if Path(name).name != name or not name.endswith(_SUFFIX) or not name.isprintable():
            raise Corrupt(f"{name!r:.80} is no name for a database")
    return packed


def unpack(packed: bytes, path: Path) -> None:
    """Raises `Corrupt` if the checksum is wrong."""
    try:
        content = zlib.decompress(packed)
    except (zlib.error, TypeError) as cause:
        raise Corrupt(str(cause)) from None
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _snapshot(path: Path) -> bytes | None:
    """None for an empty file, and for a backup that was put here under such a name."""
    with closing(_connect(path, "mode=rw")) as database:  # it may have a crash to roll back
        database.execute("BEGIN")
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            return None
        if database.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID:
            return None
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise Corrupt(verdict)
        return database.serialize()


def _connect(path: Path, options: str) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True)
