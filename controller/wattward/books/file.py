"""The books in SQLite. Each call is one transaction on a connection of its own.

A batch is written together with the running state that it leads to. So whatever a crash leaves,
the books go on from a point at which both agree.
"""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields
from operator import attrgetter
from pathlib import Path

from pydantic import TypeAdapter

from wattward.books.month import MonthBook
from wattward.books.records import LATEST, SUMMED, Batch, Line, Month, Quarter, Running
from wattward.errors import InputError
from wattward.site.grid import Grid
from wattward.site.model import Site
from wattward.site.tariff import Tariff
from wattward.store.database import Corrupt, require_format

BOOKS_FILE = "books.db"
FORMAT = 1
KEPT_QUARTERS = 96 * (3 * 365 + 32)  # by count, so that a wrong clock erases nothing
_APPLICATION_ID = int.from_bytes(b"WATB")
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)

_QUARTER, _LINE = ([field.name for field in fields(record)] for record in (Quarter, Line))
_SCHEMA = (
    f"CREATE TABLE quarters (start_s INTEGER PRIMARY KEY, {', '.join(_QUARTER[1:])})",
    f"CREATE TABLE lines ({', '.join(_LINE)})",
    "CREATE INDEX lines_by_month ON lines (month)",
    "CREATE TABLE terms (month TEXT PRIMARY KEY, json TEXT NOT NULL)",
    "CREATE TABLE running (id INTEGER PRIMARY KEY, json_zlib BLOB NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)
_MERGES = [f"{name} = {name} + excluded.{name}" for name in SUMMED]
_MERGES += [f"{name} = coalesce(excluded.{name}, {name})" for name in LATEST]
_ADD_QUARTER = (
    f"INSERT INTO quarters ({', '.join(_QUARTER)}) VALUES ({', '.join('?' * len(_QUARTER))})"
    f" ON CONFLICT (start_s) DO UPDATE SET {', '.join(_MERGES)}"
)
_ADD_LINE = f"INSERT INTO lines ({', '.join(_LINE)}) VALUES ({', '.join('?' * len(_LINE))})"


@dataclass(frozen=True, slots=True)
class Terms:
    """What billing a month needs of the site file, which may change later."""

    timezone: str
    currency: str
    peak_price_per_kw: float
    contracted_kw: float | None
    fine_per_kw: float

    @staticmethod
    def of(site: Site) -> "Terms":
        peak = site.tariff.peak_price_per_kw, site.tariff.contracted_kw, site.tariff.fine_per_kw
        return Terms(site.timezone, site.currency, *peak)

    def as_site(self) -> Site:
        tariff = Tariff(
            peak_price_per_kw=self.peak_price_per_kw,
            contracted_kw=self.contracted_kw,
            fine_per_kw=self.fine_per_kw,
        )
        grid, zone = Grid(max_import_kw=0), self.timezone
        return Site(name="books", timezone=zone, currency=self.currency, grid=grid, tariff=tariff)


_RUNNING, _TERMS = TypeAdapter(Running), TypeAdapter(Terms)


class BooksFile:
    """Every method raises `Corrupt`, or `InputError` if the file is out of reach or too new."""

    def __init__(self, state_dir: Path) -> None:
        self.path = state_dir / BOOKS_FILE

    def open(self) -> Running:
        """Check the file, or create it."""
        with self._transaction(writes=True) as database:
            if (verdict := database.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise Corrupt(verdict)
            return _running(database)

    def write(self, site: Site, running: Running, batch: Batch) -> None:
        month = Month.at(running.seen_s or 0.0, site.zone).name
        months = {month} | {line.month for line in batch.lines}
        terms = _TERMS.dump_json(Terms.of(site)).decode()
        with self._transaction(writes=True) as database:
            database.executemany(_ADD_QUARTER, map(attrgetter(*_QUARTER), batch.quarters.values()))
            database.executemany(_ADD_LINE, map(attrgetter(*_LINE), batch.lines))
            database.execute("DELETE FROM terms WHERE month = ? AND json != ?", (month, terms))
            rows = [(name, terms) for name in months]
            database.executemany("INSERT OR IGNORE INTO terms VALUES (?, ?)", rows)
            _save(database, running)

    def prune(self, site: Site) -> None:
        """Erase the months that begin before the oldest quarter hour to keep."""
        newest_first = "SELECT start_s FROM quarters ORDER BY start_s DESC LIMIT 1 OFFSET ?"
        with self._transaction(writes=True) as database:
            if row := database.execute(newest_first, (KEPT_QUARTERS,)).fetchone():
                month = Month.at(row[0], site.zone)
                database.execute("DELETE FROM quarters WHERE start_s < ?", (month.end_s,))
                database.execute("DELETE FROM lines WHERE month <= ?", (month.name,))
                database.execute("DELETE FROM terms WHERE month <= ?", (month.name,))

    def quarters(self, start_s: float, end_s: float) -> list[Quarter]:
        with self._transaction() as database:
            return _quarters(database, start_s, end_s)

    def months(self) -> list[str]:
        with self._transaction() as database:
            return [name for (name,) in database.execute("SELECT month FROM terms ORDER BY 1")]

    def month(self, name: str) -> MonthBook | None:
        """As of the last write, with the cars that are still here."""
        with self._transaction() as database:
            row = database.execute("SELECT json FROM terms WHERE month = ?", (name,)).fetchone()
            if row is None:
                return None
            site = _TERMS.validate_json(row[0]).as_site()
            month = Month.named(name, site.zone)
            quarters = _quarters(database, month.start_s, month.end_s)
            query = f"SELECT {', '.join(_LINE)} FROM lines WHERE month = ?"
            rows, stays = database.execute(query, (name,)).fetchall(), _running(database).stays
        present = (stay.line for stay in stays.values() if stay.line.month == name)
        lines = [Line(*row) for row in rows]
        lines += [line for line in present if line.charged_kwh or line.discharged_kwh]
        return MonthBook(site, month, quarters, lines)

    def forget(self, driver: str) -> int:
        """Take a name off its lines, and return their number. The daemon must be stopped."""
        with self._transaction(writes=True) as database:
            running = _running(database)
            present = [stay.line for stay in running.stays.values() if stay.line.driver == driver]
            for line in present:
                line.driver = None
            _save(database, running)
            past = database.execute("UPDATE lines SET driver = NULL WHERE driver = ?", (driver,))
            return past.rowcount + len(present)

    @contextmanager
    def _transaction(self, writes: bool = False) -> Iterator[sqlite3.Connection]:
        # A reader too may have to roll back what a crash has left.
        address = f"{self.path.resolve().as_uri()}?mode={'rwc' if writes else 'rw'}"
        try:
            with closing(sqlite3.connect(address, uri=True)) as database, database:
                database.execute("PRAGMA secure_delete = ON")
                database.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
                if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    for statement in _SCHEMA:
                        database.execute(statement)
                require_format(database, self.path, _APPLICATION_ID, FORMAT)
                yield database
        except sqlite3.Error as cause:
            if getattr(cause, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF in _DAMAGED:
                raise Corrupt(str(cause)) from None
            raise InputError(f"{self.path}: {cause}. Check the disk and the owner.") from None
        except (zlib.error, ValueError, TypeError):
            raise Corrupt("its contents cannot be read") from None


def _quarters(database: sqlite3.Connection, start_s: float, end_s: float) -> list[Quarter]:
    query = f"SELECT {', '.join(_QUARTER)} FROM quarters WHERE start_s >= ? AND start_s < ?"
    return [Quarter(*row) for row in database.execute(f"{query} ORDER BY 1", (start_s, end_s))]


def _running(database: sqlite3.Connection) -> Running:
    row = database.execute("SELECT json_zlib FROM running").fetchone()
    return _RUNNING.validate_json(zlib.decompress(row[0])) if row else Running()


def _save(database: sqlite3.Connection, running: Running) -> None:
    packed = zlib.compress(_RUNNING.dump_json(running))
    database.execute("INSERT OR REPLACE INTO running VALUES (0, ?)", (packed,))
