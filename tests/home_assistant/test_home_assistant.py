"""Discovery over Mosquitto, with the real controller behind it."""

import signal
from contextlib import ExitStack
from dataclasses import replace

import pytest

from books.bookkeeping import CALM, Port, overview
from home_assistant.stand_in import StandIn
from rig import START, Rig, at, battery, charger, make_site, roof
from support.brokers import Broker
from support.garage import Garage, in_hours
from support.processes import eventually
from wattward.control.decision import Alert
from wattward.control.events import Request
from wattward.links.home_assistant.presence import HomeAssistant
from wattward.tariff.bill import MonthBill
from wattward.tariff.totals import Totals

TOTALS = Totals(
    import_kwh=120.5,
    export_kwh=30.0,
    drawn_kwh={"car": 44.0, "battery": 9.0},
    supplied_kwh={"roof": 80.0, "battery": 8.0},
    month_start_s=at("2027-01-01T00:00"),
    bill=MonthBill("2027-01", 100, 20, 7.5, 30.0, 2.0, 15.0),
    saving=6.25,
    unpriced_kwh=0.0,
)


def site_with(*chargers, **sections):
    sections.setdefault("home_assistant", {"discovery": True})
    return make_site(chargers=[charger(name) for name in chargers], **sections)


class Bench:
    def __init__(self, stack, folder):
        self.broker = stack.enter_context(Broker("mosquitto", folder))
        self.home = stack.enter_context(StandIn(self.broker.port))
        self.port, self.stack, self.edge = Port(folder, self.broker.port, START), stack, None

    def start(self, site, totals=None):
        self.edge = HomeAssistant(site, self.port, lambda: totals)
        self.edge.start()
        self.stack.callback(self.edge.close)
        return self.show(site)

    def show(self, site, after_s=0, load_kw=1.0):
        self.port.time_s += after_s
        self.edge.observe(overview(site, self.port.time_s, load_kw), CALM)
        self.home.expect(site.name, "Load", load_kw)
        return self.home


@pytest.fixture
def bench(tmp_path):
    with ExitStack() as stack:
        yield Bench(stack, tmp_path)


def test_every_entity_shows_what_the_controller_sees(bench):
    rig = Rig(site_with("car", "idle", pv=[roof()], batteries=[battery()]), tick_s=60)
    home = bench.start(rig.site, TOTALS)
    rig.load_kw, rig.sun_kw = 2.0, 3.0
    rig.prices([0.3, 0.2], 0.05)
    rig.plug(kwh=20, hours=8, mode="now")
    rig.run(180)
    vitals = replace(CALM, reasons=("fire",), alerts=((START, Alert("k", "long " * 100)),))
    bench.edge.observe(rig.controller.overview(), vitals)
    home.expect("car", "Status", "charging")
    eventually(lambda: home.attributes("idle", "Plan")["until"])

    states = {key: home.state(*key) for key in home.entities()}
    expected = {
        ("rig", "Load"): 2,
        ("rig", "Buy price"): 0.3,
        ("rig", "Status"): "degraded",
        ("rig", "Energy imported"): 120.5,
        ("rig", "Bill this month"): 43,
        ("rig", "Saving this month"): 6.25,
        ("roof", "Power"): 3,
        ("roof", "Energy"): 80,
        ("battery", "Energy discharged"): 8,
        ("car", "Power"): 11,
        ("car", "Plan"): 11,
        ("car", "Energy charged"): 44,
        ("car", "Mode"): "now",
        ("car", "Target energy"): 20,
        ("car", "Target level"): "unknown",
        ("car", "Departure"): "2027-01-12T04:00:00Z",
        ("car", "Departure time"): "04:00",
        ("idle", "Status"): "unplugged",
        ("idle", "Departure time"): "",
    }
    assert {key: states[key] for key in expected} == expected
    assert home.attributes("rig", "Status") == {"reasons": ["fire"]}
    assert home.attributes("rig", "Last alert")["alerts"][0]["key"] == "k"
    assert home.attributes("car", "Plan")["schedule"][0]["power_kw"] == 11
    assert home.entities()["roof", "Energy"]["state_class"] == "total_increasing"
    bench.edge.close()
    home.expect("car", "Power", "unavailable")


