"""A backup carries the books and every other database of the state directory."""

import sqlite3
from contextlib import closing

import pytest

from books.bookkeeping import SLOW, kept, overview
from rig import START, make_site
from wattward.errors import InputError
from wattward.store.backup import back_up, restore
from wattward.store.keeper import open_keeper

SITE = make_site(control=SLOW)


@pytest.fixture
def directory(tmp_path):
    with open_keeper(tmp_path / "state") as keeper:
        keeper.save(keeper.stored.state, START, 0.0, everything=True)
    kept(tmp_path / "state", [overview(SITE, START + s, load_kw=4) for s in (0, 900)])
    return tmp_path / "state"


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def test_the_books_and_a_database_in_use_come_back(directory):
    backup = directory / "backup.db"
    with closing(sqlite3.connect(directory / "drivers.db")) as drivers:
        drivers.executescript(
            "PRAGMA journal_mode = WAL; CREATE TABLE links (id); INSERT INTO links VALUES (7);"
        )
        for _ in range(2):
            back_up(directory, backup)
        drivers.executescript("DELETE FROM links;")
    kept(directory, [overview(SITE, START + s, load_kw=4) for s in (900, 1800)])

    for target in (directory, directory.with_name("new")):
        restore(backup, target)
        assert kept(target, [overview(SITE, START + 900)]).totals().import_kwh == 1
        with closing(sqlite3.connect(target / "drivers.db")) as drivers:
            assert drivers.execute("SELECT id FROM links").fetchall() == [(7,)]
    assert {path.name for path in target.glob("*.db")} == {"books.db", "drivers.db"}
    assert len(list(directory.glob("*.replaced-*[0-9]"))) == 3


@pytest.mark.parametrize("damage", ["content_zlib = x'00'", "name = '../books.db'"])
def test_a_damaged_backup_restores_nothing(directory, tmp_path, damage):
    back_up(directory, backup := tmp_path / "backup")
    with closing(sqlite3.connect(backup)) as database:
        database.executescript(f"UPDATE files SET {damage};")
    before = contents(directory)
    with pytest.raises(InputError, match="damaged"):
        restore(backup, directory)
    assert contents(directory) == before


def test_damaged_books_do_not_replace_a_good_backup(directory, tmp_path):
    back_up(directory, backup := tmp_path / "backup")
    before = backup.read_bytes()
    (directory / "books.db").write_bytes(b"ruined" * 1000)
    with pytest.raises(InputError, match=r"books\.db: cannot be backed up"):
        back_up(directory, backup)
    assert backup.read_bytes() == before
