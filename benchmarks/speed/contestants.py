"""The contestants that use Wattward's model. Each returns a cost, or None for no plan."""

import json
import resource
import sys
import time
from dataclasses import replace

import numpy as np

from wattward.planning.assemble import Assembly
from wattward.planning.branches import broken_places
from wattward.planning.model import OffOrAtLeast
from wattward.planning.planner import make_plan, warm_up
from wattward.planning.program import Program
from wattward.planning.search import search
from wattward.series.case_folder import load_case
from wattward_sim.hindsight import hindsight_problem
from wattward_sim.window import Window

BINARIES_LIMIT_S = 30


def bare_lp(problem):
    program = Program(Assembly(problem).model)
    return float(program.money @ program.solve())


def every_binary(problem):
    """As in the papers: a binary per car, step and direction, and HiGHS left to itself."""
    model = Assembly(replace(problem, exact=True, time_limit_s=BINARIES_LIMIT_S)).model
    model.rules = [
        replace(rule, excused=None) if isinstance(rule, OffOrAtLeast) else rule
        for rule in model.rules
    ]
    program = Program(model)
    weak_everywhere = np.minimum(program.high, 0.01)
    found = search(model, program, broken_places(model, program, weak_everywhere), None, 1e-3)
    if found.x is None or (program.cost - program.money) @ found.x > 1:  # it leaves cars short
        return None
    return float(program.money @ found.x)


def plan(problem):
    return make_plan(problem).cost


CONTESTANTS = {"lp": bare_lp, "plan": plan, "exact": plan, "binaries": every_binary}


def one_step_later(problem):
    """As the daemon solves it: rolling, with the first step gone and 2% more load."""
    return replace(
        problem,
        edges_s=problem.edges_s[1:],
        load_kw=1.02 * problem.load_kw[1:],
        buy=problem.buy[1:],
        sell=problem.sell[1:],
        available_kw={name: kw[1:] for name, kw in problem.available_kw.items()},
        rolling=True,
    )


def load(folder, copies):
    case = load_case(folder)
    if copies > 1:
        case = multiplied(case, copies)
    return case.site, Window.of(case)


def multiplied(case, copies):
    def scaled(section):
        keys = section.model_dump(exclude_unset=True)
        sized = ("_kw", "capacity_kwh")
        return {key: v * copies if key.endswith(sized) else v for key, v in keys.items()}

    site = case.site.changed(
        grid=scaled(case.site.grid),
        pv=[scaled(pv) for pv in case.site.pv],
        batteries=[scaled(battery) for battery in case.site.batteries],
        chargers=[
            charger.model_copy(update={"id": f"{charger.id}-{n}"})
            for charger in case.site.chargers
            for n in range(copies)
        ],
    )
    # The copies differ a little, as identical cars would make an unusually degenerate problem.
    stays = tuple(
        replace(stay, charger=f"{stay.charger}-{n}", energy_kwh=stay.energy_kwh * (1 - n / 200))
        for stay in case.stays
        for n in range(copies)
    )
    columns = {key: v * copies if key.endswith("_kw") else v for key, v in case.columns.items()}
    return replace(case, site=site, stays=stays, columns=columns)


def emhass_input(site, window):
    """The case as plain data, or None where EMHASS cannot express it."""
    problem = hindsight_problem(site, window)
    if len(site.batteries) != 1 or any(car.discharge_kw for car in problem.cars):
        return None
    cars = [
        {
            "first": int(window.edges_s.searchsorted(car.arrival_s)),
            "stop": int(window.edges_s.searchsorted(car.departure_s)),
            **{key: getattr(car, key) for key in ("need_kwh", "min_kw", "max_kw")},
        }
        for car in problem.cars
    ]
    series = {"load_kw": window.load_kw, "pv_kw": sum(problem.available_kw.values())}
    series |= {"buy": window.buy, "sell": window.sell}
    return {
        "step_h": float(problem.hours[0]),
        "import_kw": site.grid.import_limit_kw,
        "export_kw": site.grid.export_limit_kw,
        "battery": site.batteries[0].model_dump(),
        "cars": cars,
    } | {key: values.tolist() for key, values in series.items()}


def main(name, folder, copies, runs):
    site, window = load(folder, int(copies))
    warm_up()
    first_s, again_s = [], []
    for _ in range(1 if name == "binaries" else int(runs)):
        began_s = time.perf_counter()
        problem = hindsight_problem(site, window, exact=name == "exact")
        cost = CONTESTANTS[name](problem)
        first_s.append(time.perf_counter() - began_s)
        if name in ("lp", "plan"):
            began_s = time.perf_counter()
            CONTESTANTS[name](one_step_later(problem))
            again_s.append(time.perf_counter() - began_s)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps({"cost": cost, "first_s": first_s, "again_s": again_s, "peak_mb": peak_mb}))


if __name__ == "__main__":
    main(*sys.argv[1:])