def test_controls_become_requests_and_bad_ones_are_dropped(bench):
    home = bench.start(site_with("car", timezone="Europe/Berlin"))
    assert home.state("car", "Energy charged") == "unknown"  # a zero would look like a new meter
    for name, value in [
        ("Mode", "fast"),
        ("Target energy", "nan"),
        ("Departure time", "25:00"),
        ("Departure", b"\xff"),
        ("Mode", "solar"),
        ("Target energy", "16.5"),
        ("Target level", "80"),
        ("Departure time", "7:30"),
        ("Departure time", "22:00"),
        ("Departure", "2027-01-13T06:00:00+00:00"),
    ]:
        home.set("car", name, value)
    eventually(lambda: len(bench.port.told) == 6)
    assert bench.port.told == [
        Request("car", mode="solar"),
        Request("car", energy_kwh=16.5),
        Request("car", target_soc_pct=80),
        Request("car", departure_s=at("2027-01-12T07:30+01:00")),
        Request("car", departure_s=at("2027-01-11T22:00+01:00")),
        Request("car", departure_s=at("2027-01-13T06:00")),
    ]
    assert bench.port.drops == ["malformed"] * 4


def test_a_restart_runs_no_retained_command_and_removes_what_is_gone(bench):
    home = bench.start(site_with("car", "old"))
    bench.edge.close()
    home.set("car", "Mode", "off", retain=True)
    bench.start(site_with("car"))
    eventually(lambda: home.devices() == {"rig", "car"} and bench.port.drops)
    assert (bench.port.told, bench.port.drops) == ([], ["retained"])


def test_a_reload_adds_and_removes_devices_whatever_their_ids(bench):
    names = ["bay 1", "bay_1", "bay-20-1", "Süd", "{{ 1 }}", '"$\\', "site", "🚗" * 64]
    home = bench.start(site_with("old", "car"))
    bench.show(site_with("car", *names), load_kw=2.0)
    eventually(lambda: home.devices() == {"rig", "car", *names})
    for name in names:
        home.expect(name, "Power", 0)
        home.set(name, "Mode", "now")
    eventually(lambda: [request.device for request in bench.port.told] == names)
    assert not any(text for topic, text in home.latest.items() if "charger_old" in topic)


def test_only_changes_are_published_until_a_birth_or_ten_minutes(bench):
    home = bench.start(site := site_with("car"))
    config, state = (
        "homeassistant/device/wattward_rig/charger_car/config",
        "wattward/rig/home_assistant/charger_car/state",
    )

    def counts():
        return home.heard.count(config), home.heard.count(state)

    bench.show(site, after_s=10, load_kw=2.0)
    assert counts() == (1, 1)
    home.say("homeassistant/status", "online")
    eventually(lambda: counts() == (2, 2))
    bench.show(site, after_s=600, load_kw=3.0)
    eventually(lambda: counts() == (2, 3))


def test_a_broker_that_has_forgotten_everything_is_told_again(bench):
    bench.start(site_with("car"))
    bench.broker.stop()
    bench.broker.start()
    with StandIn(bench.broker.port) as home:
        home.expect("car", "Status", "unplugged")


def test_a_thousand_chargers_appear_under_another_prefix(bench):
    names = [f"bay{k}" for k in range(1000)]
    site = site_with(*names, home_assistant={"discovery": True, "prefix": "ha/mqtt"})
    with StandIn(bench.broker.port, "ha/mqtt") as home:
        edge = HomeAssistant(site, bench.port, lambda: TOTALS)
        bench.stack.callback(edge.close)
        edge.start()
        edge.observe(overview(site, START), CALM)
        eventually(lambda: home.latest.get("wattward/rig/home_assistant/availability"))
        assert home.devices() == {"rig", *names}
        assert home.state("bay999", "Status") == "unplugged"
    assert bench.port.drops == bench.port.faults == []


def test_a_control_moves_the_real_daemons_setpoint(bench, tmp_path):
    garage, home = Garage(bench.stack, bench.broker, tmp_path), bench.home
    garage.edit("chargers:", "home_assistant: {discovery: true}\nchargers:")
    daemon = garage.start()
    garage.arrive("left", energy_kwh=30, departure=in_hours(8), mode="now")
    eventually(lambda: garage.told_kw("left") == 11)
    home.expect("garage", "Energy exported", 0)

    home.set("left", "Mode", "off")
    eventually(lambda: garage.told_kw("left") == 0)
    home.expect("left", "Mode", "off")
    daemon.stop(signal.SIGKILL)
    home.expect("left", "Mode", "unavailable")
