import signal
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from pydantic import TypeAdapter

from support.processes import Process, eventually
from wattward.control.events import OperatorLimit
from wattward.control.state import Offer, State, Visit, Wishes
from wattward.errors import InputError
from wattward.forecast.history import History, PastStay
from wattward.planning.plan import Plan
from wattward.series.slots import Slots
from wattward.store import database
from wattward.store.backup import back_up, restore
from wattward.store.directory import STATE_FILE
from wattward.store.keeper import open_keeper
from wattward.store.parts import SELDOM_S, Splitter, join
from wattward.tariff.prices import Published

as_json = TypeAdapter(State).dump_json


def a_plan(power_kw=1.0):
    values = np.array([power_kw])
    return Plan(np.array([0.0, 900.0]), values, values, values, values, {"bay": values})


def a_state():
    history = History().with_quarter(0, 2.0, np.nan).with_stays([PastStay("bay", 0, 10, 5.0)])
    return State(
        visits={"bay": Visit(100.0, "Åse", charged_kwh=12.0)},
        wishes={"bay": Wishes(100.0, 9000.0, 20.0, mode="now")},
        offers={"bay": Offer(7.4, switched_s=100.0)},
        limit=OperatorLimit(4.2, until_s=5000.0),
        month_peak_kw=31.5,
        prices=Published(Slots.of([(0, 900, 0.3), (1800, 2700, -0.1)])),
        forecasts={"pv": Slots.of([(0, 900, 4.0)])},
        history=history,
        plan=a_plan(),
    )


def save(directory, state):
    with open_keeper(directory) as keeper:
        keeper.save(state, 200.0, 0.0, everything=True)


def load(directory):
    with open_keeper(directory) as keeper:
        return keeper.stored.state


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


def test_everything_comes_back(tmp_path):
    save(tmp_path / "odd ?#% name", a_state())
    assert as_json(load(tmp_path / "odd ?#% name")) == as_json(a_state())


def test_large_parts_are_written_only_when_changed_and_seldom():
    state, splitter = a_state(), Splitter({})
    assert splitter.changes(state, 0, 0).keys() == {"live", "saved_s", *SELDOM_S}
    state.history, state.month_peak_kw = state.history.with_quarter(900, 1.0, 0.0), 40.0
    assert splitter.changes(state, 0, 900).keys() == {"live", "saved_s"}
    assert splitter.changes(state, 0, 3600).keys() == {"history", "saved_s"}
    assert splitter.changes(state, 0, 86400, everything=True).keys() == {"saved_s"}


def test_a_superseded_plan_is_not_left_to_be_followed_after_a_crash():
    state, splitter = a_state(), Splitter({})
    parts = splitter.changes(state, 0, 0) | splitter.changes(state, 0, 1)
    assert join(parts).state.plan is not None
    state.plan = a_plan(0.0)
    assert join(parts | splitter.changes(state, 0, 2)).state.plan is None
    assert join(parts | splitter.changes(state, 0, 900)).state.plan.grid_kw == [0.0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b"not a database" * 100),
        lambda path: path.write_bytes(path.read_bytes()[:5000]),
        lambda path: execute(path, "UPDATE parts SET json_zlib = substr(json_zlib, 1, 20)"),
        lambda path: execute(path, "DROP TABLE parts") or execute(path, "CREATE TABLE other (x)"),
        lambda path: execute(path, "PRAGMA application_id = 7"),
    ],
    ids=["overwritten", "cut short", "part damaged", "table missing", "foreign"],
)
def test_a_corrupt_file_is_set_aside_and_saving_goes_on(tmp_path, damage):
    save(tmp_path, a_state())
    damage(tmp_path / STATE_FILE)
    damaged = (tmp_path / STATE_FILE).read_bytes()
    with open_keeper(tmp_path) as keeper:
        assert not keeper.stored.state.visits
        assert keeper.set_aside.read_bytes() == damaged
        keeper.save(State(month_peak_kw=5.0), 0, 0)
    assert load(tmp_path).month_peak_kw == 5.0


