from support.brokers import Broker
from support.probe import Probe
from support.processes import Process, wattward
from wattward.store.database import read_parts
from wattward.store.parts import join

CHARGERS, ROUNDS = 1000, 5


def test_no_reading_of_a_thousand_chargers_is_lost(tmp_path):
    chargers = "".join(f"- {{id: c{n}, max_kw: 11}}\n" for n in range(CHARGERS))
    site_file = tmp_path / "site.yaml"
    site_file.write_text(f"name: big\ngrid: {{max_import_kw: 500}}\nchargers:\n{chargers}")
    with Broker("mosquitto", tmp_path) as broker, Probe(broker.port, "big", ["status"]) as probe:
        command = wattward("run", site_file, "--broker", broker.url, "--state-dir", tmp_path)
        with Process(command, tmp_path / "log") as daemon:
            probe.expect("status")
            for turn in range(ROUNDS):  # with no pause between them
                for n in range(CHARGERS):
                    state = {"plugged": True, "power_kw": 0, "session_kwh": turn}
                    probe.say(f"charger/c{n}/state", state)
            probe.say("grid/state", {"power_kw": 5})
            status = probe.expect("status", lambda status: status["state"] == "online")
            assert daemon.stop() == 0
    assert "rejected" not in status
    assert not daemon.logged("dropped")
    visits = join(read_parts(tmp_path / "state.sqlite3")).state.visits
    assert [visit.charged_kwh for visit in visits.values()] == [ROUNDS - 1] * CHARGERS
