"""Small cases for tests of the plant. Times are seconds after START_S, a UTC midnight."""

import math

import numpy as np

from wattward.control.decision import Setpoint
from wattward.series.case import Case, Stay
from wattward.site.model import Site
from wattward_sim.faults import Faults
from wattward_sim.plant.wired import WiredBuilding
from wattward_sim.window import Window

START_S = 1_780_272_000.0  # 2026-06-01
KW_PER_A = 0.23
ROTATIONS = (["L1", "L2", "L3"], ["L2", "L3", "L1"], ["L3", "L1", "L2"])


def chargers(count, **settings):
    return [
        {"id": f"c{n}", "max_current_a": 16, "phases": ROTATIONS[n % 3], **settings}
        for n in range(count)
    ]


def stay(charger, energy_kwh, arrival_s=0, departure_s=3600, **more):
    """A driver who tells the truth."""
    leaves_s = START_S + departure_s
    return Stay(charger, START_S + arrival_s, leaves_s, energy_kwh, leaves_s, energy_kwh, **more)


def small_case(stays=(), minutes=60, load_kw=0.0, pv_kw=0.0, **site):
    site = {"name": "test", "grid": {"max_current_a": 25}, "tariff": {"buy_price": 0.3}} | site
    edges_s = START_S + np.arange(0, 60 * minutes + 1, 300.0)
    columns = {"load_kw": load_kw, "pv_kw": pv_kw}
    columns = {name: np.zeros(len(edges_s) - 1) + kw for name, kw in columns.items()}
    return Case(Site.model_validate(site), edges_s, columns, tuple(stays))


def wired(case, without=(), **faults):
    return WiredBuilding(case, Window.of(case), Faults.model_validate(faults), without)


def offer(charger, current_a, phases=None, until_s=math.inf):
    power_kw = current_a * KW_PER_A * (phases or 3)
    return Setpoint("charger", charger, power_kw, "test", START_S + until_s, current_a, phases)
