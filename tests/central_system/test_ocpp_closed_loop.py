"""The real daemon, and the plant's chargers behind a station of each version."""

import math
import signal
import time

from support.brokers import Broker
from support.probe import Probe
from support.processes import Process, eventually, wattward
from wattward.links.broker import free_port
from wattward.series.case import Stay
from wattward.service.clock import Clock
from wattward.site.load import load_site
from wattward_sim.faults import Faults
from wattward_sim.plant.wallbox import Wallbox
from wattward_sim.standins.ocpp_charger import OcppCharger
from wattward_sim.standins.ocpp_firmware import Model

LIMIT_KW = 17
SITE = """
name: yard
grid: {max_import_kw: 17}
tariff: {buy_price: 0.3}
control: {tick_seconds: 10, stale_after_seconds: 400, setpoint_valid_seconds: 400,
          reaction_seconds: 200, min_on_seconds: 0, min_off_seconds: 0}
chargers:
  - {id: old, max_current_a: 16, fallback_kw: 4.2}
  - {id: new, max_current_a: 16}
ocpp:
  listen: 127.0.0.1:PORT
  stations:
    - {id: OLD, chargers: [old], password_env: SECRET}
    - {id: NEW, chargers: [new], password_env: SECRET}
"""


class Yard:
    def __init__(self, site, clock, probe, stations):
        self.clock, self.probe, self.stations = clock, probe, stations
        self.points = [Wallbox(site, charger, [], Faults()) for charger in site.chargers]
        self.load_kw, self._now_s = 1.0, clock.now_s()

    def arrive(self, energy_kwh):
        for point in self.points:
            point.expect(Stay(point.id, self._now_s, math.inf, energy_kwh, driver=point.id))
            self.probe.say(f"charger/{point.id}/request", {"mode": "now"}, qos=1)

    @property
    def drawn_kw(self):
        return [round(point.drawn_kw, 2) for point in self.points]

    def run_until(self, holds):
        eventually(lambda: self._step() or holds())

    def _step(self):
        before_s, self._now_s = self._now_s, self.clock.now_s()
        for point, station in zip(self.points, self.stations, strict=True):
            point.run(before_s, (self._now_s - before_s) / 3600)
            station.drive(point)
        self.probe.say("grid/state", {"power_kw": self.load_kw + sum(self.drawn_kw)})
        time.sleep(0.01)  # within the topic's allowance


def test_cars_share_the_connection_and_fall_back_when_the_daemon_is_killed(tmp_path):
    port, clock = free_port(), Clock.from_flags(200)
    (file := tmp_path / "site.yaml").write_text(SITE.replace("PORT", str(port)))
    site, url = load_site(file), f"ws://127.0.0.1:{port}"
    broker = Broker("embedded", tmp_path)
    flags = ["--broker", broker.url, "--state-dir", tmp_path / "state", "--http", "off"]
    command = wattward("run", file, *flags, *clock.flags())
    with (
        broker,
        Probe(broker.port, "yard") as probe,
        Process(command, tmp_path / "daemon.log", SECRET="open sesame") as daemon,
        OcppCharger(site, f"{url}/OLD", "open sesame", clock.now_s) as old,
        OcppCharger(site, f"{url}/NEW", "open sesame", clock.now_s, Model("2.0.1", "W")) as new,
    ):
        yard = Yard(site, clock, probe, [old, new])
        yard.run_until(lambda: probe.bodies("charger/new/set") and new.offered_a() == 0)
        yard.arrive(energy_kwh=1000)
        yard.run_until(lambda: 14 < sum(yard.drawn_kw) <= LIMIT_KW - yard.load_kw)

        yard.load_kw = 14  # leaves too little for any car, even at its fallback
        yard.run_until(lambda: yard.drawn_kw == [0, 0])
        yard.load_kw = 1
        yard.run_until(lambda: yard.drawn_kw[1] and all(p.car.metered_kwh > 1 for p in yard.points))

        daemon.send(signal.SIGKILL)
        yard.run_until(lambda: yard.drawn_kw == [4.14, 0] and not new.wire.is_connected)
        assert "sesame" not in daemon.output
        assert '"level": "error"' not in daemon.output
