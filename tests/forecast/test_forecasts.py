"""Forecasts on made-up histories whose right answer is plain."""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from rig import HOUR, at, battery, charger, make_site
from wattward.forecast.arrivals import forecast_arrivals
from wattward.forecast.history import History, PastStay, PastStays
from wattward.forecast.load import forecast_load
from wattward.forecast.peak import least_peaks_kw, peak_months
from wattward.forecast.pv import forecast_pv
from wattward.forecast.stays import Arrival, believe
from wattward.forecast.surprises import grouped
from wattward.series.case import Case
from wattward.series.slots import Slots
from wattward_sim.forecast_errors import forecast_errors
from wattward_sim.window import Window

DAY, UTC = 24 * HOUR, ZoneInfo("UTC")
FRIDAY = at("2027-01-08T00:00")


def log(kw_at, days=35, end_s=FRIDAY):
    edges_s = np.arange(end_s - days * DAY, end_s + 1, 900)
    return Slots(edges_s, np.array([kw_at(time_s) for time_s in edges_s[:-1]], dtype=float))


def hours_from(start_s, count):
    return start_s + HOUR * np.arange(count + 1)


def nightly(name, arrives_h, stays_h, kwh, **keys):
    arrivals_s = FRIDAY - DAY * np.arange(30, 0, -1) + arrives_h * HOUR
    return [PastStay(name, s, s + stays_h * HOUR, kwh, **keys) for s in arrivals_s]


def stays_of(*rows):
    return PastStays(tuple(sorted(rows, key=lambda row: row.departure_s)))


