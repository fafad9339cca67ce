"""`wattward learn` and `wattward forget`: change what a stopped daemon remembers."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from wattward.cli import common
from wattward.errors import InputError

if TYPE_CHECKING:
    from wattward.control.state import State

StateDir = Annotated[Path, Argument(help="The daemon's state directory. Stop the daemon first.")]


def learn(folder: common.CaseFolder, state_dir: StateDir) -> None:
    """Give the daemon a case's load, PV and stays as history. What it measured itself is kept."""
    import numpy as np

    from wattward.forecast.history import KEPT_DAYS, past_stays
    from wattward.series.case_folder import load_case

    case = load_case(folder)

    def seed(state: "State") -> None:
        series = case.series("load_kw"), case.series("pv_kw")
        state.history = state.history.seeded(*series, past_stays(case.stays), time.time())

    history = _change(state_dir, seed).history
    days = np.isfinite(history.load_kw.values).sum() / 96
    print(f"The history now holds {days:.1f} days of load and {len(history.stays.rows)} stays.")
    if not days:
        print(f"Load and PV count only from the last {KEPT_DAYS} days. Import newer data.")


def forget(
    driver: Annotated[str, Argument(help="As chargers report it.")], state_dir: StateDir
) -> None:
    """Erase what has been learnt about one driver, and take the name out of the books."""
    from wattward.books.reading import forget_driver
    from wattward.store.directory import STATE_FILE

    if not (state_dir / STATE_FILE).exists():
        raise InputError(f"{state_dir}: holds no state. Name the daemon's state directory.")

    def erase(state: "State") -> None:
        before = len(state.history.stays.rows)
        state.history = state.history.without_driver(driver)
        for visit in state.visits.values():
            visit.driver = None if visit.driver == driver else visit.driver
        print(f"Erasing {before - len(state.history.stays.rows)} stays.")
        print(f"Took the name off {forget_driver(state_dir, driver)} lines of the books.")

    _change(state_dir, erase)


def _change(state_dir: Path, change: Callable[["State"], None]) -> "State":
    from wattward.store.keeper import open_keeper

    with open_keeper(state_dir) as keeper:
        state = keeper.stored.state
        change(state)
        keeper.save(state, keeper.stored.saved_s or time.time(), 0.0, everything=True)
    if keeper.fault:
        raise InputError(f"{state_dir}: {keeper.fault}. Free some space and try again.")
    return state
