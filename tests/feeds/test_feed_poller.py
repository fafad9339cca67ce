"""When services are asked, and what happens when they fail."""

import json
import logging
import threading
import time
from dataclasses import replace
from email.utils import formatdate

import pytest
from paho.mqtt import publish

from support.brokers import Broker
from support.feed_servers import Canned, EnergyCharts, Entsoe, ForecastSolar, Service
from support.processes import eventually
from wattward.links.endpoint import Endpoint
from wattward.links.feeds import web
from wattward.links.feeds.poller import FeedPoller

TOKEN = "0f9e8d7c-secret"


@pytest.fixture
def charts(serve):
    service = serve(EnergyCharts(lambda _: 80, step_s=3600))
    service.feed = {"source": "energy-charts", "zone": "DE-LU", "url": service.url}
    return service


def test_it_rests_until_publication_and_keeps_asking_while_that_is_late(bench, charts):
    charts.until_s = bench.at("2027-01-13")
    bench.start(charts.feed)
    bench.run(239)
    assert len(charts.asked) == 1
    bench.run(120)
    assert 8 <= len(charts.asked) - 1 <= 12
    assert not bench.faults
    bench.run(70)
    assert "no prices yet from 2027-01-13 00:00" in bench.faults["feed/energy-charts"]
    charts.until_s = bench.at("2027-01-14")
    bench.run(16)
    assert (bench.value("spot", "2027-01-13T23:30"), bench.faults) == (0.08, {})
    charts.asked.clear()
    bench.run(300)
    assert not charts.asked


def test_a_long_outage_is_a_fault_even_across_a_restart_and_clears(bench, charts):
    charts.canned = Canned(503)
    bench.start(charts.feed)
    bench.run(170)
    assert (len(charts.asked), bench.faults) == (11, {})
    bench.restart()
    bench.run(10)
    assert bench.faults == {"feed/energy-charts": "feed energy-charts: the service answered 503"}
    charts.canned = None
    bench.run(30)
    assert (len(bench.told), bench.faults) == (1, {})


@pytest.mark.parametrize(("form", "minutes"), [("seconds", 20), ("date", 20), ("junk", 60)])
def test_retry_after_holds_through_a_restart_loop(bench, charts, form, minutes):
    forms = {"seconds": "1200", "date": formatdate(bench.now_s() + 1200, usegmt=True), "junk": "-"}
    charts.canned = Canned(429, b"", {"Retry-After": forms[form]})
    bench.start(charts.feed)
    charts.canned = None
    for _ in range(minutes - 1):
        bench.time_s += 60
        bench.restart()
    assert len(charts.asked) == 1
    bench.run(1)
    assert len(bench.told) == 1


def test_forecast_solar_stays_in_its_allowance_and_heeds_retry_at(bench, serve):
    service, array = serve(ForecastSolar(bench.now_s)), {"tilt_deg": 30, "azimuth_deg": 0}
    service.calls_s = [bench.now_s() - 600] * 12  # a neighbour behind the same address
    place = {"latitude": 48, "longitude": 11, "arrays": [array | {"peak_kw": 2}] * 5}
    bench.start({"source": "forecast-solar", "url": service.url, **place})
    for _ in range(150):
        bench.time_s += 60
        bench.restart()
    assert (service.refused, len(bench.told)) == (1, 4)


def test_neither_a_clock_set_back_nor_a_damaged_file_stops_it(bench, charts, tmp_path):
    bench.start(charts.feed)
    bench.set("2026-01-12T09:00")
    bench.restart()
    bench.run(1)
    (tmp_path / "feeds.json").write_text("{")
    bench.restart()
    assert len(bench.told) == 3


def trickle():
    for _ in range(200):
        time.sleep(0.02)
        yield b" "


@pytest.mark.parametrize(
    ("canned", "problem"),
    [
        (Canned(200, b"<html>Sign in to the Wi-Fi</html>"), "not as documented"),
        (Canned(200, b"[" * 100_000), "not as documented"),
        (Canned(200, b'{"unix_seconds": [1], "price": [NaN]}'), "not as documented: price.0"),
        (Canned(200, {"unix_seconds": [1, 2], "price": [3]}), "not as documented"),
        (Canned(200, {"unix_seconds": [], "price": []}), "no current values"),
        (Canned(200, {"unix_seconds": [], "price": [], "unit": "ct/kWh"}), "not in EUR/MWh"),
        (Canned(200, b" " * (web.MAX_BYTES + 1)), "larger than 2,000,000 bytes"),
        (Canned(302, b"", {"Location": "/elsewhere"}), "answered 302"),
    ],
)
def test_a_bad_reply_tells_nothing_and_is_named(bench, charts, canned, problem):
    charts.canned = canned
    bench.start(charts.feed)
    bench.time_s += 3 * 3600
    bench.poller.poll()
    assert (bench.told, len(charts.asked)) == ([], 2)
    assert problem in bench.faults["feed/energy-charts"]


