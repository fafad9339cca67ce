"""The daemon itself, with a feed."""

import time

from support.brokers import Broker
from support.feed_servers import Canned, EnergyCharts, OpenMeteo
from support.probe import Probe
from support.processes import Process, wattward

SITE = """
name: home
grid: {max_import_kw: 20}
tariff: {spot: {surcharge_per_kwh: 0.1, vat_pct: 25}}
pv: [{id: roof, peak_kw: 10}]
feeds:
  - {source: energy-charts, zone: DE-LU, url: "%s"}
  - source: open-meteo
    latitude: 48
    longitude: 11
    arrays: [{peak_kw: 10, tilt_deg: 30, azimuth_deg: 0}]
    url: "%s"
"""


def has_both(plan):
    return set(plan["buy"]) == {0.25} and plan["power_kw"]["roof"][-1] == 4.5


def test_the_last_good_data_survives_a_restart_with_the_services_down(serve, tmp_path):
    prices = serve(EnergyCharts(lambda _: 100))
    weather = serve(OpenMeteo(time.time, lambda _: 10, lambda *_: 500))
    (site := tmp_path / "site.yaml").write_text(SITE % (prices.url, weather.url))

    def run_until_planned(name):
        with Broker("mosquitto", tmp_path) as broker, Probe(broker.port, "home") as probe:
            command = wattward("run", site, "--broker", broker.url, "--state-dir", tmp_path / "s")
            with Process(command, tmp_path / name, WATTWARD_HTTP="off") as daemon:
                plan = probe.expect("plan", lambda plan: has_both(plan) and plan not in seen)
                assert daemon.stop() == 0
            return [*probe.bodies("plan"), plan]

    seen = []
    seen += run_until_planned("first.log")
    prices.canned = weather.canned = Canned(503)
    assert run_until_planned("second.log")[-1]["times"][0] > seen[-1]["times"][0]
