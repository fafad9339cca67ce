"""What the controller hears of stations, across reconnects and restarts."""

import json

import pytest

from support.processes import eventually
from wattward.control.events import ChargerReading, Heartbeat
from wattward.links.ocpp.metering import Sample, read_samples
from wattward_sim.standins.ocpp_wire import Call


def draw(bench, station, power_kw, session_kwh, seconds=10):
    bench.time_s += seconds
    station.step([ChargerReading("left", True, power_kw, session_kwh, current_a=(10, 10, 0))])


def test_a_stay_is_told_with_its_driver_power_and_energy(bench, version):
    bench.start(tags={"tag1": "van-3"})
    station = bench.station(version=version)
    assert bench.plug(station).is_allowed
    draw(bench, station, 4.6, 1.5)
    reading = eventually(lambda: bench.reading(session_kwh=1.5))
    assert reading == ChargerReading("left", True, 4.6, 1.5, current_a=(10, 10, 0), driver="van-3")
    assert bench.reading("right").plugged is False
    mark = len(bench.events)
    station.step([ChargerReading("left", False, 0.0, 2.0)])
    eventually(lambda: bench.reading(since=mark, plugged=False, power_kw=0))
    assert bench.reading(session_kwh=2.0)


def test_a_tag_that_is_not_listed_is_refused_and_held_at_zero(bench, version):
    bench.start(tags={"OTHER": "van-3"})
    station = bench.station(version=version)
    assert not bench.plug(station).is_allowed
    bench.offer(16)
    eventually(lambda: station.offered_a() == 0)
    assert bench.reading().driver is None


def test_a_station_that_asks_for_no_tag_is_not_held(bench):
    bench.start(tags={"OTHER": "van-3"})
    station, answers = bench.station(version="2.0.1"), []
    started = {
        "eventType": "Started",
        "evse": {"id": 1},
        "transactionInfo": {"transactionId": "t1", "chargingState": "Charging"},
        "idToken": {"idToken": "", "type": "NoAuthorization"},
    }
    station.wire.waiting.append(Call("TransactionEvent", lambda: started, answers.append))
    assert eventually(lambda: answers) == [{"idTokenInfo": {"status": "Accepted"}}]
    bench.offer(16)
    eventually(lambda: station.offered_a() == 16)


def test_an_idle_station_stays_fresh_and_a_lost_one_does_not(bench, version):
    bench.start()
    station = bench.station(version=version)
    eventually(lambda: not station.wire.waiting)
    mark = len(bench.events)
    bench.time_s += 10
    eventually(lambda: bench.reading(since=mark, power_kw=0))
    station.wire.is_cut = True
    eventually(lambda: Heartbeat("right", online=False) in bench.events)
    assert Heartbeat("left", online=False) in bench.events


def test_a_car_that_draws_is_asked_for_its_power_and_not_vouched_for(bench, version):
    bench.start()
    station = bench.station(version=version)
    bench.plug(station)
    draw(bench, station, 4.6, 0.1)
    eventually(lambda: bench.reading(power_kw=4.6) and not station.wire.waiting)
    mark = len(bench.events)
    draw(bench, station, 3.0, 0.2, seconds=0)  # too soon for a sample of its own
    bench.time_s += 15
    eventually(lambda: bench.reading(since=mark, power_kw=3.0))
    assert not bench.reading(since=mark, power_kw=4.6)


def test_the_backlog_of_an_outage_is_not_taken_for_the_present(bench, version):
    bench.start()
    station = bench.station(version=version)
    bench.plug(station)
    station.wire.is_cut = True
    eventually(lambda: not station.wire.is_connected)
    draw(bench, station, 11.0, 1.0)
    draw(bench, station, 4.6, 2.0, seconds=600)
    station.wire.is_cut = False
    eventually(lambda: bench.reading(power_kw=4.6, session_kwh=2.0))
    assert not bench.reading(power_kw=11.0)


@pytest.mark.parametrize("stored", ["kept", "corrupt"])
def test_a_transaction_goes_on_across_our_restart(bench, version, stored):
    bench.start()
    station = bench.station(version=version)
    first = bench.plug(station)
    draw(bench, station, 4.6, 1.0)
    eventually(lambda: bench.reading(session_kwh=1.0))
    file = bench.surroundings.state_dir / "ocpp.json"
    assert json.loads(file.read_text())["version"] == 1
    if stored == "corrupt":
        file.write_text("{")
    bench.start()
    draw(bench, station, 5.0, 2.0)
    reading = eventually(lambda: bench.reading(power_kw=5.0, plugged=True))
    if stored == "kept":
        assert (reading.session_kwh, reading.driver) == (2.0, "TAG1")
    else:
        assert file.with_suffix(".unreadable").read_text() == "{"
    bench.offer(9)
    eventually(lambda: station.offered_a() == 9)
    assert "TxProfile" in {profile.purpose for profile in station.firmware.stack.profiles}
    assert bench.plug(station, "right").id != first.id


def test_ids_do_not_repeat_after_a_restart_with_the_clock_set_back(bench):
    bench.start()
    station = bench.station()
    first = bench.plug(station)
    bench.time_s -= 86400
    bench.start()
    assert bench.plug(station, "right").id > first.id


def test_a_station_that_reboots_gets_both_limits_again(bench, version):
    bench.start()
    station = bench.station(version=version)
    bench.plug(station)
    bench.offer(9)
    eventually(lambda: station.offered_a() == 9)
    bench.time_s += 1
    station.reboot()
    bench.plug(station)
    eventually(lambda: (station.offered_a(1), station.offered_a(2)) == (9, 0))
    bench.time_s += 60
    assert station.offered_a() == 6


POWER = {"measurand": "Power.Active.Import"}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([{"value": "1500"}], Sample(register_kwh=1.5)),
        ([POWER | {"value": 7.5, "unit": "kW"}, {"value": 50, "unit": "Hz"}], Sample(power_kw=7.5)),
        ([POWER | {"value": "1000", "phase": p} for p in ("L1-N", "L2", "N")], Sample(power_kw=2)),
        ([POWER | {"value": "3000"}, POWER | {"value": "1", "phase": "L1"}], Sample(power_kw=3)),
        ([POWER | {"value": 4, "unitOfMeasure": {"multiplier": 3}}], Sample(power_kw=4)),
        (
            [{"measurand": "Current.Import", "value": "10", "phase": "L2"}],
            Sample(power_kw=2.3, current_a=(0, 10, 0)),
        ),
        ([{"measurand": "SoC", "value": "55"}], Sample(soc_pct=55)),
        ([POWER | {"value": v} for v in ("", "NaN", None, [], True, 10**400)], Sample()),
        ([POWER | {"value": "9", "location": "Inlet"}, 7, {"measurand": {}}], Sample()),
    ],
)
def test_meter_values_are_read_as_stations_write_them(values, expected):
    assert read_samples([{"timestamp": "soon", "sampledValue": values}], 230) == [expected]
