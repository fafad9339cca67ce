"""Costs, payback and the recommendation, against the arithmetic of the day in conftest.py."""

from itertools import pairwise
from xml.etree import ElementTree

import pytest

pytestmark = pytest.mark.usefixtures("in_process")


def column(result, key):
    return [row[key] for row in result["sizes"]]


def test_cost_falls_until_the_dear_hours_are_covered(day, size):
    result = size(day(), "--capacity 4:16:4 --hours 2 --json")
    assert column(result, "cost") == pytest.approx([4.8, 4.0, 3.2, 2.4, 2.4], abs=1e-4)
    assert result["recommended"] is None
    assert result["verdict"].startswith("Cheapest to run: 12 kWh at 6 kW")


def test_power_limits_what_a_capacity_can_move(day, size):
    result = size(day(), "--capacity 12 --power 0.5,1 --json")
    assert column(result, "saving") == pytest.approx([0, 6 * 0.2, 12 * 0.2], abs=1e-4)


@pytest.mark.parametrize("rating", ["--hours 3", "--power 2"])
def test_cost_never_rises_with_capacity(day, size, rating):
    case = day(
        load_kw=[hour * 7 % 5 for hour in range(24)],
        batteries=[{"charge_efficiency": 0.9, "initial_soc_pct": 50, "wear_cost_per_kwh": 0.02}],
        stay=(17, 22, 12),
        tariff={"peak_price_per_kw": 2},
    )
    costs = column(size(case, f"--capacity 5:40:5 {rating} --json"), "cost")
    assert all(larger <= smaller + 1e-4 for smaller, larger in pairwise(costs))
    assert costs[-1] < costs[0]


def test_payback_and_the_recommendation(day, size):
    flags = "--capacity 6,12,18 --hours 2 --battery-price 300 --power-price 130 --json"
    result = size(day(), flags)
    assert column(result, "payback_years") == pytest.approx([None, 5, 5, 7.5], abs=1e-3)
    assert result["recommended"]["capacity_kwh"] == 12
    assert result["recommended"]["total_per_year"] == pytest.approx(2.4 * 365 + 12 * 36.5, abs=0.1)
    assert "scaled up from 1 of 365 days" in result["caveats"][0]


def test_no_battery_is_recommended_if_none_pays_back_in_its_life(day, size):
    result = size(day(), "--capacity 6 --battery-price 365 --lifetime 4 --json")
    assert result["recommended"]["capacity_kwh"] == 0


def test_a_peak_is_charged_twelve_times_a_year(day, size):
    result = size(day(tariff={"peak_price_per_kw": 10}), "--capacity 0 --json")
    assert column(result, "cost_per_year") == pytest.approx([4.8 * 365 + 12 * 10])


def test_an_overloading_size_is_never_recommended(day, size):
    case = day(load_kw=[1] * 23 + [14])  # 4 kW over the limit for an hour
    result = size(case, "--capacity 2,4,8 --hours 1 --battery-price 5000 --json")
    assert column(result, "flaws") == [["overload"], ["overload"], [], []]
    assert result["recommended"]["capacity_kwh"] == 4
    assert "does not pay back" in result["verdict"]


def test_living_off_the_first_charge_is_a_flaw(day, size):
    case = day(load_kw=[11] * 24, batteries=[{"initial_soc_pct": 100}])
    result = size(case, "--capacity 50 --hours 2 --battery-price 1 --json")
    assert all(column(result, "flaws"))
    assert result["recommended"] is None


def test_a_battery_is_weighed_against_a_larger_connection(day, size):
    case = day(stay=(18, 20, 10))  # at 3 kW the car gets 4 of its 10 kWh from the grid
    flags = "--capacity 6 --hours 2 --grid-limit 3,6 --battery-price 1000 --json"
    free, dear = size(case, flags), size(case, f"{flags} --grid-price 500")
    assert column(free, "missed_kwh") == pytest.approx([6, 0, 0, 0], abs=1e-3)
    assert column(free, "flaws") == [["cars short"], [], [], []]
    chosen = [r["recommended"] for r in (free, dear)]
    assert [(r["grid_limit_kw"], r["capacity_kwh"]) for r in chosen] == [(6, 0), (3, 6)]
    assert column(size(case, f"{flags} --max-missed-pct 61"), "flaws")[0] == []


def test_no_size_is_blamed_for_a_stay_too_short_for_its_charger(day, size):
    result = size(day(stay=(18, 19, 10)), "--capacity 0 --json")
    assert column(result, "flaws") == [[]]
    assert "Cars still miss 4.0 kWh" in result["caveats"][-1]


def test_closed_loop_pays_for_the_charge_that_a_battery_starts_with(day, size):
    case = day(batteries=[{"initial_soc_pct": 100}])
    none, full = size(
        case, "--capacity 50 --hours 2 --closed-loop --start 2026-06-01T20:00 --json"
    )["sizes"]
    assert none["bill"] == pytest.approx(4 * 0.3)
    assert full["bill"] < none["bill"]
    assert full["cost"] == pytest.approx(none["cost"], abs=1e-3)


def test_the_default_sweep_surrounds_the_installed_battery(day, size):
    result = size(day(), "--json")
    tried = set(zip(column(result, "capacity_kwh"), column(result, "power_kw"), strict=True))
    assert tried == {(kwh, kwh / hours) for kwh in (0, 2, 4, 8, 12, 16) for hours in (2, 4)}


def test_without_a_battery_the_sweep_surrounds_half_a_days_demand(day, size):
    result = size(day(load_kw=[5] * 24, batteries=[]), "--hours 2 --json")
    assert column(result, "capacity_kwh") == [0, 15, 30, 60, 90, 120]


def test_other_batteries_stay_as_they_are(day, size):
    case = day(batteries=[{"id": "small", "capacity_kwh": 2}, {"id": "large"}])
    flags = "--capacity 1 --hours 1 --json"
    assert column(size(case, flags), "cost") == pytest.approx([4.4, 4.2], abs=1e-4)
    assert column(size(case, f"{flags} --battery small"), "cost") == pytest.approx(
        [3.2, 3], abs=1e-4
    )


def test_a_grid_limit_above_the_main_fuse_takes_a_larger_fuse(day, size):
    case = day(load_kw=[8] * 24, grid={"max_current_a": 10})  # 6.9 kW
    assert column(size(case, "--capacity 0 --grid-limit 6,9 --json"), "flaws") == [["overload"], []]


def test_names_stay_text_in_the_table_and_the_chart(day, size, tmp_path):
    name, chart = "[red]<b>R&D", tmp_path / "sizes.svg"
    text = size(
        day(name=name), f"--capacity 6,12,18 --hours 2,4 --battery-price 365 --chart {chart}"
    )
    assert name in text
    assert "Recommended: 12 kWh at 3 kW" in text
    assert "pays back in 5.0 years" in text
    svg = ElementTree.parse(chart)
    assert svg.find("{*}title").text.startswith(name)
    assert [len(line.get("points").split()) for line in svg.iterfind(".//{*}polyline")] == [4, 4]
