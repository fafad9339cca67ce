"""Where the gap to hindsight comes from: the controller is told one truth at a time.

python benchmarks/savings_gap.py CASE [--start DATE] [--end DATE] [--sessions FILE] [--truth NAME]
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from wattward.control.outlook import problem_from
from wattward.planning.planner import make_plan
from wattward.planning.problem import Car, PeakMonth
from wattward.series.case_folder import load_case
from wattward.tariff.prices import prices_over
from wattward_sim.backtest import Backtest
from wattward_sim.hindsight import hindsight_problem, outcome_of
from wattward_sim.immediate import charge_immediately
from wattward_sim.window import Window, published_prices


class Truths:
    """Each method puts one true thing into the problem that the controller made."""

    def __init__(self, case, window, peaks_kw):
        self.case, self.window, self.peaks_kw = case, window, peaks_kw

    def nothing(self, problem, snapshot):
        return problem

    def load(self, problem, snapshot):
        load_kw = self.case.series("load_kw").mean_over(problem.edges_s)
        return replace(problem, load_kw=known(load_kw, problem.load_kw))

    def pv(self, problem, snapshot):
        available_kw = {
            name: known(series.mean_over(problem.edges_s), problem.available_kw[name])
            for name, series in self.window.available_kw.items()
        }
        return replace(problem, available_kw=available_kw)

    def prices(self, problem, snapshot):
        buy, sell = prices_over(problem.site, published_prices(self.case), problem.edges_s)
        return replace(problem, buy=known(buy, problem.buy), sell=known(sell, problem.sell))

    def arrivals(self, problem, snapshot):
        now_s, end_s = problem.edges_s[[0, -1]]
        coming = []
        for stay in self.window.stays:
            if now_s < stay.arrival_s < end_s:
                rating = problem.site.rating(problem.site.charger[stay.charger])
                later_kwh = max(0, stay.departure_s - end_s) / 3600 * rating.max_kw / 2
                need_kwh = max(0, stay.energy_kwh - later_kwh)
                times_s = (stay.arrival_s, stay.departure_s)
                coming.append(Car(stay.charger, *times_s, need_kwh, need_kwh, 0, rating.max_kw))
        return replace(problem, cars=(*problem.cars, *coming), arrivals=None)

    def departures(self, problem, snapshot):
        def told(car, stay, level_kwh):
            return replace(car, departure_s=stay.departure_s, risk_per_kwh=None)

        return self._each_car(problem, snapshot, told)

    def energy(self, problem, snapshot):
        def told(car, stay, level_kwh):
            need_kwh = max(0, stay.energy_kwh - level_kwh)
            return replace(car, need_kwh=need_kwh, room_kwh=need_kwh)

        return self._each_car(problem, snapshot, told)

    def peak(self, problem, snapshot):
        tiers = ((math.inf, problem.site.tariff.peak_price_per_kw),)
        months = (
            PeakMonth(m.end_s, max(m.reached_kw, self.peaks_kw.get(m.end_s, 0)), tiers)
            for m in problem.peaks
        )
        return replace(problem, peaks=tuple(months))

    def _each_car(self, problem, snapshot, told):
        now_s = snapshot.now_s
        here = {s.charger: s for s in self.window.stays if s.arrival_s <= now_s < s.departure_s}
        levels_kwh = {car.charger: car.level_kwh for car in snapshot.cars}
        cars = (
            told(car, here[car.charger], levels_kwh[car.charger]) if car.arrival_s <= now_s else car
            for car in problem.cars
        )
        return replace(problem, cars=tuple(cars))


EACH = ("load", "pv", "prices", "arrivals", "departures", "energy", "peak")


def known(true, forecast):
    return np.where(np.isnan(true), forecast, true)


def run(case, window, peaks_kw, names):
    truths = Truths(case, window, peaks_kw)

    def planner(snapshot):
        problem = problem_from(snapshot)
        for name in names.split("+"):
            problem = getattr(truths, name)(problem, snapshot)
        return make_plan(problem)

    outcome = Backtest(case, window, planner).run()
    return outcome.cost, outcome.bill.peak_kw, outcome.missed_kwh


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path)
    parser.add_argument("--start")
    parser.add_argument("--end")
    parser.add_argument("--sessions", type=Path)
    parser.add_argument("--truth", action="append", help=f"of {EACH}; join several with +")
    args = parser.parse_args()
    case = load_case(args.case, args.sessions)
    window = Window.of(case, args.start, args.end)
    problem = hindsight_problem(case.site, window)
    best = outcome_of(case.site, window, make_plan(problem))
    rule = charge_immediately(case, window)
    peaks_kw = {m.end_s: b.peak_kw for m, b in zip(problem.peaks, best.bill.months, strict=False)}
    print(f"Immediate {rule.cost:.2f}, hindsight {best.cost:.2f} at {best.bill.peak_kw:.1f} kW")
    print(f"{'Truth told':<24}{'Cost':>10}{'Captured':>10}{'Peak kW':>9}{'Missed kWh':>12}")
    names = args.truth or ["nothing", *EACH, "+".join(EACH)]
    with ProcessPoolExecutor() as pool:
        results = pool.map(partial(run, case, window, peaks_kw), names)
        for name, (cost, peak_kw, missed_kwh) in zip(names, results, strict=True):
            captured = (rule.cost - cost) / (rule.cost - best.cost)
            label = "everything" if name == "+".join(EACH) else name
            print(f"{label:<24}{cost:>10.2f}{captured:>10.1%}{peak_kw:>9.1f}{missed_kwh:>12.1f}")


if __name__ == "__main__":
    main()