def test_a_newer_format_is_refused_and_left_untouched(tmp_path):
    save(tmp_path, a_state())
    execute(tmp_path / STATE_FILE, f"PRAGMA user_version = {database.FORMAT + 1}")
    before = (tmp_path / STATE_FILE).read_bytes()
    with pytest.raises(InputError, match="Upgrade"):
        load(tmp_path)
    assert (tmp_path / STATE_FILE).read_bytes() == before


def test_a_full_disk_is_a_fault_that_clears_with_nothing_lost(tmp_path, monkeypatch):
    connect, pages = database.connect, [2]

    def connect_to_a_small_disk(path):
        connection = connect(path)
        connection.execute(f"PRAGMA max_page_count = {pages[0]}")
        return connection

    monkeypatch.setattr(database, "connect", connect_to_a_small_disk)
    state, values = a_state(), np.random.default_rng(0).random(2000)
    state.history = History(Slots(np.arange(2001.0), values))
    with open_keeper(tmp_path) as keeper:
        keeper.save(state, 0, 0)
        assert "disk is full" in eventually(lambda: keeper.fault)
        pages[0] = 1000
        keeper.save(state, 1, 1)
        eventually(lambda: keeper.fault is None)
    assert as_json(load(tmp_path)) == as_json(state)


SAVE_WITHOUT_PAUSE = """
import pathlib, sys
from wattward.control.state import State
from wattward.series.slots import Slots
from wattward.store.keeper import open_keeper

with open_keeper(pathlib.Path(sys.argv[1])) as keeper:
    for n in range(int(keeper.stored.state.month_peak_kw) + 1, 500_000):
        state = State(month_peak_kw=n, forecasts={"pv": Slots.of([(0, 1, n)])})
        keeper.save(state, n, n, everything=True)
"""


def test_a_kill_in_mid_write_leaves_one_whole_save(tmp_path):
    def saves_so_far():
        path = tmp_path / STATE_FILE
        return join(database.read_parts(path)).state.month_peak_kw if path.exists() else 0

    for _ in range(3):
        before = saves_so_far()
        with Process([sys.executable, "-c", SAVE_WITHOUT_PAUSE, tmp_path], tmp_path / "log") as p:
            seen = eventually(lambda: (n := saves_so_far()) > before + 50 and n)  # noqa: B023
            assert p.stop(signal.SIGKILL) == -signal.SIGKILL
        state = load(tmp_path)
        assert state.forecasts["pv"].values[0] == state.month_peak_kw >= seen


def test_restoring_keeps_the_state_that_it_replaces(tmp_path):
    directory, file = tmp_path / "state", tmp_path / "backup"
    save(directory, a_state())
    back_up(directory, file)
    back_up(directory, file)
    assert {path.name for path in tmp_path.iterdir()} == {"state", "backup"}
    save(directory, State(month_peak_kw=5.0))
    aside = restore(file, directory)
    assert as_json(load(directory)) == as_json(a_state())
    assert join(database.read_parts(aside)).state.month_peak_kw == 5.0
    assert restore(file, tmp_path / "new") is None


def test_backup_and_restore_damage_nothing(tmp_path):
    directory, letter = tmp_path / "state", tmp_path / "letter.txt"
    save(directory, a_state())
    letter.write_text("Dear neighbour")
    for refused in (
        lambda: back_up(directory, letter),
        lambda: back_up(directory, directory / STATE_FILE),
        lambda: back_up(directory, tmp_path / "no" / "folder"),
        lambda: back_up(tmp_path / "nothing", tmp_path / "backup"),
        lambda: restore(letter, directory),
        lambda: restore(tmp_path / "nothing", directory),
    ):
        with pytest.raises(InputError):
            refused()
    assert letter.read_text() == "Dear neighbour"
    assert as_json(load(directory)) == as_json(a_state())
