"""The state file: named parts in SQLite, each compressed, which also gives it a checksum."""

import sqlite3
import zlib
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from wattward.errors import InputError

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"WATT")
_OUT_OF_REACH = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_BUSY)


class Corrupt(Exception):
    """The file is damaged, or is no state file."""


def read_parts(path: Path) -> dict[str, bytes]:
    """The last complete save. Changes nothing, and works beside a running daemon.

    Raises `Corrupt`, or `InputError` for a file that may well be sound but cannot be used.
    """
    try:
        try:
            return _read(path, "mode=ro")
        except sqlite3.OperationalError:
            # On a full or read-only disk SQLite cannot create the index of its log. The log may
            # hold the newest saves, so it is skipped only if empty; else the index goes in memory.
            log = Path(f"{path}-wal")
            if log.exists() and log.stat().st_size:
                return _read(path, "mode=rw", exclusive=True)
            return _read(path, "immutable=1")
    except (sqlite3.DatabaseError, zlib.error, TypeError, UnicodeError) as cause:
        if getattr(cause, "sqlite_errorcode", 0) & 0xFF in _OUT_OF_REACH:
            raise InputError(f"{path}: {cause}. Check the path, its owner and the disk.") from None
        raise Corrupt(str(cause)) from None


def connect(path: Path) -> sqlite3.Connection:
    """Open for writing, and create the file if need be."""
    database = sqlite3.connect(path, check_same_thread=False)
    try:
        database.executescript(f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = FULL;
            BEGIN;
            CREATE TABLE IF NOT EXISTS parts (name TEXT PRIMARY KEY, json_zlib BLOB NOT NULL);
            PRAGMA application_id = {APPLICATION_ID};
            PRAGMA user_version = {FORMAT};
            COMMIT;
        """)
    except sqlite3.Error:
        database.close()
        raise
    return database


def write_parts(database: sqlite3.Connection, parts: Mapping[str, bytes]) -> None:
    """All of them or none."""
    rows = [(name, zlib.compress(json)) for name, json in parts.items()]
    with database:
        database.executemany(
            "INSERT INTO parts VALUES (?, ?)"
            " ON CONFLICT (name) DO UPDATE SET json_zlib = excluded.json_zlib",
            rows,
        )


def require_format(
    database: sqlite3.Connection, path: Path, application_id: int, newest: int
) -> None:
    """Raises `Corrupt` for another kind of file, and `InputError` for one of a later release."""
    if database.execute("PRAGMA application_id").fetchone()[0] != application_id:
        raise Corrupt("not a Wattward state file")
    if (found := database.execute("PRAGMA user_version").fetchone()[0]) > newest:
        raise InputError(
            f"{path}: has format {found}, and this version of Wattward reads up to {newest}. "
            "Upgrade Wattward, or move the file away and restore an older backup."
        )


def _read(path: Path, options: str, exclusive: bool = False) -> dict[str, bytes]:
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{options}", uri=True)) as database:
        if exclusive:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("BEGIN")
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            return {}  # created, and ended before the first save
        require_format(database, path, APPLICATION_ID, FORMAT)
        if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise Corrupt(verdict)
        rows = database.execute("SELECT name, json_zlib FROM parts").fetchall()
    return {name: zlib.decompress(blob) for name, blob in rows}
