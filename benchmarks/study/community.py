"""Cooperative power management: homes with cooling, hot water, appliances and on/off cars."""

import math
import time
from dataclasses import replace
from datetime import UTC, datetime
from operator import attrgetter

import numpy as np
import yaml

from study.common import (
    CASES,
    LABEL,
    bump,
    planned,
    print_table,
    study_case,
    sun,
    variant,
    write_rows,
    write_series,
)
from wattward.control.decision import Setpoint
from wattward.planning.assemble import Assembly
from wattward.planning.planner import make_plan
from wattward.planning.program import Program
from wattward.planning.split.blocks import Blocks
from wattward.planning.split.chains import find_chains
from wattward.planning.split.relaxation import relax
from wattward.planning.split.solve import GROUP_COLUMNS
from wattward.series.case import Case, Stay
from wattward.series.clock import iso
from wattward.site.model import Site
from wattward_sim.backtest import Backtest
from wattward_sim.hindsight import hindsight_problem
from wattward_sim.immediate import charge_immediately
from wattward_sim.plant.building import Building
from wattward_sim.window import Window

HOMES = 20  # in the case folder
START_S = datetime(2021, 7, 5, 12, tzinfo=UTC).timestamp()  # noon to noon, so nights are whole
HEADER = """\
# A community as in the paper on cooperative power management. See docs/studies.md.
# Cars and chargers are the paper's. It gives no figures for the homes or the three prices.
"""
TARIFF = {
    "buy_price": 0.12,
    "sell_price": 0.03,
    "periods": [
        {"start": "17:00", "end": "22:00", "buy_price": 0.20},
        {"start": "22:00", "end": "07:00", "buy_price": 0.07},
    ],
}
# Name, kW, minutes, whether it may pause, and the range of hours at which it is loaded.
APPLIANCES = (
    ("washer", 0.8, 60, False, (17, 21)),
    ("dishwasher", 1.2, 90, False, (19, 22)),
    ("dryer", 2.5, 60, True, (18, 22)),
    ("pump", 1.0, 120, True, (13, 17)),
)


def clock(hour):
    return f"{int(hour) % 24:02}:{int(hour % 1 * 4) * 15:02}"


def thermal_loads(random, home):
    def between(low, high):
        return round(random.uniform(low, high), 3)

    evening, morning = between(18, 22), between(6, 8)
    draws = [
        {"start": clock(hour), "end": clock(hour + 0.5), "heat_kwh": between(1, 2)}
        for hour in (evening, morning)
    ]
    room = {"id": f"room-{home}", "mode": "cooling", "power_kw": 2, "cop": 3}
    room |= {"capacity_kwh_per_c": between(2, 4), "loss_kw_per_c": between(0.25, 0.4)}
    tank = {"id": f"tank-{home}", "power_kw": 3, "ambient_c": 22, "draws": draws}
    tank |= {"capacity_kwh_per_c": between(0.2, 0.3), "loss_kw_per_c": 0.002}
    yield room | {"min_c": 22, "max_c": 25, "initial_c": between(23, 24.9)}
    yield tank | {"min_c": 48, "max_c": 62, "initial_c": between(50, 57)}


def appliances(random, home):
    for name, power_kw, minutes, may_pause, loaded in APPLIANCES:
        hour = random.uniform(*loaded)
        run = {"start": clock(hour), "end": clock(hour + random.uniform(4, 10))}
        size = {"power_kw": power_kw, "run_minutes": minutes}
        yield {"id": f"{name}-{home}", **size, "interruptible": may_pause, "runs": [run]}


def stay(random, home):
    arrival_s, hours = START_S + 5 * 3600, random.integers(12, 73) / 4
    level_pct, target_pct = round(random.uniform(37.5, 65), 1), random.uniform(50, 100)
    kwh = round(min(max(0.0, 0.24 * (target_pct - level_pct) / 0.98), 3.6 * hours), 2)
    leaves_s = arrival_s + 3600 * hours
    return Stay(f"car-{home}", arrival_s, leaves_s, kwh, leaves_s, kwh, 24, level_pct, 37.5, 100)


