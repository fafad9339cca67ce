"""Each service's replies become the right values at the right times."""

import numpy as np
import pytest

from support.feed_servers import Canned, EnergyCharts, Entsoe, ForecastSolar, Octopus, OpenMeteo
from support.feed_servers import Service as AnyService
from wattward.tariff.prices import prices_over

AGILE, OUTGOING = "AGILE-24-10-01", "AGILE-OUTGOING-19-05-13"
PLACE = {"latitude": 48.14, "longitude": 11.58}
EAST_WEST = [
    {"peak_kw": 6, "tilt_deg": 30, "azimuth_deg": -90},
    {"peak_kw": 4, "tilt_deg": 30, "azimuth_deg": 90},
]


def by_quarter(time_s):
    return time_s % 3600 / 90 - 10  # -10, 0, 10, 20


def charts(service, **keys):
    return {"source": "energy-charts", "zone": "DE-LU", "url": service.url, **keys}


def octopus(service, **keys):
    return {"source": "octopus", "product": AGILE, "region": "C", "url": service.url, **keys}


@pytest.fixture
def entsoe(serve, monkeypatch):
    monkeypatch.setenv("ENTSOE_TOKEN", "a-b")
    service = serve(Entsoe(by_quarter, "a-b"))
    service.feed = charts(service, source="entsoe", token_env="ENTSOE_TOKEN")
    return service


def test_wholesale_prices_get_the_exchange_rate_then_the_surcharge_and_vat(bench, serve):
    feed = charts(serve(EnergyCharts(lambda _: 80)), zone="se3", exchange_rate=11)
    bench.start(feed, currency="SEK", tariff={"spot": {"surcharge_per_kwh": 0.12, "vat_pct": 25}})
    hour_s = bench.now_s() + np.array([0, 3600])
    buy, sell = prices_over(bench.site, bench.told[0].published, hour_s)
    assert (buy[0], sell[0]) == pytest.approx((1.25, 0.88))


@pytest.mark.parametrize(("hourly", "expected"), [(False, [-0.01, 0.02]), (True, [0.005, 0.005])])
def test_quarter_hours_are_kept_or_averaged(bench, serve, hourly, expected):
    bench.start(charts(serve(EnergyCharts(by_quarter)), hourly=hourly))
    assert [bench.value("spot", f"2027-01-12T10:{m}") for m in ("00", "50")] == expected


@pytest.mark.parametrize("unit", ["EUR/MWh", "EUR / MWh", "EUR / megawatt_hour"])
def test_energy_charts_may_spell_its_unit_in_any_of_its_ways(bench, serve, unit):
    service = serve(AnyService())
    service.canned = Canned(200, {"unix_seconds": [bench.now_s()], "price": [84], "unit": unit})
    bench.start(charts(service))
    assert bench.value("spot", "2027-01-12T09:00") == 0.084


def test_mixed_steps_keep_their_lengths_and_gaps_stay_unknown(bench, serve):
    service = serve(AnyService())
    prices = {0: 10, 60: 20, 180: 30, 195: None, 225: 40, 240: 50}
    times_s = [bench.now_s() + 60 * minute for minute in prices]
    service.canned = Canned(200, {"unix_seconds": times_s, "price": [*prices.values()]})
    bench.start(charts(service))
    rows = (np.array(bench.known("spot").rows()) - [times_s[0], times_s[0], 0]) / [60, 60, 0.001]
    expected = [[0, 60, 10], [60, 120, 20], [180, 195, 30], [225, 240, 40], [240, 255, 50]]
    assert rows.round().tolist() == expected


