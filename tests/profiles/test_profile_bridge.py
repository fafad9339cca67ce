"""What the bridge promises for any profile, shown with one that a user wrote."""

import pytest

from support.brokers import Broker
from support.linked import Port, site_of
from support.processes import eventually
from wattward.control.decision import Setpoint
from wattward.links.endpoint import Endpoint
from wattward.links.inbox import Inbox
from wattward.links.mqtt import MqttLink
from wattward.links.profiles.bridge import ProfileBridge
from wattward.links.topics import Message
from wattward_sim.standins.box import Box

PROFILE = """
format: 1
needs: {unit: its address}
roles:
  charger:
    read:
      plugged: {topic: modbus/<unit>/state, map: {A: false, B: true, C: true}}
      power_kw:
        unit: W
        sum:
          - {topic: modbus/<unit>/one, path: "registers[0]", factor: 10}
          - {topic: modbus/<unit>/two}
    write:
      run: {topic: modbus/<unit>/limit, send: current_a, factor: 10}
      least_interval_seconds: 20
"""
LINK = {"device": "bay", "profile": "mine.yaml", "with": {"unit": 7}}
BAY = {"id": "bay", "max_current_a": 16, "fallback_kw": 4.14}


class Listener(Box):
    listens = ("modbus/7/limit",)

    def report(self, scene):
        pass

    @property
    def limits(self):
        return [int(message.payload) for message in self.heard]


@pytest.fixture(autouse=True)
def _profile(tmp_path):
    (tmp_path / "mine.yaml").write_text(PROFILE)


@pytest.fixture
def box():
    return Listener()


@pytest.fixture
def loop(loop_of, box):
    return loop_of(site_of(LINK, chargers=[BAY]), box)


def test_raises_wait_for_the_least_interval_and_cuts_do_not(loop, box):
    for current_a in (10, 12, 14, 8.55, 0, 16):
        loop.offer(current_a)
        loop.run(2)
    assert box.limits == [100, 85, 0]
    loop.run(20)
    assert box.limits == [100, 85, 0, 160]


def test_a_setpoint_that_lapses_gives_way_to_the_safe_state(loop, box):
    loop.offer(16, valid_s=5)
    loop.run(8)
    assert box.limits == [160, 60]


def test_a_sum_is_unknown_while_any_term_is_missing_null_or_old(loop):
    def power_after(topic, payload):
        loop.events.clear()
        loop.say(f"modbus/7/{topic}", payload)
        loop.run(1)
        return [reading.power_kw for reading in loop.readings("bay")]

    assert power_after("one", b'{"registers": [150]}') == []
    assert power_after("two", b"500") == [2.0]
    assert power_after("state", b"C") == [None]  # the power is no newer for it
    assert power_after("two", b"null") == [None]
    assert power_after("two", b"") == [None]
    loop.run(30, step_s=10)
    assert power_after("two", b"500") == []
    assert loop.drops == []


def test_junk_is_counted_and_never_becomes_a_reading(loop):
    payloads = (b"NaN", b"1e999", b"\xff\x00", b"true", b"[" * 60_000, b"9" * 5000, b"1" * 70_000)
    loop.say("modbus/7/one", b'{"registers": [150]}')
    for payload in payloads:
        loop.drops.clear()
        loop.say("modbus/7/two", payload)
        loop.run(1)
        assert [source for _, source, _ in loop.drops] == ["modbus/7/two"]
    assert loop.readings("bay") == []


def test_a_reload_keeps_what_is_unchanged_and_leaves_a_replaced_box_safe(loop, box):
    loop.offer(16)
    loop.run(2)
    links = loop.bridge.links
    loop.bridge.reconfigure(loop.site.changed(currency="CHF"))
    loop.run(1)
    loop.bridge.reconfigure(loop.site.changed(links=[LINK | {"profile": "gone.yaml"}]))
    loop.run(1)
    assert loop.bridge.links == links
    assert "gone.yaml: cannot be read" in loop.faults["links"]
    loop.bridge.reconfigure(loop.site.changed(links=[LINK | {"with": {"unit": 8}}]))
    loop.bridge.step()
    eventually(lambda: loop.obey() or box.limits == [160, 60])
    assert loop.faults == {}


def listen(stack, broker):
    inbox = Inbox({})
    link = MqttLink(Endpoint.from_url(broker.url), inbox, {"modbus/7/limit": 1})
    stack.callback(link.close)
    link.start()
    eventually(lambda: link.is_connected)
    return link, inbox


def test_on_its_own_thread_it_sends_only_the_present_setpoint_once_a_broker_is_there(
    stack, tmp_path
):
    broker = Broker("mosquitto", tmp_path)
    port = Port(tmp_path, broker.url)
    bridge = ProfileBridge(site_of(LINK, chargers=[BAY]), port)
    stack.callback(bridge.close)
    bridge.start()

    def later(condition):
        port.time_s += 1
        return condition

    for current_a in (16, 7):
        bridge.command([Setpoint("charger", "bay", 0.69 * current_a, "", 1e10, current_a)])
    eventually(lambda: later(port.faults))
    assert "no connection to mqtt://127.0.0.1" in next(iter(port.faults.values()))
    stack.enter_context(broker)
    link, inbox = listen(stack, broker)
    assert set(eventually(lambda: later(inbox.take()))) == {Message("modbus/7/limit", b"70")}
    eventually(lambda: later(not port.faults))
    link.publish(Message("modbus/7/state", b"B"))
    assert eventually(lambda: port.readings("bay"))[0].plugged

    bridge.close()
    link, inbox = listen(stack, broker)
    assert link.flush(60)
    assert inbox.take() == []  # nothing was retained