def test_a_reply_that_trickles_is_given_up(charts, monkeypatch):
    monkeypatch.setattr(web, "TIMEOUT_S", 0.2)
    charts.canned = Canned(200, trickle())
    with pytest.raises(web.FeedError, match="no whole reply"):
        web.get(charts.url)


def test_a_token_may_come_late_and_is_shown_nowhere(bench, serve, tmp_path, caplog, capsys):
    caplog.set_level(logging.DEBUG)
    service = serve(Entsoe(lambda _: 80, TOKEN))
    bench.start({"source": "entsoe", "zone": "NL", "token_file": "token", "url": service.url})
    assert "token cannot be read" in bench.faults["feed/entsoe"]
    (tmp_path / "token").write_text("wrong")
    bench.run(1)
    assert "check the token" in bench.faults["feed/entsoe"]
    (tmp_path / "token").write_text(f"\ufeff{TOKEN}\r\n")
    service.canned = Canned(200, service.acknowledgement(f"No data for securityToken={TOKEN}"))
    bench.time_s += 3 * 3600
    bench.run(1)
    assert "No data for securityToken=***" in bench.faults["feed/entsoe"]
    service.canned = None
    bench.run(30)
    assert (len(bench.told), bench.faults) == (1, {})
    shown = caplog.text + "".join(capsys.readouterr()) + (tmp_path / "feeds.json").read_text()
    assert TOKEN not in shown


def test_the_control_threads_calls_return_while_a_service_hangs(bench, serve):
    service, released = serve(Service()), threading.Event()
    service.canned = Canned(200, (b"" for _ in range(1) if released.wait(20)))
    site = bench.site_with({"source": "energy-charts", "zone": "AT", "url": service.url})
    poller = FeedPoller(site, bench)
    poller.start()
    eventually(lambda: service.asked)
    poller.reconfigure(site)
    poller.close()
    assert not bench.drops  # the request is still under way
    released.set()


def test_a_feed_that_is_removed_takes_its_fault_along(bench, charts):
    charts.canned = Canned(400)
    bench.start(charts.feed)
    assert bench.faults
    bench.poller.reconfigure(bench.site_with())
    bench.run(60)
    assert (bench.faults, len(charts.asked)) == ({}, 1)


def day(date, *values):
    return [
        {"start": f"{date}T{h:02}:00:00+01:00", "end": f"{date}T{h + 1:02}:00:00+01:00", "value": v}
        for h, v in enumerate(values, 9)
    ]


SENSOR = {
    "raw_today": day("2027-01-12", 84.0, None, -3.0),
    "raw_tomorrow": day("2027-01-13", 0, 0),
    "tomorrow_valid": False,
    "unit": "kWh",
    "currency": "NOK",
    "price_in_cents": True,
}


@pytest.fixture
def hear(bench, serve, tmp_path):
    broker = serve(Broker("mosquitto", tmp_path))
    bench.surroundings = replace(bench.surroundings, endpoint=Endpoint.from_url(broker.url))

    def start(bodies, **sections):
        messages = [(topic, json.dumps(body), 1, True) for topic, body in bodies.items()]
        publish.multiple(messages, "127.0.0.1", broker.port)
        bench.start({"source": "nordpool", "topic": "ha/np"}, **sections)
        eventually(lambda: bench.poller.poll() or bench.told or bench.faults)

    yield start
    bench.poller.reconfigure(bench.site_with())
    bench.poller.poll()


def test_nord_pool_as_one_object_gives_final_prices(bench, hear):
    hear({"ha/np": SENSOR}, currency="NOK")
    times = ["12T09:30", "12T10:30", "12T11:30", "13T09:30"]
    assert [bench.value("buy", f"2027-01-{t}") for t in times] == [0.84, None, -0.03, None]
    bench.run(181)
    assert bench.faults


def test_nord_pool_by_attribute_gives_wholesale_prices_for_a_spot_tariff(bench, hear):
    sensor = SENSOR | {"unit": "MWh", "price_in_cents": False}
    bodies = {f"ha/np/{key}": value for key, value in sensor.items()}
    hear(bodies, currency="NOK", tariff={"spot": {"vat_pct": 25}})
    assert [bench.value(kind, "2027-01-12T09:30") for kind in ("spot", "buy")] == [0.084, None]


def test_nord_pool_in_another_currency_is_a_fault(bench, hear):
    hear({"ha/np": SENSOR})
    assert not bench.told
    assert "'NOK', but the site has EUR" in bench.faults["feed/nordpool"]
