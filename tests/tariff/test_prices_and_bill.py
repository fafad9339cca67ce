"""Prices from the tariff and from feeds, and the bill."""

import numpy as np
import pytest

from rig import HOUR, START, at, make_site, slots
from wattward.series.clock import local_day_time
from wattward.series.slots import Slots
from wattward.tariff.bill import compute_bill
from wattward.tariff.prices import Published, prices_over

TIME_OF_USE = {
    "buy_price": 0.30,
    "periods": [
        {"start": "16:00", "end": "21:00", "days": ["mon", "fri"], "months": [7], "buy_price": 0.6},
        {"start": "22:00", "end": "06:00", "buy_price": 0.15},
        {"days": ["Saturday", "Sunday"], "buy_price": 0.2},
    ],
}
SPOT = {"surcharge_per_kwh": 0.15, "vat_pct": 20, "sell_fee_per_kwh": 0.01}


def berlin(tariff):
    return make_site(tariff=tariff, timezone="Europe/Berlin")


def prices(tariff, start_s=START, steps=1, step_s=HOUR, **published):
    edges_s = start_s + step_s * np.arange(steps + 1)
    return prices_over(berlin(tariff), Published(**published), edges_s)


def test_fixed_prices_hold_where_no_feed_gives_others():
    buy, sell = prices({"buy_price": 0.3, "sell_price": 0.08}, steps=2, buy=slots(START, [-0.1]))
    assert (buy, sell) == (pytest.approx([-0.1, 0.3]), pytest.approx([0.08, 0.08]))


def test_an_unknown_price_is_not_zero():
    assert np.isnan(prices({})).all()


@pytest.mark.parametrize(
    ("when", "price"),
    [
        ("2027-07-05T16:00+02:00", 0.6),  # a Monday
        ("2027-07-05T15:00+02:00", 0.3),
        ("2027-07-05T21:00+02:00", 0.3),
        ("2027-07-06T16:00+02:00", 0.3),
        ("2027-08-02T16:00+02:00", 0.3),  # a Monday out of season
        ("2027-01-05T23:00+01:00", 0.15),
        ("2027-01-06T05:00+01:00", 0.15),
        ("2027-01-09T12:00+01:00", 0.2),  # a Saturday
        ("2027-01-09T03:00+01:00", 0.15),  # the first period that matches counts
    ],
)
def test_time_of_use_follows_local_hours_weekdays_and_seasons(when, price):
    assert prices(TIME_OF_USE, at(when))[0] == pytest.approx([price])


def test_a_period_that_begins_inside_a_step_counts_by_the_minute():
    tariff = {"buy_price": 0.3, "periods": [{"start": "21:07", "end": "23:00", "buy_price": 0.1}]}
    assert prices(tariff)[0] == pytest.approx([(7 * 0.3 + 53 * 0.1) / 60])


@pytest.mark.parametrize(
    ("day", "quarters"), [("03-27", 96), ("03-28", 92), ("10-30", 96), ("10-31", 100)]
)
def test_the_night_rate_follows_the_clock_change(day, quarters):
    tariff = {"buy_price": 1, "periods": [{"end": "06:00", "buy_price": 0}]}
    noon_s, zone = at(f"2027-{day}T12:00"), berlin(tariff).zone
    start_s, end_s = (local_day_time(noon_s, zone, days_later=days) for days in (0, 1))
    assert end_s - start_s == quarters * 900
    buy, _ = prices(tariff, start_s, quarters, 900)
    assert buy == pytest.approx([0] * (quarters - 18 * 4) + [1] * 18 * 4)


def test_spot_prices_get_surcharges_and_then_vat():
    tariff = {"spot": SPOT, "periods": [{"start": "22:00", "surcharge_per_kwh": 0.05}]}
    buy, sell = prices(tariff, steps=2, spot=slots(START, [0.10, -0.10]))
    assert buy == pytest.approx([(0.10 + 0.15) * 1.2, (-0.10 + 0.05) * 1.2])
    assert sell == pytest.approx([0.09, -0.11])


def test_a_fixed_feed_in_rate_goes_with_a_spot_buy_price():
    _, sell = prices({"spot": SPOT, "sell_price": 0.08}, spot=slots(START, [0.5]))
    assert sell == pytest.approx([0.08])


def test_mixed_resolutions_align_by_time_and_a_gap_shifts_nothing():
    quarters = [(START + HOUR + 900 * k, START + HOUR + 900 * (k + 1), k) for k in range(4)]
    feed = Slots.of([(START + 3 * HOUR, START + 4 * HOUR, 9), *quarters, (START, START + HOUR, 7)])
    buy, _ = prices({}, steps=8, step_s=1800, buy=feed)
    assert buy == pytest.approx([7, 7, 0.5, 2.5, np.nan, np.nan, 9, 9], nan_ok=True)


def bill(grid_kw, start_s=START, step_s=HOUR):
    edges_s, ones = start_s + step_s * np.arange(len(grid_kw) + 1), np.ones(len(grid_kw))
    site = berlin({"peak_price_per_kw": 10})
    return compute_bill(site, edges_s, np.array(grid_kw, float), 0.3 * ones, 0.1 * ones)


def test_the_bill_is_imports_less_exports_plus_the_peak():
    assert bill([4, -2, 1]).total == pytest.approx(5 * 0.3 - 2 * 0.1 + 4 * 10)


def test_the_peak_is_a_quarter_hours_mean_import_which_export_does_not_offset():
    assert bill([12, -12, 0, 3, 3, 3], step_s=300).peak_kw == pytest.approx(4)


def test_each_local_month_pays_its_own_peak():
    months = bill([5, 2], at("2027-01-31T23:00+01:00")).months
    assert [(m.month, m.peak_cost) for m in months] == [("2027-01", 50), ("2027-02", 20)]
