"""Victron and OpenDTU against their stand-ins, over Mosquitto."""

import pytest

from support.linked import site_of
from support.processes import eventually
from wattward.control.setpoints import safe_state
from wattward_sim.standins.opendtu import OpenDtu
from wattward_sim.standins.victron import VictronGx

VICTRON = {"device": ["grid", "roof", "pack"], "profile": "victron", "with": {"portal": "c06"}}
PACK = {"id": "pack", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
ROOF = {"id": "roof", "peak_kw": 6}


def victron_site(**sections):
    return site_of(VICTRON, pv=[ROOF], batteries=[PACK], **sections)


@pytest.mark.parametrize(("phases", "pv_kw"), [(3, 3.0), (1, 0.0)])
def test_victron_holds_the_battery_at_its_setpoint_while_the_load_moves(loop_of, phases, pv_kw):
    gx, site = VictronGx("c06", "pack", "roof", phases), victron_site(grid={"max_import_kw": 9})
    loop = loop_of(site, gx, load_kw=1.0, pv_kw=pv_kw)
    loop.run(3)
    loop.order("pack", 2.0)
    loop.run(4)
    assert gx.override_w == pytest.approx(1000 * (2 + 1 - pv_kw), abs=10)
    loop.add_load(3)
    loop.run(400, step_s=5)  # past the lapse of both the keep-alive and the override
    assert loop.drawn_kw("pack") == pytest.approx(2.0, abs=0.02)
    assert loop.last("roof").power_kw == pytest.approx(pv_kw)
    assert loop.last("grid").power_kw == pytest.approx(6 - pv_kw, abs=0.02)
    assert loop.last("pack").soc_pct == pytest.approx(52.1, abs=0.2)
    assert (gx.full_publishes, gx.flash_writes, loop.faults, loop.drops) == (1, 0, {}, [])

    loop.add_load(7)
    loop.run(5)
    assert gx.override_w == 9000  # and no more than the connection allows
    loop.bridge.leave(safe_state(site, loop.time_s))
    loop.obey()
    assert gx.override_w is None


def test_the_controller_covers_the_load_from_a_victron_battery(loop_of):
    gx = VictronGx("c06", "pack", "roof")
    loop = loop_of(victron_site(), gx, controlled=True, load_kw=4.0, pv_kw=1.5)
    loop.run(60, step_s=2)
    assert gx.override_w == pytest.approx(0, abs=20)
    assert loop.drawn_kw("pack") == pytest.approx(-2.5, abs=0.03)
    assert (loop.reasons, loop.faults) == ((), {})


def test_a_failed_phase_is_not_taken_for_zero_and_releases_the_battery(loop_of):
    gx = VictronGx("c06", "pack", "roof")
    loop = loop_of(victron_site(), gx, load_kw=3.0)
    loop.order("pack", 1.0)
    loop.run(8)
    assert gx.override_w is not None
    gx.failed_phase, gx.dynamic_ess = 2, 1
    loop.events.clear()
    loop.run(8)
    assert (loop.readings("grid"), gx.override_w) == ([], None)
    assert "Dynamic ESS" in next(iter(loop.faults.values()))


def test_the_inverters_input_is_the_grid_only_where_ess_is_meant_to_have_no_meter(loop_of):
    gx = VictronGx("c06", "pack", "roof")
    loop = loop_of(victron_site(), gx, load_kw=9.0)
    loop.order("pack", 1.0)
    loop.run(8)
    assert (loop.last("grid").power_kw, loop.faults) == (pytest.approx(10, abs=0.02), {})
    gx.has_meter = False
    loop.events.clear()
    loop.run(8)
    assert (loop.readings("grid"), gx.override_w) == ([], None)
    assert list(loop.faults.values()) == ["grid: the GX has lost its grid meter"]
    gx.runs_without_meter = True
    loop.run(8)
    assert (loop.last("grid").power_kw, loop.faults) == (pytest.approx(10, abs=0.02), {})


def test_after_its_broker_restarts_victron_is_asked_for_everything_again(loop_of, broker):
    gx = VictronGx("c06", "pack", "roof")
    loop = loop_of(victron_site(), gx, load_kw=1.0)
    loop.order("pack", 2.0)
    loop.run(6)
    links = [loop.rack.link, *loop.bridge.links]
    broker.stop()
    eventually(lambda: not any(link.is_connected for link in links))
    loop.add_load(2)
    loop.rack.sense(loop.building.readings())
    loop.rack.report()  # a change that nobody hears
    broker.start()
    eventually(lambda: all(link.is_connected for link in links))
    loop.run(8)
    assert (gx.full_publishes, gx.override_w) == (2, pytest.approx(5000, abs=10))


def test_in_shadow_mode_victron_is_kept_alive_and_told_nothing(loop_of):
    gx, site = VictronGx("c06", "pack", "roof"), victron_site()
    loop = loop_of(site, gx, shadow=True, load_kw=7.0)
    loop.order("pack", 2.0)
    loop.run(100, step_s=5)
    loop.events.clear()
    loop.run(5, step_s=5)
    assert loop.last("grid").power_kw == pytest.approx(2, abs=0.01)
    loop.bridge.leave(safe_state(site, loop.time_s))
    loop.obey()
    assert {message.topic for message in gx.heard} == {"R/c06/keepalive"}


def test_opendtu_keeps_the_export_limit_and_gets_it_again_in_the_morning(loop_of):
    site = site_of(
        {"device": "roof", "profile": "opendtu", "with": {"serial": 1161}},
        pv=[ROOF | {"curtailable": True}],
        grid={"max_import_kw": 10, "max_export_kw": 2},
    )
    dtu = OpenDtu("1161", site.pv[0])
    loop = loop_of(site, dtu, controlled=True, pv_kw=5.0, load_kw=1.0)
    loop.run(40, step_s=2)
    assert loop.building.grid_kw == pytest.approx(-2, abs=0.05)
    assert loop.last("roof").power_kw == pytest.approx(3, abs=0.05)

    dtu.is_reachable = False
    loop.run(6, step_s=2)
    loop.events.clear()
    loop.run(10, step_s=2)
    assert loop.readings("roof") == []
    dtu.fall_dark()
    loop.run(400, step_s=10)
    assert (loop.last("roof").power_kw, loop.faults) == (0, {})
    dtu.is_reachable = True
    loop.run(40, step_s=2)
    assert loop.building.grid_kw == pytest.approx(-2, abs=0.05)
    assert dtu.flash_writes == 0