@pytest.mark.parametrize(("day", "quarters"), [("2027-03-28", 92), ("2027-10-31", 100)])
def test_days_on_which_the_clock_changes_are_whole(bench, entsoe, day, quarters):
    bench.set(f"{day}T00:00")
    bench.start(entsoe.feed)
    rows = bench.known("spot").between(bench.now_s(), bench.at(f"{day}T23:59")).rows()
    assert [round(1000 * price) for _, _, price in rows] == [-10, 0, 10, 20] * (quarters // 4)


def test_entsoe_repeats_omitted_points_to_the_end_of_days_of_either_step(bench, entsoe):
    entsoe.step_s = lambda day_s: 3600 if day_s < bench.now_s() else 900
    entsoe.price = lambda time_s: 90 if time_s < bench.at("2027-01-13T06:15") else 40
    entsoe.until_s = bench.at("2027-01-14")
    bench.start(entsoe.feed)
    times = ["12T23:59", "13T06:14", "13T06:15", "13T23:59", "14T00:00"]
    assert [bench.value("spot", f"2027-01-{t}") for t in times] == [0.09, 0.09, 0.04, 0.04, None]
    assert entsoe.asked[0].query["in_Domain"] == "10Y1001A1001A82H"


def test_entsoe_leaves_out_other_auctions(bench, entsoe):
    entsoe.until_s = bench.at("2027-01-13")
    span = bench.at("2027-01-12"), bench.at("2027-01-14"), 900, lambda time_s: 500 + time_s % 7
    entsoe.extra = entsoe.series(*span, rank=2) + entsoe.series(*span, contract="A07")
    bench.start(entsoe.feed)
    assert [bench.value("spot", f"2027-01-{day}T10:45") for day in (12, 13)] == [0.02, None]


def test_entsoe_expands_no_entities(bench, entsoe):
    entsoe.canned = Canned(200, b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    bench.start(entsoe.feed)
    assert not bench.told
    assert "DTDForbidden" in bench.drops[0]


def test_octopus_gives_final_prices_in_pounds_from_every_page(bench, serve):
    service = serve(Octopus({AGILE: lambda s: 21 + s % 3600 / 1800, OUTGOING: lambda _: -2.5}))
    bench.start(octopus(service, export_product=OUTGOING), currency="GBP")
    assert len(service.asked) == 6
    assert len(bench.known("buy").rows()) == 6 * 48
    assert bench.value("buy", "2027-01-12T09:30") == 0.22
    assert bench.value("sell", "2027-01-12T09:30") == -0.025


def test_octopus_takes_a_flat_rate_with_no_end(bench, serve):
    service = serve(AnyService())
    rate = {"valid_from": "2022-09-19T23:00:00Z", "valid_to": None, "value_inc_vat": 15}
    service.canned = Canned(200, {"next": None, "results": [rate]})
    bench.start(octopus(service), currency="GBP")
    assert bench.value("buy", "2027-01-14T09:00") == 0.15


def test_octopus_follows_no_link_elsewhere_and_no_endless_one(bench, serve):
    service, other = serve(AnyService()), serve(AnyService())
    service.canned = Canned(200, {"next": other.url, "results": []})
    bench.start(octopus(service), currency="GBP")
    assert (len(service.asked), other.asked) == (1, [])
    service.canned = Canned(200, {"next": service.url, "results": []})
    bench.run(1)
    assert (len(service.asked), bench.told) == (11, [])


def test_open_meteo_adds_up_arrays_and_gives_the_temperature(bench, serve):
    def sun(time_s, azimuth):
        if time_s == bench.at("2027-01-12T15:00") and azimuth > 0:
            return None
        return 500 if (azimuth < 0) == (time_s <= bench.at("2027-01-12T12:00")) else -80

    service = serve(OpenMeteo(bench.now_s, lambda _: 10, sun))
    bench.start({"source": "open-meteo", **PLACE, "arrays": EAST_WEST, "url": service.url})
    hours = ("10:00", "14:00", "15:00")
    assert [bench.value("pv", f"2027-01-12T{hour}") for hour in hours] == [2.7, 1.8, None]
    assert bench.value("outdoor", "2027-01-14T03:00") == 10


def test_forecast_solar_adds_up_arrays_and_knows_the_night(bench, serve):
    service = serve(ForecastSolar(bench.now_s))
    bench.set("2027-01-12T02:00")
    bench.start({"source": "forecast-solar", **PLACE, "arrays": EAST_WEST, "url": service.url})
    times = ["12T03:00", "12T07:45", "12T12:00", "13T01:00", "13T23:00", "14T12:00"]
    assert [bench.value("pv", f"2027-01-{t}") for t in times] == [0, 3.125, 5, 0, 0, None]
    assert service.asked[0].path == "/estimate/48.1400/11.5800/30/-90/6"
