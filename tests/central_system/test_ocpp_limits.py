"""What a station is left offering, judged by the stand-in's own reading of its profiles."""

import pytest

from support.processes import eventually
from wattward.control.setpoints import safe_state
from wattward.links.ocpp import rpc
from wattward_sim.standins.ocpp_profiles import Period, Profile

DEFAULT_ONLY = ("TxDefaultProfile",)


def offers(station, current_a, connector=1):
    return eventually(lambda: station.offered_a(connector) == pytest.approx(current_a, abs=1e-3))


def limits_sent(station):
    bodies = [body for action, body in list(station.heard) if action == "SetChargingProfile"]
    return [Profile.read(body).periods[0].limit for body in bodies]


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"units": "W", "top_level": 0},
        {"purposes": DEFAULT_ONLY},
        {"purposes": DEFAULT_ONLY, "top_level": 0, "units": "W", "tells_abilities": False},
    ],
    ids=["usual", "watts on level 0", "no TxProfile", "one profile and no word of it"],
)
def test_a_limit_holds_until_it_expires_and_then_the_safe_one_does(bench, version, model):
    bench.start()
    station = bench.station(version=version, **model)
    assert (station.offered_a(1), station.offered_a(2)) == (6, 0)
    bench.plug(station), bench.plug(station, "right")
    bench.offer(10.17), bench.offer(16, "right")
    offers(station, 16, connector=2)
    assert 10.1 <= station.offered_a(1) < 10.171
    bench.central.close()
    bench.time_s += 59
    assert station.offered_a(2) == 16
    bench.time_s += 1
    assert (station.offered_a(1), station.offered_a(2)) == (6, 0)
    assert not bench.faults


@pytest.mark.parametrize("model", [{}, {"purposes": DEFAULT_ONLY, "top_level": 0}])
def test_leaving_puts_the_station_on_its_safe_limit_at_once(bench, version, model):
    bench.start()
    station = bench.station(version=version, **model)
    bench.plug(station)
    bench.offer(16)
    offers(station, 16)
    bench.central.leave(safe_state(bench.site, bench.time_s))
    assert station.offered_a() == 6


def test_neither_limits_nor_reconnects_write_to_flash(bench, version):
    bench.start()
    station = bench.station(version=version)
    writes = station.firmware.flash_writes
    bench.offer(0)
    bench.plug(station)
    for current_a in (7, 12, 0, 6, 9):
        bench.offer(current_a)
        offers(station, current_a)
    station.wire.is_cut = True
    eventually(lambda: not station.wire.is_connected)
    station.wire.is_cut = False
    bench.plug(station)
    bench.offer(13)
    offers(station, 13)
    assert station.firmware.flash_writes == writes


def test_a_slow_station_gets_only_the_newest_limit_and_none_that_has_lapsed(bench):
    bench.start()
    station = bench.station()
    bench.plug(station), bench.plug(station, "right")
    station.heard.clear()
    with station.wire.lock:
        bench.offer(15, "right", valid_s=0)
        for current_a in range(7, 15):
            bench.offer(current_a)
    offers(station, 14)
    assert len(limits_sent(station)) <= 2
    assert 15 not in limits_sent(station)


def test_a_refusal_is_a_fault_until_the_station_takes_profiles(bench, version):
    bench.start()
    station = bench.station(version=version, purposes=())
    bench.plug(station)
    bench.offer(8)
    eventually(lambda: "ocpp/CP1/1/limit" in bench.faults)
    assert "full power" in bench.faults["ocpp/CP1/1/safe"]
    station.firmware.model = type(station.firmware.model)(version)
    bench.time_s += 60
    bench.offer(9)
    offers(station, 9)
    eventually(lambda: not bench.faults)


def test_silence_is_a_fault_until_the_next_limit_is_taken(bench, monkeypatch):
    bench.start()
    station = bench.station()
    bench.plug(station)
    with station.wire.lock, monkeypatch.context() as patch:
        patch.setattr(rpc, "ANSWER_TIMEOUT_S", 0.05)
        bench.offer(8)
        eventually(lambda: "does not answer" in bench.faults.get("ocpp/CP1/1/limit", ""))
    bench.offer(9)
    offers(station, 9)
    eventually(lambda: not bench.faults)


def test_a_default_left_by_another_system_does_not_outrank_the_safe_one(bench, version):
    bench.start()
    station = bench.station(version=version)
    with station.wire.lock:
        station.reboot()
        station.firmware.stack.put(Profile(7, 0, "TxDefaultProfile", 3, "A", (Period(0, 16, 3),)))
    offers(station, 6)


def test_a_reload_changes_the_safe_limit(bench):
    bench.start()
    station = bench.station()
    bench.central.reconfigure(bench.site_with(fallback_kw=5.6))
    offers(station, 8)


def test_in_shadow_mode_it_listens_and_sets_nothing(bench, version):
    bench.start(shadow=True)
    station = bench.station(version=version)
    bench.plug(station)
    bench.offer(8)
    eventually(lambda: bench.reading(plugged=True, driver="TAG1") and station.heard)
    bench.central.leave(safe_state(bench.site, bench.time_s))
    assert {action for action, _ in station.heard} == {"TriggerMessage"}
