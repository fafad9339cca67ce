"""A contracted power with a fine, and who fed whom."""

import numpy as np
import pytest

from rig import HOUR, battery, charger, roof
from support.studies import START, case_of, each, planned, simulated, study, variant
from wattward.series.case import Stay

TWO_DAYS = "2019-06-06"


def test_cost_never_rises_from_one_scenario_to_the_next():
    case = study("building")
    v2g = variant(case, batteries=[])
    one_way = variant(v2g, chargers=each(case.site.chargers, max_discharge_kw=0))
    outcomes = [planned(scenario, end=TWO_DAYS) for scenario in (one_way, v2g, case)]
    assert outcomes[0].cost > outcomes[1].cost > outcomes[2].cost
    assert [outcome.missed_kwh for outcome in outcomes] == [0, 0, 0]


def test_cost_never_rises_with_capacity():
    case = study("building")
    sizes = (each(case.site.batteries, capacity_kwh=kwh) for kwh in (5, 20, 50, 100))
    costs = [planned(variant(case, batteries=size), end=TWO_DAYS).cost for size in sizes]
    assert np.diff(costs).max() < 1e-3


@pytest.mark.parametrize("run", [planned, simulated])
@pytest.mark.parametrize(
    ("fine", "peak_price", "bill"),
    [
        (1.0, 0, 6 * 0.1 + 4 * 0.3),  # the cheap hour is filled up to the contract
        (0.1, 0, 10 * 0.1 + 4 * 0.1),  # the fine is less than the dearer hour adds
        (1.0, 0.05, 6 * 0.1 + 4 * 0.3 + 6 * 0.05),
    ],
)
def test_the_contracted_power_is_exceeded_only_where_the_fine_pays(run, fine, peak_price, bill):
    tariff = {"contracted_kw": 6, "fine_per_kw": fine, "peak_price_per_kw": peak_price}
    car = Stay("car", START, START + 3 * HOUR, 10, START + 3 * HOUR, 10)
    case = case_of([0.1, 0.3, 0.3], stays=[car], tariff=tariff, chargers=[charger()])
    assert run(case).bill.total == pytest.approx(bill, abs=1e-3)


def test_the_report_says_who_fed_whom():
    case = case_of(
        [0.3, 0.3],
        {"load_kw": [2, 8], "pv_kw": [10, 0], "sell_price": 0.05},
        pv=[roof()],
        batteries=[battery(initial_soc_pct=0)],
    )
    summary = planned(case).summary()
    assert summary["flows_kwh"] == {
        "pv": pytest.approx({"building": 2, "batteries": 5, "grid": 3}),
        "batteries": pytest.approx({"building": 5}),
        "grid": pytest.approx({"building": 3}),
    }
    assert summary["self_consumption_pct"] == pytest.approx(70)
    assert summary["peak_to_average"] == pytest.approx(2)
