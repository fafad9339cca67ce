"""Small cases for the studies' checks, and the two ways to run them. Hours count from START."""

import importlib
import sys
from pathlib import Path

import numpy as np

from rig import HOUR, at, make_site
from wattward.planning.planner import make_plan
from wattward.series.case import Case
from wattward.series.case_folder import load_case
from wattward_sim.backtest import Backtest
from wattward_sim.hindsight import hindsight_problem, outcome_of
from wattward_sim.window import Window

START = at("2027-01-11T00:00")  # a Monday
CASES = Path(__file__).parents[2] / "config" / "studies"


def benchmark(name):
    """A study's module in benchmarks/, for the experiments that the checks share with it."""
    if (folder := str(CASES.parents[1] / "benchmarks")) not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(f"study.{name}")


def study(name):
    return load_case(CASES / name)


def case_of(buy, columns=None, stays=(), step_s=HOUR, **sections):
    """One step per buy price. The other columns may be single numbers."""
    columns = {"load_kw": 0, "pv_kw": 0, "buy_price": buy} | (columns or {})
    sections.setdefault("planner", {"step_minutes": int(step_s / 60), "horizon_hours": 24})
    return Case(
        make_site(**sections),
        START + step_s * np.arange(len(buy) + 1),
        {name: np.zeros(len(buy)) + values for name, values in columns.items()},
        tuple(stays),
    )


def variant(case, **sections):
    return Case(case.site.changed(**sections), case.edges_s, case.columns, case.stays)


def each(devices, **keys):
    return [device.model_dump() | keys for device in devices]


def planned(case, exact=False, end=None):
    window = Window.of(case, end=end)
    return outcome_of(case.site, window, make_plan(hindsight_problem(case.site, window, exact)))


def simulated(case, end=None):
    backtest = Backtest(case, Window.of(case, end=end))
    outcome = backtest.run()
    assert backtest.failed_plans == 0
    return outcome