def test_a_weekend_is_forecast_from_weekends():
    def office_kw(time_s):
        return 2 if (time_s // DAY + 3) % 7 >= 5 else 10

    load_kw = forecast_load(log(office_kw), 10, hours_from(FRIDAY, 48), UTC)
    assert load_kw[12] == pytest.approx(10, abs=0.3)
    assert load_kw[36] == pytest.approx(2, abs=1)


def test_the_latest_error_fades_out():
    load_kw = forecast_load(log(lambda time_s: 4), 9, hours_from(FRIDAY, 24), UTC)
    assert load_kw[0] > 7
    assert (np.diff(load_kw) <= 0).all()
    assert load_kw[-1] == pytest.approx(4, abs=0.01)


def test_a_dull_morning_lowers_the_afternoon_more_than_tomorrow():
    now_s = FRIDAY + 11 * HOUR

    def sun_kw(time_s):
        return (8 <= time_s % DAY / HOUR < 16) * (2 if time_s >= FRIDAY else 10)

    pv_kw = forecast_pv(log(sun_kw, end_s=now_s), 2, 10, hours_from(now_s, 27), UTC)
    assert pv_kw[1] < 5 < pv_kw[25] < 10
    assert pv_kw[12] == pytest.approx(0, abs=0.01)


def test_each_driver_is_expected_to_keep_their_own_habits():
    past = stays_of(*nightly("a", 8, 2, 5, driver="brief"), *nightly("a", 8, 10, 30, driver="long"))
    edges_s = hours_from(FRIDAY + 8 * HOUR, 12)
    brief, long = (
        believe(past, Arrival("b", driver, edges_s[0], None, None), 0, 11, edges_s, UTC)
        for driver in ("brief", "long")
    )
    assert (brief.need_kwh, long.need_kwh) == (5, 30)
    assert brief.risk[4] > 0.9
    assert long.risk[4] < 0.1


def test_a_car_that_outstays_the_short_stays_is_taken_for_a_long_one():
    past = stays_of(*nightly("a", 8, 2, 5), *nightly("a", 8, 10, 30))
    arrival = Arrival("a", None, FRIDAY + 8 * HOUR, None, None)
    at_first = believe(past, arrival, 0, 11, hours_from(arrival.arrival_s, 12), UTC)
    later = believe(past, arrival, 6, 11, hours_from(FRIDAY + 11 * HOUR, 9), UTC)
    assert at_first.risk[5] == pytest.approx(0.5, abs=0.05)
    assert later.risk[2] < 0.05
    assert later.need_kwh == 24


@pytest.mark.parametrize(("took_kwh", "planned_kwh"), [(20, 30), (10, 15)])
def test_a_request_is_scaled_by_how_past_ones_turned_out(took_kwh, planned_kwh):
    past = stays_of(*nightly("a", 8, 8, took_kwh, stated_kwh=20))
    edges_s = hours_from(FRIDAY + 8 * HOUR, 12)
    belief = believe(past, Arrival("a", None, edges_s[0], None, 30), 0, 11, edges_s, UTC)
    assert belief.need_kwh == pytest.approx(planned_kwh)


def test_cars_to_come_keep_their_usual_window():
    site = make_site(chargers=[charger("a", max_kw=10)])
    coming = forecast_arrivals(site, stays_of(*nightly("a", 8, 7, 20)), hours_from(FRIDAY, 24))
    most_kwh, least_kwh = coming.weights @ coming.most_kwh, coming.weights @ coming.least_kwh
    assert most_kwh[[7, 8, 9, 23]] == pytest.approx([0, 10, 20, 20])
    assert least_kwh[[9, 14]] == pytest.approx([0, 20], abs=1e-6)


@pytest.mark.parametrize(("early_h", "due_by_noon_kwh"), [(0, 0), (2, 20)])
def test_cars_to_come_may_wait_longer_where_drivers_keep_their_word(early_h, due_by_noon_kwh):
    site = make_site(chargers=[charger("a", max_kw=10)])
    stays = [
        replace(stay, stated_departure_s=stay.departure_s + early_h * HOUR)
        for stay in nightly("a", 8, 7, 20)
    ]
    coming = forecast_arrivals(site, stays_of(*stays), hours_from(FRIDAY, 24))
    least_kwh = coming.weights @ coming.least_kwh
    assert least_kwh[[11, 12, 14]] == pytest.approx([due_by_noon_kwh] * 2 + [20], abs=1e-6)


def test_days_are_grouped_by_demand_into_the_given_shares():
    groups = grouped(np.array([3.0, 1, 4, 2]), np.full(4, 0.25), np.array([0.375, 0.625]))
    assert groups @ np.array([3.0, 1, 4, 2]) == pytest.approx([4 / 3, 3.2])


def evening_history():
    return History(log(lambda time_s: 20 if 18 <= time_s % DAY / HOUR < 20 else 4))


def test_a_past_days_least_peak_allows_for_the_battery():
    site = make_site(batteries=[battery(capacity_kwh=10, max_discharge_kw=10)])
    # Two hours at 20 kW, less the 7 kWh that a battery is taken to hold.
    assert least_peaks_kw(site, evening_history(), FRIDAY) == pytest.approx([16.5] * 28)


def test_a_peak_that_later_days_will_need_anyway_is_nearly_free_until_the_last_day():
    site = make_site(tariff={"peak_price_per_kw": 10})

    def first_tier(now_s):
        history = History(evening_history().load_kw.updated(log(lambda s: 20, end_s=now_s)))
        return peak_months(site, history, hours_from(now_s, 12), 0.0)[0][2][0]

    assert first_tier(FRIDAY)[1] < 0.2
    assert first_tier(FRIDAY)[0] >= 20
    assert first_tier(at("2027-01-31T06:00"))[1] == 10


def test_a_clock_that_is_years_off_for_a_while_erases_no_history():
    history = evening_history().with_quarter(FRIDAY + 3000 * DAY, 5, 0).with_quarter(FRIDAY, 6, 0)
    assert history.load_kw.at(np.array([FRIDAY - 5 * HOUR, FRIDAY])).tolist() == [20, 6]


def test_forecast_errors_are_set_beside_the_same_time_last_week():
    load = log(lambda time_s: 4 if time_s >= FRIDAY - 7 * DAY else 1, days=14)
    site = make_site(tariff={"buy_price": 1})
    case = Case(site, load.edges_s, {"load_kw": load.values})
    errors = forecast_errors(case, Window.of(case))
    assert errors["load"]["last_week_kw"] == pytest.approx(3)
    assert 0 < errors["load"]["ours_kw"] < 3
