"""Umetani et al. 2016: cars shave an office's peak, by a heuristic and under uncertainty."""

import math
import time
from dataclasses import replace
from datetime import datetime

import numpy as np

from study.common import bump, edited, planned, print_table, study_case, sun, variant, write_series
from wattward.planning.assemble import Assembly
from wattward.planning.dive import Dive
from wattward.planning.planner import make_plan
from wattward.planning.problem import Car, PeakMonth, Problem, Scenario
from wattward.planning.program import Program
from wattward.site.model import Site
from wattward_sim.hindsight import hindsight_problem
from wattward_sim.immediate import charge_immediately
from wattward_sim.window import Window

CARS = [f"car-{number}" for number in range(5)]
NEED_KWH, CHARGER_KW, HOURS = (
    12.0,
    6.0,
    12,
)  # of the sampled days, which begin at 13:00, between two trips
SAMPLED = Site(
    name="sampled",
    grid={"max_import_kw": 500},
    tariff={"peak_price_per_kw": 100},
    chargers=[{"id": name, "max_kw": CHARGER_KW} for name in CARS],
)


def load_kw(hour):
    return 18 + 32 * bump(hour, 10.5, 2) + 42 * bump(hour, 15, 2)


def series(seed):
    random, hour = np.random.default_rng(seed), (np.arange(48) + 0.5) / 2
    return {"load_kw": load_kw(hour) * random.normal(1, 0.08, 48), "pv_kw": 12 * sun(hour)}


def generate():
    start_s = datetime.fromisoformat("2015-08-04T00:00+09:00").timestamp()
    write_series("office", start_s + 1800 * np.arange(48), series(4))


def with_chargers(case, count=5, **keys):
    return variant(case, chargers=[edited(c, **keys) for c in case.site.chargers[:count]])


def dive(problem):
    """The heuristic alone, with no branch and bound after it: its seconds and its plan."""
    began_s, assembly = time.perf_counter(), Assembly(problem)
    program = Program(assembly.model)
    relaxed = program.solve()
    x = Dive(assembly.model, program).run(relaxed, problem.gap * program.money @ relaxed)
    plan = assembly.checked_plan(program.values(x), float(program.money @ x), math.nan)
    return time.perf_counter() - began_s, plan


def heuristic_gap(case):
    seconds, plan = dive(hindsight_problem(case.site, Window.of(case)))
    best = planned(case, gap=1e-6)
    return plan.cost / best.plan.cost - 1, seconds, best.seconds


def sample_day(random):
    """The load in each hour, and the hour after which each car has left."""
    hour = 13.5 + np.arange(HOURS)
    day_kw = load_kw(hour) * random.normal(1, 0.1) * random.normal(1, 0.05, HOURS)
    return day_kw, np.arange(4, 9) + random.integers(-2, 3, len(CARS))


def problem_at(now, day_kw, needs_kwh, peak_kw, samples, hedge):
    """This hour's load is known. Later hours and departures are known only through samples."""
    loads_kw = np.array([[day_kw[now], *kw[now + 1 :]] for kw, _ in samples])
    leaves = np.array([hours for _, hours in samples]).clip(min=now + 1)
    expected = leaves.max(axis=0) if hedge else leaves.mean(axis=0)
    cars = (
        Car(name, 3600.0 * now, 3600.0 * expected[CARS.index(name)], kwh, kwh, 0.0, CHARGER_KW)
        for name, kwh in needs_kwh.items()
    )
    scenarios = (
        Scenario(1 / (len(samples) + 1), kw, departures_s=dict(zip(CARS, 3600.0 * h, strict=True)))
        for kw, h in zip(loads_kw, leaves, strict=True)
    )
    price = np.full(HOURS - now, 17.0)
    problem = Problem(
        SAMPLED, 3600.0 * np.arange(now, HOURS + 1), loads_kw.mean(axis=0), price, 0 * price
    )
    month = PeakMonth(math.inf, peak_kw, ((math.inf, SAMPLED.tariff.peak_price_per_kw),))
    return replace(problem, cars=tuple(cars), peaks=(month,), scenarios=tuple(scenarios) * hedge)


def play_day(day, samples, hedge):
    """Plan every hour and carry out the first step. Returns the peak and the trips left short."""
    (day_kw, leaves), peak_kw, short = day, 0.0, 0
    needs_kwh = dict.fromkeys(CARS, NEED_KWH)
    for now in range(leaves.max()):
        plan = make_plan(problem_at(now, day_kw, needs_kwh, peak_kw, samples, hedge))
        peak_kw = max(peak_kw, plan.grid_kw[0])
        for name in list(needs_kwh):
            needs_kwh[name] = max(0.0, needs_kwh[name] - plan.power_kw[name][0])
            if leaves[CARS.index(name)] == now + 1:
                short += needs_kwh.pop(name) > 0.01
    return max(peak_kw, day_kw.max()), short


def sampled_days(count):
    """For mean-value and then two-stage planning: the mean peak, and all trips left short."""
    random = np.random.default_rng(4)
    days = [(sample_day(random), [sample_day(random) for _ in range(12)]) for _ in range(count)]
    results = (np.array([play_day(*day, hedge) for day in days]) for hedge in (False, True))
    return [(float(table[:, 0].mean()), int(table[:, 1].sum())) for table in results]


def run():
    case = study_case("office")
    afternoon = {"minimise": "peak", "peak_hours": [{"start": "13:00", "end": "16:00"}]}
    outcomes = {
        "Immediate": charge_immediately(case, Window.of(case)),
        "One-way": planned(with_chargers(case, max_discharge_kw=0)).outcome,
        **{
            f"Two-way, switches: {count}": planned(
                with_chargers(case, max_switches_per_day=count)
            ).outcome
            for count in (1, 2, 4)
        },
        "Two-way, switches: 2, peak hours only": planned(
            variant(case, objective=afternoon)
        ).outcome,
    }
    rows = (
        (label, o.bill.peak_kw, float(o.trace.grid_kw[26:32].max()), o.bill.total, o.missed_kwh)
        for label, o in outcomes.items()
    )
    print_table("Office", ("Scheme", "Peak (kW)", "13:00 to 16:00", "Bill", "Missed (kWh)"), rows)

    rows = []
    for count in (1, 2, 3):
        small = with_chargers(case, count)
        table = np.array([heuristic_gap(replace(small, columns=series(n))) for n in range(5)])
        gaps = (f"{table[:, 0].mean():.2%}", f"{table[:, 0].max():.2%}")
        rows.append((count, *gaps, *table[:, 1:].mean(axis=0).tolist()))
    headings = ("Cars", "Mean gap", "Worst gap", "Heuristic (s)", "Exact (s)")
    print_table("Office: the heuristic on five days", headings, rows)

    results = zip(("Mean values", "Two stages"), sampled_days(100), strict=True)
    rows = ((label, peak_kw, f"{short} of 500") for label, (peak_kw, short) in results)
    print_table("Office: 100 sampled days", ("Planning", "Mean peak (kW)", "Trips short"), rows)
