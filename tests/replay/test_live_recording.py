"""The real daemon, `wattward record` and mosquitto_sub, on a broker on loopback."""

import contextlib
import gzip
import json
import signal
import time

import pytest

from support.brokers import Broker, find_mosquitto
from support.garage import Garage, in_hours
from support.probe import Probe
from support.processes import Process, eventually, run, wattward
from wattward.errors import InputError
from wattward.links.broker import LOOPBACK
from wattward.replay.mqtt_log import MqttLog
from wattward.series.clock import iso, parse_time
from wattward.site.load import load_site
from wattward.store.entries import Cycle, Received
from wattward.store.recording import Recording


@pytest.fixture
def broker(stack, tmp_path):
    return stack.enter_context(Broker("mosquitto", tmp_path))


@pytest.fixture
def site_file(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text("name: s\ngrid: {max_import_kw: 9}\nchargers: [{id: bay, max_kw: 11}]\n")
    return path


def recorded(folder, kind):
    with contextlib.suppress(InputError):
        return [entry for entry in Recording(folder).entries() if type(entry) is kind]
    return []


def test_a_run_with_faults_a_reload_and_a_crash_replays_exactly(cli, stack, broker, tmp_path):
    garage = Garage(stack, broker, tmp_path)
    probe, replay = garage.probe, ("replay", garage.state_dir, "--site", garage.site_file)
    daemon = garage.start(WATTWARD_MQTT_USERNAME="ann", WATTWARD_MQTT_PASSWORD="sesame")
    for charger in ("left", "right"):
        garage.arrive(charger, departure=in_hours(2), energy_kwh=30)
    eventually(lambda: daemon.logged("planned") and garage.told_kw("left") > 5)
    for junk in (b"\xff\x00", b'{"power_kw": 1e6}', b'{"power_kw": NaN}'):
        probe.say("grid/state", junk)
    probe.say("limit", {"max_import_kw": 16}, qos=1)
    garage.edit("max_import_kw: 20", "max_import_kw: 12")
    daemon.send(signal.SIGHUP)
    eventually(lambda: garage.told_kw("left") + garage.told_kw("right") <= 10 + 1e-6)
    now_s = time.time()
    eventually(lambda: any(c.time_s > now_s for c in recorded(garage.state_dir, Cycle)))
    while_running = cli.json(*replay)
    daemon.stop(signal.SIGKILL)

    garage.load_kw = 5.0
    daemon = garage.start()
    eventually(lambda: 0 < garage.told_kw("left") + garage.told_kw("right") <= 7 + 1e-6)
    assert daemon.stop() == 0
    result = cli.json(*replay)
    assert 0 < while_running["setpoints_compared"] < result["setpoints_compared"]
    assert while_running["setpoints_differing"] == result["setpoints_differing"] == 0
    assert result["messages_dropped"] == 3
    assert result["plans"] > 0
    assert result["internal_errors"] == 0
    assert "follows those changes" in cli.notes
    exported = cli("export", garage.state_dir)
    kinds = [json.loads(line)["kind"] for line in exported.splitlines()]
    lifecycle = [kind for kind in kinds if kind in ("start", "reload", "stop")]
    assert lifecycle == ["start", "reload", "start", "stop"]
    assert "sesame" not in exported


def test_record_and_mosquitto_sub_take_down_the_same(cli, stack, broker, site_file, tmp_path):
    probe, site = stack.enter_context(Probe(broker.port, "s")), load_site(site_file)
    probe.say("grid/availability", {"online": True}, qos=1, retain=True)
    logs = [tmp_path / f"{number}.log" for number in range(3)]
    for log, form in zip(logs, ("%J", "%j", "%I %t %p"), strict=True):
        where = ("-h", LOOPBACK, "-p", str(broker.port), "-t", "wattward/#", "-F", form)
        command = [find_mosquitto("mosquitto_sub"), *where]
        stack.enter_context(Process(command, log, TZ="Asia/Kolkata"))
    command = wattward("record", site_file, tmp_path / "kept", "--broker", broker.url)
    recorder = stack.enter_context(Process(command, tmp_path / "record.log"))
    eventually(lambda: recorded(tmp_path / "kept", Received))
    eventually(lambda: all(log.read_text() for log in logs))

    began_s = time.time()
    said = [{"plugged": True, "driver": 'Zoë "Z"'}, {"power_kw": 4.25}]
    probe.say("charger/bay/availability", b"online", qos=1)  # not JSON, which %J may refuse
    probe.say("charger/bay/state", json.dumps(said[0], indent=2, ensure_ascii=False).encode(), 1)
    probe.say("grid/state", said[1], qos=1)
    eventually(lambda: all("4.25" in log.read_text() for log in logs))
    eventually(lambda: len(recorded(tmp_path / "kept", Received)) == 4)
    assert recorder.stop() == 0

    logs.append(tmp_path / "packed")
    logs[-1].write_bytes(gzip.compress(logs[1].read_bytes()))
    read = [list(MqttLog(log, site).entries()) for log in logs]
    for entries in (*read, recorded(tmp_path / "kept", Received)):
        assert [json.loads(entry.message.payload) for entry in entries[-2:]] == said
        assert began_s - 1 <= entries[-1].time_s <= time.time()
    assert cli.json("replay", tmp_path / "kept", "--site", site_file)["messages"] == 4
    assert probe.heard == []


def test_onto_a_broker_go_inbound_messages_only(stack, broker, site_file, tmp_path):
    then_s, log = 1_600_000_000, tmp_path / "mqtt.log"
    messages = [
        ("charger/bay/request", {"departure": iso(then_s + 3_600_000)}),
        ("charger/bay/set", {"power_kw": 11, "reason": "plan", "valid_until": iso(then_s)}),
        ("status", {"state": "online"}),
        *(("grid/state", {"power_kw": n}) for n in range(200)),
    ]
    log.write_text(
        "".join(
            f"{then_s + n} wattward/s/{topic} {json.dumps(body)}\n"
            for n, (topic, body) in enumerate(messages)
        )
    )
    probe = stack.enter_context(Probe(broker.port, "s", listen=("#",)))
    began_s, flags = time.time(), ("--broker", broker.url, "--speed", 1000, "--json")
    done = run(wattward("replay", log, "--site", site_file, *flags))
    assert json.loads(done.stdout) == {"messages": 201}
    probe.expect("grid/state", lambda body: body["power_kw"] == 199)
    assert [heard.topic for heard in probe.heard] == ["charger/bay/request", *["grid/state"] * 200]
    departure_s = parse_time(probe.heard[0].body["departure"], load_site(site_file).zone)
    assert began_s <= departure_s - 3600 <= time.time()


def test_on_a_shared_clock_payloads_keep_their_times(stack, broker, site_file, tmp_path):
    then_s, log = 1_600_000_000, tmp_path / "mqtt.log"
    prices = {"slots": [{"start": iso(then_s), "end": iso(then_s + 900), "buy": 0.3}]}
    readings = [{"power_kw": n, "time": iso(then_s + n)} for n in (1, 2, 3)]
    lines = [f"{then_s} wattward/s/prices {json.dumps(prices)}"]
    lines += [f"{body['time']} wattward/s/grid/state {json.dumps(body)}" for body in readings]
    log.write_text("\n".join(lines))
    probe = stack.enter_context(Probe(broker.port, "s", listen=("#",)))
    clock = ("--speed", "100", "--clock-origin", f"{time.time()},{then_s}")
    flags = ("--broker", broker.url, "--start", iso(then_s + 2), *clock)
    assert run(wattward("replay", log, "--site", site_file, *flags)).returncode == 0
    eventually(lambda: len(probe.heard) == 3)
    assert [heard.body for heard in probe.heard] == [prices, *readings[1:]]
