"""Ferro, Laureri, Minciardi and Robba: engines, ramps, and a queue for one charger."""

import math
from dataclasses import replace
from datetime import datetime

import numpy as np

from study import common
from study.common import bump, edited, planned, print_table, study_case, sun, variant
from wattward.series.case import Stay
from wattward.series.clock import iso

START_S = datetime.fromisoformat("2017-06-14T00:00+02:00").timestamp()
RUSH_S = START_S + 10 * 3600  # assumed
CAR = {"capacity_kwh": 50, "arrival_soc_pct": 10, "min_soc_pct": 0, "max_soc_pct": 100}  # assumed

# Each car: the step of its release, the step when it is due, kWh, and the price of an hour late.
THREE = {1: (40, 65, 30, 0.1), 2: (35, 59, 30, 0.3), 3: (65, 79, 30, 0.1)}
FOUR = {1: (20, 35, 30, 0.2), **{number + 1: car for number, car in THREE.items()}}
EIGHT = {
    **{1: (0, 9.5, 15, 0.2), 2: (5.5, 10.5, 8, 0.1), 3: (3.5, 10, 13, 0.3), 4: (2, 28.5, 12, 0.1)},
    **{5: (7.5, 13, 10, 0.2), 6: (8.5, 15.5, 15, 0.1), 7: (18, 30, 17, 0.3), 8: (15, 19, 19, 0.1)},
}
LATER = {9: (10, 20, 22, 0.1), 10: (12, 19, 13, 0.3), 11: (7, 21, 20, 0.1), 12: (18, 32, 10, 0.2)}


def generate():
    random, hour = np.random.default_rng(2), (np.arange(96) + 0.5) / 4
    load_kw = (90 + 110 * bump(hour, 12.5, 3.5)) * random.normal(1, 0.03, 96)
    columns = {"load_kw": load_kw, "pv_kw": 68 * sun(hour) * random.normal(1, 0.03, 96)}
    common.write_series("microgrid", START_S + 900 * np.arange(96), columns)
    headings = [
        "charger",
        "driver",
        "arrival",
        "departure",
        "energy_kwh",
        "lateness_per_hour",
        *CAR,
    ]
    rows = (
        [
            "line",
            r.driver,
            *map(iso, (r.arrival_s, r.departure_s)),
            r.energy_kwh,
            r.lateness_per_hour,
            *CAR.values(),
        ]
        for r in requests(THREE, START_S, 900)
    )
    common.write_rows(common.CASES / "microgrid" / "sessions.csv", headings, rows)


def requests(cars, start_s, step_s):
    stays = (
        Stay(
            "line",
            start_s + step_s * math.ceil(release),
            start_s + step_s * due,
            kwh,
            driver=f"car-{number}",
            lateness_per_hour=late,
            **CAR,
        )
        for number, (release, due, kwh, late) in cars.items()
    )
    return tuple(sorted(stays, key=lambda stay: stay.arrival_s))


def rush(case, start_s, asking):
    """Two hours in five-minute steps."""
    edges_s = start_s + 300.0 * np.arange(25)
    columns = {name: case.series(name).mean_over(edges_s) for name in case.columns}
    fine = variant(case, planner=edited(case.site.planner, step_minutes=5))
    return replace(fine, edges_s=edges_s, columns=columns, requests=asking)


def scenarios(case):
    """Each with its label and its plan. The last takes over those refused and not yet due."""
    for label, cars in (("1: 3 cars, 24 h", THREE), ("2: 4 cars, 24 h", FOUR)):
        day = replace(case, requests=requests(cars, START_S, 900))
        yield label, day, planned(day, exact=True, gap=1e-3)
    first = rush(case, RUSH_S, requests(EIGHT, RUSH_S, 300))
    yield "3, first 2 h", first, (result := planned(first, exact=True, gap=1e-3))
    next_s, served = RUSH_S + 7200, {turn.driver for turn in result.plan.turns}
    left = [r for r in first.requests if r.driver not in served and r.departure_s > next_s]
    asking = (*(replace(r, arrival_s=next_s) for r in left), *requests(LATER, next_s, 300))
    second = rush(case, next_s, asking)
    yield "3, next 2 h", second, planned(second, exact=True, gap=1e-3)


def row(label, case, result):
    outcome = result.outcome
    order = ", ".join(f"{t.driver[4:]} ({t.energy_kwh:.0f})" for t in outcome.turns)
    counts = f"{len(outcome.turns)} of {len(case.requests)}"
    proof = f"{result.plan.gap:.3%}", result.seconds
    return label, counts, order, outcome.income, outcome.cost, *proof


def run():
    headings = ("Scenario", "Served", "Order: car (kWh)", "Income", "Cost", "Gap", "Seconds")
    rows = (row(*scenario) for scenario in scenarios(study_case("microgrid")))
    print_table("Microgrid", headings, rows)
