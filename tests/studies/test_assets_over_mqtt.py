"""The real daemon drives each kind of asset through a broker. The devices do as they are told."""

import threading
from datetime import UTC, datetime, timedelta

import pytest

from support.brokers import Broker
from support.probe import Probe
from support.processes import Process, wattward

LOAD_KW = 2.0
SITE = """\
name: yard
grid: {max_import_kw: 60, max_export_kw: 0}
tariff: {buy_price: 0.30}
planner: {debounce_seconds: 0.1, horizon_hours: 6}
control: {tick_seconds: 0.1, reaction_seconds: 1, min_on_seconds: 0, min_off_seconds: 0}
"""


class Yard:
    """`states` has each device's report by its topic, without the power that it is told."""

    def __init__(self, probe):
        self.probe, self.states, self.ended = probe, {}, threading.Event()

    def told_kw(self, device):
        told = self.probe.bodies(f"{device}/set")
        return told[-1]["power_kw"] if told else 0.0

    def expect_kw(self, device, power_kw, since=0):
        def matches(body):
            return body["power_kw"] == pytest.approx(power_kw, abs=0.01)

        return self.probe.expect(f"{device}/set", matches, since)

    def report(self):
        while not self.ended.wait(0.1):
            grid_kw = LOAD_KW
            for device, state in list(self.states.items()):
                power_kw = min(self.told_kw(device), state.get("available_kw", 1e6))
                grid_kw += -power_kw if device.startswith(("wind", "generator")) else power_kw
                self.probe.say(f"{device}/state", state | {"power_kw": power_kw})
            self.probe.say("grid/state", {"power_kw": grid_kw})


@pytest.fixture
def yard_with(tmp_path, request):
    def enter(context):
        entered = context.__enter__()
        request.addfinalizer(lambda: context.__exit__(None, None, None))
        return entered

    def start(devices, states):
        (tmp_path / "site.yaml").write_text(SITE + devices)
        broker = enter(Broker("embedded", tmp_path))
        yard = Yard(enter(Probe(broker.port, "yard", ("+/+/set", "+/+/offer", "plan"))))
        yard.states = states
        reporter = threading.Thread(target=yard.report)
        reporter.start()
        request.addfinalizer(reporter.join)
        request.addfinalizer(yard.ended.set)
        where = ("--broker", broker.url, "--state-dir", tmp_path / "state", "--http", "off")
        enter(Process(wattward("run", tmp_path / "site.yaml", *where), tmp_path / "daemon.log"))
        yard.probe.expect("plan")
        return yard

    return start


def in_hours(hours):
    return datetime.now(UTC) + timedelta(hours=hours)


def test_wind_is_capped_to_what_the_site_and_a_timetabled_car_can_use(yard_with):
    trip = f"{{start: '{in_hours(2):%H:%M}', end: '{in_hours(3):%H:%M}', energy_kwh: 20}}"
    devices = f"""\
wind: [{{id: mill, peak_kw: 33, curtailable: true}}]
chargers:
- {{id: van, min_kw: 3.3, max_kw: 3.3, vehicle: {{capacity_kwh: 30, trips: [{trip}]}}}}
"""
    states = {"wind/mill": {"available_kw": 20}, "charger/van": {"plugged": True, "soc_pct": 10}}
    yard = yard_with(devices, states)
    yard.expect_kw("charger/van", 3.3)
    yard.expect_kw("wind/mill", LOAD_KW + 3.3)
    yard.probe.expect("plan", lambda plan: [s["subject"] for s in plan["shortfalls"]] == ["van"])


def test_a_heater_keeps_its_band_and_a_washer_runs_on_request(yard_with):
    devices = """\
thermal_loads:
- {id: room, power_kw: 2, cop: 3, capacity_kwh_per_c: 4, loss_kw_per_c: 0.2, min_c: 20, max_c: 23}
appliances: [{id: washer, power_kw: 1.5, run_minutes: 60}]
"""
    states = {"thermal/room": {"temperature_c": 19, "outdoor_c": 5}, "appliance/washer": {}}
    yard = yard_with(devices, states)
    yard.expect_kw("thermal/room", 2)
    yard.probe.expect("plan", lambda plan: "room" in plan["levels"])
    since = yard.probe.mark()
    states["thermal/room"] = {"temperature_c": 23.5}
    yard.probe.say("appliance/washer/request", {"finish_by": in_hours(1).isoformat()}, qos=1)
    yard.expect_kw("thermal/room", 0, since)
    yard.expect_kw("appliance/washer", 1.5, since)
    since, states["appliance/washer"] = yard.probe.mark(), {"remaining_minutes": 0}
    yard.expect_kw("appliance/washer", 0, since)


def test_a_car_on_a_dc_bus_is_held_to_its_converters_rating(yard_with):
    devices = """\
converters: [{id: rectifier, max_kw: 10, efficiency: 0.9}]
chargers: [{id: bay, max_kw: 22, converter: rectifier}]
"""
    yard = yard_with(devices, {"charger/bay": {"plugged": True}})
    yard.probe.say("charger/bay/request", {"mode": "now"}, qos=1)
    assert yard.expect_kw("charger/bay", 10 * 0.9)
    yard.probe.expect("plan", lambda plan: plan["power_kw"].get("rectifier", [0])[0] == 1)


def test_a_generator_feeds_a_queued_car_that_has_accepted_its_offer_and_ramps(yard_with):
    devices = """\
generators: [{id: engine, max_kw: 30, min_kw: 1, fuel_cost_per_kwh: 0.2}]
chargers: [{id: bay, max_kw: 30, max_ramp_kw: 7}]
queues:
- {id: now, chargers: [bay], price_per_kwh: 0.5, no_demand_price_per_kwh: 0.6, answer_minutes: 0}
"""
    yard = yard_with(devices, {"generator/engine": {}, "charger/bay": {"plugged": True}})
    yard.expect_kw("generator/engine", LOAD_KW)
    asked = {"driver": "a", "energy_kwh": 90, "due": in_hours(1).isoformat()}
    yard.probe.say("queue/now/request", asked, qos=1)
    offer = yard.probe.expect("queue/now/offer")
    assert (offer["state"], offer["charger"]) == ("accepted", "bay")
    assert offer["price_per_kwh"] == pytest.approx(0.6 - 0.1 * offer["energy_kwh"] / 90)
    yard.expect_kw("charger/bay", 7)
    yard.expect_kw("generator/engine", LOAD_KW + 7)
    yard.probe.say("queue/now/answer", {"driver": "a", "accept": False}, qos=1)
    yard.probe.expect("queue/now/offer", lambda body: body["state"] == "withdrawn")