def community(count, seed=3):
    """The site file's contents, the series and the stays."""
    random, hour = np.random.default_rng(seed), 12 + (np.arange(96) + 0.5) / 4
    homes = range(1, count + 1)
    ratings = dict.fromkeys(("min_kw", "max_kw", "max_discharge_kw"), 3.6)
    charger = ratings | {"efficiency": 0.98, "export_to_grid": False}
    site = {
        "name": "community",
        "grid": {"max_import_kw": 20 * count},
        "tariff": TARIFF,
        "objective": {"peak_weight_per_kw": 0.5},
        "planner": {"horizon_hours": 24},
        "control": {"urgency": "ratio"},
        "pv": [{"id": "roofs", "peak_kw": 4 * count}],
        "chargers": [{"id": f"car-{home}"} | charger for home in homes],
        "thermal_loads": [load for home in homes for load in thermal_loads(random, home)],
        "appliances": [machine for home in homes for machine in appliances(random, home)],
    }
    load_kw = 0.4 + 0.3 * bump(hour, 7.5, 1) + 0.9 * bump(hour, 19.5, 2)
    columns = {
        "load_kw": count * load_kw * random.normal(1, 0.03, 96),
        "pv_kw": 4 * count * 0.8 * sun(hour),
        "outdoor_c": 28 + 5 * np.cos(2 * np.pi * (hour - 15) / 24),
    }
    return site, columns, [stay(random, home) for home in homes]


def generate():
    site, columns, stays = community(HOMES)
    lines = [LABEL]
    for key, value in site.items():
        items = value if isinstance(value, list) else [value]
        texts = [
            yaml.safe_dump([x], default_flow_style=True, sort_keys=False, width=999) for x in items
        ]
        texts = [text.strip()[1:-1] for text in texts]
        lines += (
            [f"{key}:", *(f"  - {t}" for t in texts)] if items is value else [f"{key}: {texts[0]}"]
        )
    (CASES / "community").mkdir(exist_ok=True)
    (CASES / "community" / "site.yaml").write_text(HEADER + "\n".join(lines) + "\n")
    write_series("community", START_S + 900 * np.arange(96), columns)
    levels = attrgetter("capacity_kwh", "arrival_soc_pct", "min_soc_pct", "max_soc_pct")
    headings = "charger arrival departure energy_kwh stated_departure stated_kwh capacity_kwh"
    rows = (
        [s.charger, iso(s.arrival_s), *[iso(s.departure_s), s.energy_kwh] * 2, *levels(s)]
        for s in stays
    )
    percentages = ["arrival_soc_pct", "min_soc_pct", "max_soc_pct"]
    write_rows(CASES / "community" / "sessions.csv", headings.split() + percentages, rows)


def willing(case, share):
    """An owner who gives no floor does not share."""
    count = round(share * len(case.stays))
    stays = [s if n < count else replace(s, min_soc_pct=None) for n, s in enumerate(case.stays)]
    return replace(case, stays=tuple(stays))


def limited(case, limit_kw):
    return variant(case, grid={"max_import_kw": limit_kw, "max_export_kw": 1e4}, objective={})


def immediate(case):
    return charge_immediately(case, Window.of(case))


def closed_loop(case):
    return Backtest(case, Window.of(case)).run()


def row(label, outcome, baseline):
    bill, summary = outcome.bill, outcome.summary()
    cuts = (1 - bill.peak_kw / baseline.bill.peak_kw, 1 - bill.total / baseline.bill.total)
    own = summary["self_consumption_pct"]
    figures = (
        bill.peak_kw,
        f"{cuts[0]:.1%}",
        outcome.peak_to_average,
        bill.total,
        f"{cuts[1]:.1%}",
    )
    return label, *figures, "" if own is None else f"{own:.1f}%"


def schemes(case, suffix):
    baseline = immediate(case)
    yield row(f"Immediate{suffix}", baseline, baseline)
    if not suffix:
        yield row(
            "One-way, cost alone",
            planned(variant(willing(case, 0), objective={})).outcome,
            baseline,
        )
    for label, share in (("One-way", 0), ("Two-way", 1)):
        yield row(label + suffix, planned(willing(case, share)).outcome, baseline)


def service(label, outcome):
    served = f"{outcome.cars_served} of {len(outcome.served)}"
    unmet = (outcome.comfort.outside_band_c_h, outcome.comfort.jobs_unfinished)
    peak = (outcome.bill.peak_kw, outcome.overloaded_steps)
    return (
        label,
        *peak,
        outcome.bill.total,
        served,
        outcome.missed_kwh / len(outcome.served),
        *unmet,
    )


