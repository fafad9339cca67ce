"""Each charger's link and routine: in memory for reading, and in `drivers.db` for good."""

import hashlib
import secrets
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from wattward.errors import InputError
from wattward.store.database import Corrupt, require_format
from wattward.store.directory import set_aside
from wattward.web.drivers.routine import Routine

DRIVERS_FILE = "drivers.db"
FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"WATD")
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_SCHEMA = f"""
    BEGIN;
    CREATE TABLE links (charger TEXT PRIMARY KEY, secret TEXT NOT NULL, routine_json TEXT);
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


class Unwritten(Exception):
    """A change could not be stored, and so was not made."""


@dataclass(frozen=True, slots=True, repr=False)
class Link:
    charger: str
    secret: str
    routine: Routine | None = None


class Register:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / DRIVERS_FILE
        self.links: dict[str, Link] = {}  # by charger
        self._chargers: dict[bytes, str] = {}  # by digest, so that a look-up's time tells nothing
        self._is_usable = True

    def open(self) -> str | None:
        """Returns what is wrong. Control goes on without links, whatever the file holds."""
        try:
            try:
                self._remember(self._read())
            except Corrupt:
                aside = set_aside(self._path, "corrupt")
                return f"drivers' links were corrupt; make new ones. The old file is {aside.name}"
        except (InputError, sqlite3.Error, OSError) as cause:
            self._is_usable = False
            return f"drivers' links cannot be read from {DRIVERS_FILE}: {cause}"
        return None

    def find(self, secret: str) -> Link | None:
        link = self.links.get(self._chargers.get(_digest(secret), ""))
        return link if link and link.secret == secret else None

    def create(self, chargers: Iterable[str]) -> None:
        """A charger that has a link keeps it."""
        missing = {name for name in chargers if name not in self.links}
        self._store([Link(name, secrets.token_urlsafe(16)) for name in missing])

    def set_routine(self, link: Link, routine: Routine | None) -> None:
        self._store([replace(link, routine=routine)])

    def revoke(self, charger: str) -> None:
        """The routine goes with the link."""
        if link := self.links.get(charger):
            self._write("DELETE FROM links WHERE charger = ?", [(charger,)])
            del self.links[charger], self._chargers[_digest(link.secret)]

    def _store(self, links: list[Link]) -> None:
        rows = [(x.charger, x.secret, x.routine and x.routine.model_dump_json()) for x in links]
        self._write("INSERT OR REPLACE INTO links VALUES (?, ?, ?)", rows)
        self._remember(links)

    def _remember(self, links: list[Link]) -> None:
        self.links |= {link.charger: link for link in links}
        self._chargers |= {_digest(link.secret): link.charger for link in links}

    def _read(self) -> list[Link]:
        if not self._path.exists():
            return []
        try:
            with closing(sqlite3.connect(self._path)) as database:
                if _is_blank(database):
                    return []
                require_format(database, self._path, _APPLICATION_ID, FORMAT)
                rows = database.execute("SELECT charger, secret, routine_json FROM links")
                return [_link(*row) for row in rows]
        except sqlite3.Error as cause:
            if getattr(cause, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF in _DAMAGED:
                raise Corrupt(str(cause)) from None
            raise
        except (ValidationError, UnicodeError):
            raise Corrupt("a routine or a name cannot be read") from None

    def _write(self, statement: str, rows: Sequence[tuple[object, ...]]) -> None:
        if not self._is_usable:
            raise Unwritten(f"{DRIVERS_FILE} could not be read at the start")
        try:
            self._path.touch(0o600)
            with closing(sqlite3.connect(self._path, timeout=1)) as database, database:
                database.execute("PRAGMA secure_delete = ON")
                if _is_blank(database):
                    database.executescript(_SCHEMA)
                database.executemany(statement, rows)
        except (sqlite3.Error, OSError) as cause:
            raise Unwritten(getattr(cause, "strerror", None) or str(cause)) from None


def _link(charger: object, secret: object, routine_json: str | None) -> Link:
    if not (isinstance(charger, str) and isinstance(secret, str) and len(secret) >= 16):
        raise Corrupt("a link is incomplete")
    return Link(
        charger, secret, Routine.model_validate_json(routine_json) if routine_json else None
    )


def _is_blank(database: sqlite3.Connection) -> bool:
    return not database.execute("SELECT 1 FROM sqlite_master").fetchone()


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()
