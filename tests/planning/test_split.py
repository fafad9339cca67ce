"""Sites with so many on/off devices that they are planned a group at a time."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from support.studies import benchmark, case_of
from wattward.planning.assemble import Assembly
from wattward.planning.plan import PlanningError
from wattward.planning.planner import make_plan
from wattward.planning.program import Program
from wattward.planning.split import solve
from wattward.planning.split.blocks import Blocks
from wattward.planning.split.chains import best_patterns, find_chains
from wattward.planning.split.floors import least_costs
from wattward.planning.split.relaxation import relax
from wattward_sim.hindsight import hindsight_problem
from wattward_sim.window import Window

community = benchmark("community")
HOMES = 12


def problem_of(case, exact=True):
    return hindsight_problem(case.site, Window.of(case), exact)


def blocks_of(case):
    model = Assembly(problem_of(case)).model
    return Blocks(model, Program(model))


@pytest.fixture(scope="module")
def homes():
    case = community.homes_case(HOMES, seed=11)
    return community.limited(case, 0.8 * community.uncontrolled_peak_kw(case))


def test_each_device_is_a_block_and_each_room_and_tank_a_chain(homes):
    blocks = blocks_of(homes)
    assert (blocks.count, len(find_chains(blocks).block)) == (7 * HOMES, 2 * HOMES)


def test_the_groups_enclose_the_whole_relaxation(homes):
    blocks = blocks_of(homes)
    program, groups = blocks.program, blocks.groups(np.arange(blocks.count), 4000)
    relaxation, least = relax(blocks, groups, find_chains(blocks)), program.cost @ program.solve()
    assert len(groups) > 1
    assert program.is_feasible(relaxation.x, 1e-6)
    assert 0.98 * least <= relaxation.bound <= least + 1e-6


def test_the_plant_executes_the_plan_within_every_limit_and_band(homes, monkeypatch):
    monkeypatch.setattr(solve, "GROUP_COLUMNS", 6000)
    monkeypatch.setattr(solve, "_SWEEP_COLUMNS", 2000)
    plan = make_plan(problem_of(homes))
    outcome = community.executed(homes, plan)
    assert outcome.trace.grid_kw == pytest.approx(plan.grid_kw, abs=1e-3)
    assert (outcome.overloaded_steps, outcome.comfort.jobs_unfinished) == (0, 0)
    assert outcome.cars_served == HOMES
    assert outcome.comfort.outside_band_c_h == pytest.approx(0, abs=1e-6)
    assert 0 < plan.gap < 0.05


def test_the_time_limit_holds_for_all_groups_together(homes):
    with pytest.raises(PlanningError, match="in time"):
        make_plan(replace(problem_of(homes), time_limit_s=1e-3))


def test_a_plan_that_is_not_exact_is_solved_whole(homes):
    model = Assembly(problem_of(homes, exact=False)).model
    assert solve.solve_split(model, Program(model)) is None


@pytest.mark.parametrize(("mode", "outdoor_c"), [("heating", 8), ("cooling", 36)])
def test_the_floor_and_the_pattern_meet_the_best_of_all_patterns(mode, outdoor_c):
    room = {"mode": mode, "power_kw": 2, "cop": 3, "loss_kw_per_c": 0.2}
    room |= {"min_c": 20, "max_c": 23, "initial_c": 21}
    rooms = [room | {"id": f"room-{size}", "capacity_kwh_per_c": size} for size in (3, 4, 5)]
    buy = np.random.default_rng(1).uniform(0.1, 0.5, 10)
    blocks = blocks_of(case_of(buy, {"outdoor_c": outdoor_c}, thermal_loads=rooms))
    sign, patterns = (
        1 if mode == "heating" else -1,
        np.array([*itertools.product((0, 1), repeat=10)]),
    )

    def least(capacity_kwh_per_c):
        now_c, keeps = 21.0, True
        for is_on in patterns.T:
            final_c = outdoor_c + sign * 30 * is_on
            now_c = final_c + (now_c - final_c) * np.exp(-0.2 / capacity_kwh_per_c)
            keeps &= (now_c >= 20) & (now_c <= 23)
        return (2 * patterns @ buy)[keeps & (sign * (now_c - 21) >= 0)].min()

    chains, best = find_chains(blocks), np.array([least(size) for size in (3, 4, 5)])
    on_cost = np.tile(2 * buy, (3, 1))
    assert 2 * best_patterns(chains, on_cost, 0 * on_cost) @ buy == pytest.approx(best)
    relaxation = relax(blocks, [np.arange(blocks.count)], chains)
    assert relaxation.lift > 0.01 * relaxation.bound
    assert relaxation.bound + relaxation.lift <= best.sum() + 1e-5
    assert (least_costs(chains, on_cost, 0 * on_cost) <= best + 1e-5).all()
