"""Relays, plugs and thermostats against their stand-ins, over Mosquitto."""

from functools import partial

import pytest

from support.linked import site_of
from wattward.control.events import Heartbeat
from wattward.control.setpoints import safe_state
from wattward_sim.standins.shelly import ShellyRelay
from wattward_sim.standins.tasmota import Tasmota
from wattward_sim.standins.zigbee2mqtt import ZigbeeDevice, ZigbeePlug, ZigbeeThermostat

TANK = {"id": "tank", "power_kw": 2, "capacity_kwh_per_c": 0.3, "loss_kw_per_c": 0.01}
TANK |= {"min_c": 45, "max_c": 60, "initial_c": 40, "ambient_c": 15}
THERMOMETER = {"device": "tank", "profile": "zigbee2mqtt-sensor", "with": {"name": "cellar/probe"}}
SECOND_CHANNEL = {"topic": "x", "relay": "POWER2", "power": "ENERGY.Power[1]"}


@pytest.mark.parametrize(
    ("profile", "parameters", "box_for"),
    [
        ("shelly-relay", {"prefix": "x"}, ShellyRelay),
        ("shelly-relay", {"prefix": "x"}, partial(ShellyRelay, has_meter=False)),
        ("tasmota", {"topic": "x"}, Tasmota),
        ("tasmota", SECOND_CHANNEL, partial(Tasmota, channels=2)),
        ("zigbee2mqtt-plug", {"name": "x"}, ZigbeePlug),
    ],
)
def test_a_cold_tank_is_heated_shed_for_the_fuse_and_left_on(loop_of, profile, parameters, box_for):
    link = {"device": "tank", "profile": profile, "with": parameters}
    site = site_of(link, THERMOMETER, thermal_loads=[TANK])
    tank = site.thermal_loads[0]
    relay = box_for("x", tank)
    loop = loop_of(site, relay, ZigbeeDevice("cellar/probe", tank), controlled=True)
    loop.run(80, step_s=4)
    assert (loop.drawn_kw("tank"), loop.core.overview().power_kw["tank"]) == (2, 2)
    loop.add_load(16)
    loop.run(12, step_s=2)
    assert (loop.drawn_kw("tank"), loop.core.overview().power_kw["tank"]) == (0, 0)
    assert (loop.reasons, loop.faults, loop.drops) == ((), {}, [])

    relay.drop_off()
    loop.run(1)
    assert Heartbeat("tank", online=False) in loop.events
    relay.come_back()
    loop.bridge.leave(safe_state(site, loop.time_s))
    loop.obey()
    assert relay.is_on


@pytest.mark.parametrize("key", ["occupied_heating_setpoint", "current_heating_setpoint"])
def test_a_thermostat_is_moved_within_its_band_and_may_be_silent_for_long(loop_of, key):
    link = {"device": "tank", "profile": "zigbee2mqtt-thermostat"}
    site = site_of(link | {"with": {"name": "x", "setpoint": key}}, thermal_loads=[TANK])
    thermostat = ZigbeeThermostat("x", site.thermal_loads[0], key)
    loop = loop_of(site, thermostat, controlled=True)
    for _ in range(40):
        loop.run(5, step_s=5)
        assert loop.reasons == ()
    assert (thermostat.state[key], loop.last("tank").power_kw, loop.faults) == (60, 2, {})
    loop.bridge.leave(safe_state(site, loop.time_s))
    loop.obey()
    assert thermostat.state[key] == 52.5
