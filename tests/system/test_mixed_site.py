"""A night at a site of five makes: the real daemon on a fast clock, over Mosquitto."""

import shlex
import signal
import time
from datetime import datetime
from pathlib import Path

import pytest
import yaml

from support.brokers import Broker
from support.feed_servers import EnergyCharts
from support.linked import building_of
from support.probe import Probe
from support.processes import Process, eventually, run, wattward
from wattward.links.broker import free_port
from wattward.links.endpoint import Endpoint
from wattward.series.case import Stay
from wattward.series.clock import HOUR_S, iso
from wattward.service.clock import Clock
from wattward.site.load import load_site
from wattward_sim.standins.box import Rack
from wattward_sim.standins.go_e import GoE
from wattward_sim.standins.ocpp_charger import OcppCharger
from wattward_sim.standins.openevse import OpenEvse
from wattward_sim.standins.shelly import ShellyMeter
from wattward_sim.standins.victron import VictronGx

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "config" / "mixed.yaml"
EVENING_S = datetime.fromisoformat("2027-01-12T21:00+01:00").timestamp()
SPEED, NEED_KWH, PASSWORD = 900, 12, "only for this test"
# At this speed, a process that waits a second for the processor has missed a quarter of an hour.
PATIENT = {
    "control": {
        "tick_seconds": 60,
        "reaction_seconds": 900,
        "stale_after_seconds": 1800,
        "setpoint_valid_seconds": 2400,
    },
    "planner": {"horizon_hours": 12, "max_plan_age_minutes": 240},
}


def eur_per_mwh(time_s):
    return 20.0 if 3 <= (time_s - EVENING_S) / HOUR_S < 5 else 200.0


def write_site(folder, broker, gx_broker, prices):
    """The example, with every address on loopback."""
    site = yaml.safe_load(EXAMPLE.read_text())
    site["mqtt"]["broker"], site["links"][3]["mqtt"]["broker"] = broker.url, gx_broker.url
    site["ocpp"]["listen"], site["feeds"][0]["url"] = f"127.0.0.1:{free_port()}", prices.url
    (site_file := folder / "site.yaml").write_text(yaml.safe_dump(site | PATIENT))
    return site_file


def stop_command(site_file):
    unit = (ROOT / "systemd" / "wattward.service").read_text().splitlines()
    line = next(line for line in unit if line.startswith("ExecStopPost="))
    return wattward(*shlex.split(line.replace("/etc/wattward/site.yaml", str(site_file)))[1:])


class Yard:
    """The building, behind its devices' firmware."""

    def __init__(self, stack, site, clock, broker, gx_broker):
        self.clock, self._report_s = clock, 0.0
        self.building = building_of(site, EVENING_S, hours=96, load_kw=2.0)
        self.go_e, self.openevse = GoE("900123", "bay1"), OpenEvse("7f3c", "bay2")
        self.gx = VictronGx("c0619ab12345", "battery", "roof")
        boxes = [ShellyMeter("shellypro3em-aabbcc001122"), self.go_e, self.openevse]
        self._racks = [
            stack.enter_context(Rack(Endpoint.from_url(where.url), these))
            for where, these in ((broker, boxes), (gx_broker, [self.gx]))
        ]
        self.station = OcppCharger(site, f"ws://{site.ocpp.listen}/BAY3", PASSWORD, clock.now_s)
        stack.enter_context(self.station)

    @property
    def offered_a(self):
        return [self.go_e.offered_a, self.openevse.offered_a, self.station.offered_a()]

    def run_until(self, is_done):
        eventually(lambda: self._step() or is_done())

    def _step(self):
        building, now_s = self.building, self.clock.now_s()
        building.run_until(now_s)
        building.apply(self.station.step(building.readings()))
        for rack in self._racks:  # the GX comes last, as it answers to all the others
            rack.sense(building.readings())
            building.apply(rack.obey(now_s))
        if now_s >= self._report_s:
            self._report_s = now_s + 20
            for rack in self._racks:
                rack.sense(building.readings())
                rack.report()


def test_a_mixed_site_gets_through_a_night_and_is_safe_after_kill_9(stack, tmp_path):
    assert len(EXAMPLE.read_text().splitlines()) < 60
    brokers = [stack.enter_context(Broker("mosquitto", tmp_path)) for _ in range(2)]
    site_file = write_site(tmp_path, *brokers, stack.enter_context(EnergyCharts(eur_per_mwh)))
    probe = stack.enter_context(Probe(brokers[0].port, "mixed", listen=("plan", "status")))
    clock = Clock(SPEED, time.time(), EVENING_S)
    yard = Yard(stack, load_site(site_file), clock, *brokers)
    command = wattward("run", site_file, "--state-dir", tmp_path, "--http=off", *clock.flags())
    daemon = stack.enter_context(Process(command, tmp_path / "log", BAY3_PASSWORD=PASSWORD))

    # Together the cars would draw 48 A. They come once the daemon has a plan and every charger.
    yard.run_until(lambda: max(yard.offered_a) <= 6 and probe.bodies("plan"))
    arrival_s = clock.now_s()
    morning_s = max(EVENING_S + 8 * HOUR_S, arrival_s + 5 * HOUR_S)
    for point in yard.building.charge_points:
        point.expect(Stay(point.id, arrival_s, morning_s + 80 * HOUR_S, NEED_KWH))
        wish = {"departure": iso(morning_s), "energy_kwh": NEED_KWH}
        probe.say(f"charger/{point.id}/request", wish, qos=1)
    yard.run_until(lambda: clock.now_s() >= morning_s)

    cars = [point.car for point in yard.building.charge_points]
    assert [car.missed_kwh for car in cars] == pytest.approx([0, 0, 0], abs=0.01)
    planned_prices = {price for plan in probe.bodies("plan") for price in plan["buy"]}
    assert pytest.approx(max(planned_prices)) == (0.2 + 0.16) * 1.19

    for point in yard.building.charge_points:
        probe.say(f"charger/{point.id}/request", {"mode": "off"}, qos=1)
    yard.run_until(lambda: yard.offered_a == [0, 0, 0] and yard.gx.override_w is not None)
    daemon.stop(signal.SIGKILL)
    yard.run_until(lambda: probe.bodies("status")[-1] == {"state": "offline"})
    yard.gx.heard.clear()
    stopped = run(stop_command(site_file))
    assert stopped.returncode == 0, stopped.stderr
    yard.run_until(lambda: yard.offered_a == [6, 6, 6])
    yard.run_until(lambda: b'{"value": null}' in [message.payload for message in yard.gx.heard])
    assert (yard.gx.override_w, yard.gx.flash_writes) == (None, 0)
    assert yard.building.board.breakers["grid"].overload_seconds == 0
    assert daemon.logged("internal error") == []
