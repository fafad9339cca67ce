"""Generators, ramps and queues. Expected values come from arithmetic or from trying every order."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from rig import HOUR, MINUTE, Rig, battery, charger, make_site
from support.studies import CASES, START, benchmark, case_of, planned, simulated, study
from wattward.control.events import Answer, Started, TurnRequest
from wattward.errors import InputError
from wattward.series.case import Stay
from wattward.series.case_folder import load_case
from wattward_sim.immediate import charge_immediately
from wattward_sim.window import Window

BAY = charger("bay", max_kw=30)
LINE = {"id": "line", "chargers": ["bay"], "price_per_kwh": 0.5, "answer_minutes": 0}
ELASTIC = LINE | {"no_demand_price_per_kwh": 0.6}
LATE = LINE | {"max_late_minutes": 240}
ENGINE = {"id": "engine", "max_kw": 30, "fuel_cost_per_kwh": 0.237}
RUNS = pytest.mark.parametrize("run", [planned, simulated])


def request(driver, ready_h, due_h, kwh, **keys):
    return Stay("line", START + ready_h * HOUR, START + due_h * HOUR, kwh, driver=driver, **keys)


def queued(buy, requests, line=LINE, chargers=(BAY,), **sections):
    case = case_of(buy, chargers=chargers, queues=[line], import_kw=100, **sections)
    return replace(case, requests=tuple(requests))


@RUNS
@pytest.mark.parametrize(("cost", "price", "kwh"), [(0.26, 0.50, 30), (0.46, 0.53, 21)])
def test_the_price_is_the_monopolists(run, cost, price, kwh):
    outcome = run(queued([cost] * 4, [request("a", 0, 3, 30)], ELASTIC))
    (turn,) = outcome.turns
    assert (turn.price_per_kwh, turn.energy_kwh) == pytest.approx((price, kwh))
    assert outcome.cost == pytest.approx(-(price - cost) * kwh)


@RUNS
def test_engines_run_only_while_they_are_cheaper_than_the_grid(run):
    outcome = run(case_of([0.20, 0.26, 0.26, 0.20], {"load_kw": 20}, generators=[ENGINE]))
    assert outcome.trace.of("engine") == pytest.approx([0, 20, 20, 0], abs=0.01)
    assert outcome.cost == pytest.approx(40 * 0.20 + 40 * 0.237, abs=0.01)


@RUNS
@pytest.mark.parametrize(
    ("start_cost", "output_kw"),
    [(0.1, [20, 0, 20, 0]), (1.0, [20, 10, 20, 0]), (20, [0, 0, 0, 0])],
)
def test_a_start_is_weighed_against_running_on_and_staying_off(run, start_cost, output_kw):
    """A dear hour saves 20 × 0.163, and running on through the cheap one costs 10 × 0.037."""
    engine = ENGINE | {"min_kw": 10, "start_cost": start_cost}
    case = case_of([0.4, 0.2, 0.4, *[0.2] * 30], {"load_kw": 20}, generators=[engine])
    outcome = run(case, end="2027-01-11T04:00")
    assert outcome.trace.of("engine") == pytest.approx(output_kw, abs=0.01)
    starts = sum(np.diff([0, *np.sign(output_kw)]) > 0)
    assert outcome.fuel == pytest.approx(0.237 * sum(output_kw) + starts * start_cost, abs=0.01)


def test_a_generator_spares_the_connection_with_or_without_a_plan():
    case = case_of([0.1] * 2, {"load_kw": [40, 65]}, generators=[ENGINE | {"min_kw": 5}])
    for outcome in (planned(case), simulated(case), charge_immediately(case, Window.of(case))):
        assert outcome.trace.of("engine") == pytest.approx([0, 15], abs=0.01)


@RUNS
def test_a_car_ramps_up_and_back_down(run):
    """7 + 14 + 21 + 14 + 7 kWh is all that five hours can hold."""
    stay = Stay("bay", START, START + 5 * HOUR, 63, START + 5 * HOUR, 63)
    outcome = run(case_of([0.2] * 6, stays=[stay], chargers=[BAY | {"max_ramp_kw": 7}]))
    assert outcome.trace.of("bay") == pytest.approx([7, 14, 21, 14, 7, 0], abs=0.02)


@RUNS
def test_a_battery_ramps_whatever_the_load_and_the_price_do(run):
    random, pack = np.random.default_rng(1), battery(capacity_kwh=60, max_ramp_kw=2)
    case = case_of(
        random.uniform(0.1, 0.5, 16), {"load_kw": random.uniform(0, 9, 16)}, batteries=[pack]
    )
    power_kw = run(case).trace.of("battery")
    assert np.abs(np.diff(power_kw, prepend=0)).max() == pytest.approx(2, abs=0.01)


def best_by_enumeration(buy, requests):
    """Every choice of refusal or hours for each car; within its hours, the cheapest come first."""

    def options(r):
        yield 0.0, set()
        ready, due = (r.arrival_s - START) / HOUR, (r.departure_s - START) / HOUR
        for start, stop in itertools.combinations(range(int(ready), len(buy) + 1), 2):
            if 30 * (stop - start) >= r.energy_kwh:
                kwh = (r.energy_kwh - 30 * np.arange(stop - start)).clip(0, 30)
                cost = kwh @ np.sort(buy[start:stop]) - 0.5 * r.energy_kwh
                yield cost + r.lateness_per_hour * max(0, stop - due), set(range(start, stop))

    return min(
        sum(cost for cost, _ in choice)
        for choice in itertools.product(*map(options, requests))
        if sum(len(hours) for _, hours in choice) == len(set().union(*(h for _, h in choice)))
    )


@pytest.mark.parametrize("seed", range(6))
def test_trying_every_order_finds_the_same_optimum(seed):
    random = np.random.default_rng(seed)
    buy = random.uniform(0.15, 0.55, 6)
    requests = [
        request(name, ready, ready + 2, random.uniform(15, 70), lateness_per_hour=late)
        for name, ready, late in zip("abcd", (0, 0, 1, 3), random.uniform(0, 5, 4), strict=True)
    ]
    outcome = planned(queued(buy, requests, LATE), exact=True)
    assert outcome.cost == pytest.approx(best_by_enumeration(buy, requests), abs=0.05)


@RUNS
def test_two_chargers_serve_two_at_once_and_the_least_paying_is_refused(run):
    line = LINE | {"chargers": ["bay", "other"]}
    requests = [request(name, 0, 1, kwh) for name, kwh in (("a", 10), ("b", 30), ("c", 20))]
    outcome = run(queued([0.2] * 2, requests, line, [BAY, BAY | {"id": "other"}]))
    assert {turn.driver for turn in outcome.turns} == {"b", "c"}
    assert outcome.summary()["refused"] == 1
    assert outcome.income == pytest.approx(25)


@RUNS
def test_a_queued_car_is_filled_beyond_its_demand_and_gives_the_surplus_back(run):
    levels = {"capacity_kwh": 50, "arrival_soc_pct": 10, "min_soc_pct": 10, "max_soc_pct": 90}
    bay = BAY | {"max_discharge_kw": 30}
    asking = [request("a", 0, 2, 10, **levels)]
    case = queued([0.1, 0.4], asking, LINE, [bay], columns={"load_kw": 30})
    assert run(case).trace.of("bay") == pytest.approx([30, -20], abs=0.02)


def test_the_baseline_is_first_come_first_served():
    case = queued(
        [0.2] * 3, [request("a", 0, 3, 45), request("b", 0, 1, 15, lateness_per_hour=2)], LATE
    )
    outcome = charge_immediately(case, Window.of(case))
    assert outcome.trace.of("bay") == pytest.approx([30, 30, 0])
    assert (outcome.income, outcome.lateness) == pytest.approx((30, 2))


def test_the_papers_rush_is_served_in_whole_turns_within_the_ramps():
    paper = benchmark("microgrid")
    case = paper.rush(
        study("microgrid"), paper.RUSH_S, paper.requests(paper.EIGHT, paper.RUSH_S, 300)
    )
    for outcome in (planned(case, exact=True), simulated(case)):
        assert 0 < len(outcome.turns) < 8
        assert outcome.missed_kwh == pytest.approx(0, abs=0.05)
        assert all(a.end_s <= b.start_s for a, b in itertools.pairwise(outcome.turns))
        for turn in (turn for turn in outcome.turns if turn.end_s <= case.edges_s[-1]):
            during = (case.edges_s[:-1] >= turn.start_s) & (case.edges_s[:-1] < turn.end_s)
            assert np.abs(np.diff([0, *outcome.trace.of("shared")[during], 0])).max() < 7.02


def test_the_study_case_reads_its_requests():
    assert [r.lateness_per_hour for r in study("microgrid").requests] == [0.3, 0.1, 0.1]


def test_a_stay_at_a_shared_charger_is_refused(tmp_path):
    sessions = tmp_path / "sessions.csv"
    sessions.write_text(
        (CASES / "microgrid" / "sessions.csv").read_text().replace("line,", "shared,")
    )
    with pytest.raises(InputError, match="is in a queue"):
        load_case(CASES / "microgrid", sessions)


class Desk:
    """The live controller, and what it has told each driver."""

    def __init__(self):
        line = LINE | {"answer_minutes": 5}
        self.rig = Rig(make_site(chargers=[BAY], queues=[line]), tick_s=60)
        self.rig.prices([0.4, 0.1, 0.4])
        self.quotes = {}

    def ask(self, driver, kwh, hours=3):
        return self.rig.tell(TurnRequest("line", driver, kwh, self.rig.now_s + hours * HOUR))

    def answer(self, driver, accept=True):
        return self.rig.tell(Answer("line", driver, accept))

    def wait(self, minutes):
        for _ in range(minutes):
            self.rig.run(MINUTE)
            self.quotes |= {quote.driver: quote for quote in self.rig.decision.quotes}


def test_an_accepted_offer_outlasts_new_prices_a_richer_driver_and_a_restart():
    desk = Desk()
    start_s = desk.rig.now_s
    desk.ask("a", 25)
    desk.wait(2)
    offer = desk.quotes["a"]
    assert (offer.state, offer.start_s, offer.energy_kwh) == (
        "offered",
        start_s + HOUR,
        pytest.approx(25),
    )
    assert desk.answer("a") is None
    desk.rig.prices([0.1, 0.9, 0.9])
    desk.ask("b", 50, hours=2)
    desk.wait(2)
    desk.quotes.pop("a")
    desk.rig.restart()
    desk.rig.tell(Started())
    car = desk.rig.plug("bay")
    desk.wait(55)
    assert desk.quotes["a"] == replace(offer, state="accepted", answer_by_s=None)
    assert (desk.quotes["b"].state, car.charged_kwh) == ("waiting", 0)
    assert desk.ask("a", 5) == "conflict"
    desk.wait(70)
    assert car.charged_kwh == pytest.approx(25, abs=0.5)
    assert desk.quotes["b"].state == "refused"
    assert desk.rig.state.bookings == {}


@pytest.mark.parametrize("ending", ["lapsed", "withdrawn"])
def test_an_offer_that_is_not_taken_goes_to_the_next_driver(ending):
    desk = Desk()
    desk.ask("a", 50, hours=2)
    desk.wait(2)
    desk.ask("b", 40, hours=2)
    desk.wait(2)
    assert [desk.quotes[name].state for name in "ab"] == ["offered", "waiting"]
    if ending == "withdrawn":
        desk.answer("a", accept=False)
    desk.wait(5)
    assert [desk.quotes[name].state for name in "ab"] == [ending, "offered"]
    assert desk.answer("a") == "conflict"


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"queues": [LINE | {"chargers": ["bai"]}]}, "Did you mean 'bay'"),
        ({"queues": [LINE, LINE | {"id": "again"}]}, "in a queue already"),
        ({"queues": [LINE | {"no_demand_price_per_kwh": 0.4}]}, "must exceed price_per_kwh"),
        ({"generators": [ENGINE | {"start_cost": 1}]}, "needs a min_kw"),
        ({"chargers": [BAY | {"min_kw": 5, "max_ramp_kw": 4}]}, "no car could start"),
    ],
)
def test_settings_that_cannot_work_are_refused(sections, message):
    with pytest.raises(ValidationError, match=message):
        make_site(**{"chargers": [BAY]} | sections)