def homes_case(count, seed=3):
    """Without PV."""
    site, columns, stays = community(count, seed)
    edges_s = START_S + 900 * np.arange(97)
    return Case(Site.model_validate(site | {"pv": []}), edges_s, columns, tuple(stays))


def uncontrolled_peak_kw(case):
    """Nothing controls the devices, so none affects another and a few can be run at a time.

    The plant's work grows with the square of the devices whose thermostats switch within steps.
    """
    site, grid_kw = case.site, case.columns["load_kw"].copy()
    for first in range(0, len(site.chargers), 10):
        some = {
            key: getattr(site, key)[first * each : (first + 10) * each]
            for key, each in (("chargers", 1), ("thermal_loads", 2), ("appliances", 4))
        }
        few = replace(variant(case, **some), stays=case.stays[first : first + 10])
        grid_kw += immediate(few).trace.grid_kw - case.columns["load_kw"]
    return grid_kw.max()


def executed(case, plan):
    """What the plant makes of the plan's setpoints, with no controller to correct them."""
    building, device = Building(case, Window.of(case)), case.site.device
    for step, until_s in enumerate(plan.edges_s[1:].tolist()):
        powers_kw = {name: plan.power_kw.get(name, [0] * (step + 1))[step] for name in device}
        building.apply(
            Setpoint(device[name].kind, name, round(float(kw), 6), "plan", math.inf)
            for name, kw in powers_kw.items()
        )
        building.run_until(until_s)
    return building.outcome()


def relaxed_bound(case):
    """At most the cost of the linear relaxation, which is too large to solve whole."""
    model = Assembly(hindsight_problem(case.site, Window.of(case), exact=True)).model
    blocks = Blocks(model, Program(model))
    groups = blocks.groups(np.arange(blocks.count), GROUP_COLUMNS)
    return relax(blocks, groups, find_chains(blocks)[:0]).bound


def scale(count, seed=3):
    case = homes_case(count, seed)
    case = limited(case, 0.8 * uncontrolled_peak_kw(case))
    began_s = time.process_time()
    plan = make_plan(hindsight_problem(case.site, Window.of(case), exact=True))
    seconds, outcome = time.process_time() - began_s, executed(case, plan)
    gaps = (f"{plan.cost / relaxed_bound(case) - 1:.2%}", f"{plan.gap:.2%}")
    return *service(count, outcome), seconds, *gaps


def run_scale():
    headings = ("Homes", "Peak (kW)", "Steps over", "Bill", "Cars served", "Mean shortfall (kWh)")
    headings += ("Outside a band (°C h)", "Jobs late", "CPU seconds", "Above the LP", "Proven gap")
    title = "Community: on/off in every step under 80% of the peak, as the plant executed it"
    print_table(title, headings, map(scale, (20, 100, 1000)))


def run():
    sunny = study_case("community")
    case = variant(sunny, pv=[])
    headings = ("Scheme", "Peak (kW)", "Cut", "Peak to average", "Bill", "Saved", "PV used on site")
    print_table("Community", headings, [*schemes(case, ""), *schemes(sunny, ", PV")])

    peak_kw = immediate(case).bill.peak_kw
    headings = ("Peak (kW)", "Steps over", "Bill", "Cars served", "Mean shortfall (kWh)")
    headings += ("Outside a band (°C h)", "Jobs late")
    limits = {
        f"{share:.0%}": limited(case, share * peak_kw) for share in (0.28, 0.3, 0.32, 0.4, 0.8)
    }
    rows = (service(label, planned(each).outcome) for label, each in limits.items())
    print_table(
        "Community: the limit, as a share of the uncontrolled peak", ("Limit", *headings), rows
    )
    rows = (service(f"{s:.0%}", planned(willing(case, s)).outcome) for s in (0, 0.25, 0.5, 0.75, 1))
    print_table("Community: owners who share", ("Willing", *headings), rows)
    run_scale()
    began_s = time.perf_counter()
    rows = [service("80%", closed_loop(limits["80%"]))]
    print_table(
        f"Community: closed loop, {time.perf_counter() - began_s:.0f} s", ("Limit", *headings), rows
    )
