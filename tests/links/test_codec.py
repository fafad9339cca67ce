import json
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wattward.control import events as e
from wattward.control.decision import Setpoint
from wattward.control.plausible import Rejected
from wattward.links.messages import Codec
from wattward.links.topics import ROUTES, Message
from wattward.planning.plan import Plan, Shortfall
from wattward.series.slots import Slots
from wattward.service.core import Core
from wattward.site.model import Site
from wattward.tariff.prices import Published

NOON_S = 1_893_499_200.0  # 2030-01-01 12:00 UTC
SITE = Site(
    name="home",
    timezone="Europe/Berlin",
    grid={"max_import_kw": 20},
    circuits=[{"id": "garage", "max_current_a": 32, "metered": True}],
    pv=[{"id": "roof", "peak_kw": 10}],
    batteries=[{"id": "cellar", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}],
    chargers=[{"id": "bay", "max_kw": 11}],
)
CODEC = Codec(SITE)
STAMP = {"time_s": NOON_S + 0.25, "retained": True}
FULL_EVENTS = {
    "grid/state": e.MeterReading("grid", 1.5, (1, 2, 3), False, **STAMP),
    "circuit/garage/state": e.MeterReading("garage", 0.0, (0, 0, 3), True, **STAMP),
    "load/state": e.LoadReading(0.0, **STAMP),
    "pv/roof/state": e.PvReading("roof", 4, 6, **STAMP),
    "battery/cellar/state": e.BatteryReading("cellar", -3, 55, **STAMP),
    "charger/bay/state": e.ChargerReading("bay", True, 7, 1, 40, 60, (10, 10, 10), "Åse", **STAMP),
    "charger/bay/request": e.Request("bay", NOON_S, 20, 80, 30, 90, 25, "now", 0, False, **STAMP),
    "limit": e.OperatorLimit(0, 5, 4.2, True, NOON_S),
    "grid/availability": e.Heartbeat("grid", False, **STAMP),
    "battery/cellar/availability": e.Heartbeat("cellar", True, **STAMP),
}


def message(topic, body):
    payload = body if isinstance(body, bytes) else json.dumps(body).encode()
    return Message(f"wattward/home/{topic}", payload)


def decode(topic, body):
    return CODEC.decode_event(message(topic, body))


def slot(start, end, **values):
    return {"start": f"2030-01-01T{start}Z", "end": f"2030-01-01T{end}Z", **values}


@pytest.mark.parametrize(("topic", "event"), FULL_EVENTS.items())
def test_every_field_of_an_event_survives_the_round_trip(topic, event):
    assert None not in [getattr(event, field.name) for field in fields(event)]
    sent = CODEC.encode_event(event)
    assert sent.topic == f"wattward/home/{topic}"
    assert CODEC.decode_event(sent) == event


def test_every_event_from_outside_has_a_topic():
    assert {route.event for route in ROUTES} == set(e.Event.__args__) - {e.ClockJump, e.Started}


def test_series_survive_the_round_trip():
    hour, quarter = Slots.of([(NOON_S, NOON_S + 3600, -0.1)]), Slots.of([(NOON_S, NOON_S + 900, 2)])
    prices = CODEC.decode_event(CODEC.encode_event(e.Prices(Published(hour, quarter, hour))))
    assert prices.published.buy.rows() == prices.published.spot.rows() == hour.rows()
    assert prices.published.sell.rows() == quarter.rows()
    forecast = CODEC.decode_event(CODEC.encode_event(e.Forecast("pv", quarter)))
    assert (forecast.kind, forecast.values.rows()) == ("pv", quarter.rows())


def test_a_gap_between_slots_shifts_nothing():
    slots = [slot("14:00", "14:15", buy=0.2), slot("12:00", "13:00", buy=0.3, sell=None)]
    buy = decode("prices", {"slots": slots}).published.buy
    assert buy.rows() == [(NOON_S, NOON_S + 3600, 0.3), (NOON_S + 7200, NOON_S + 8100, 0.2)]


def test_extra_keys_are_ignored_and_null_is_unknown():
    body = {"plugged": "ON", "power_kw": "7.2", "soc_pct": None, "current_a": 16, "rssi": [-60]}
    assert decode("charger/bay/state", body) == e.ChargerReading("bay", True, 7.2)


def test_a_payload_cannot_name_another_device():
    assert decode("pv/roof/state", {"power_kw": 1, "device": "bay"}).device == "roof"


def test_a_time_without_an_offset_is_local():
    assert decode("charger/bay/request", {"departure": "2030-01-01 13:00"}).departure_s == NOON_S


def test_availability_may_be_a_bare_word():
    assert decode("pv/roof/availability", b"Offline") == e.Heartbeat("roof", False)


@pytest.mark.parametrize("body", [{}, {"max_import_kw": None}, {"time": "2030-01-01T12:00Z"}])
def test_a_limit_that_sets_nothing_lifts_it(body):
    assert decode("limit", body) == e.OperatorLimit()


JUNK = [b"", b"unavailable", b"null", b"12", b"[]", b"{}", b"\xff\xfe{", b'{"power_kw": 1']
JUNK_NUMBERS = [b"null", b"NaN", b"Infinity", b"1e999", b'"nan"', b"-2147483647", b"true", b"[1]"]


@pytest.mark.parametrize(
    ("topic", "body", "cause"),
    [
        *[("grid/state", junk, "malformed") for junk in JUNK],
        *[("grid/state", b'{"power_kw": %s}' % junk, "malformed") for junk in JUNK_NUMBERS],
        ("grid/state", {"power_kw": 1, "time": "yesterday"}, "malformed"),
        ("grid/state", {"current_a": [1, 2, 3, 4]}, "malformed"),
        ("grid/state", {"power_kw": 1, "note": "x" * 9000}, "oversize"),
        ("grid/state", b'{"power_kw": 1, "a": %s}' % (b"[" * 8 + b"]" * 8), "too_deep"),
        ("prices", b"[" * 100_000, "too_deep"),
        ("prices", {"slots": [{}] * 5001}, "oversize"),
        ("prices", {"slots": [slot("13:00", "12:00", buy=1)]}, "malformed"),
        ("prices", {"slots": [slot("12:00", "13:00", price=1)]}, "malformed"),
        ("charger/bay/state", {"driver": "\ud800"}, "malformed"),
        ("charger/bay/request", {"mode": "turbo"}, "malformed"),
        ("charger/bay/request", {"energy_kwh": 9, "depature": "2030-01-01"}, "malformed"),
        ("limit", {"max_import_w": 4200, "until": "2030-01-01"}, "malformed"),
        ("limit", {"power": 4}, "malformed"),
        ("charger/roof/state", {"power_kw": 1}, "unknown"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_junk_is_rejected_with_its_cause(topic, body, cause):
    with pytest.raises(Rejected) as rejection:
        decode(topic, body)
    assert rejection.value.cause == cause


KEYS = {f.name.removesuffix("_s") for event in FULL_EVENTS.values() for f in fields(event)}
TIMES = st.datetimes().map(str) | st.sampled_from(["2030-01-01T12:00Z", "2030-01-01T13:00Z"])
SCALARS = st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3) | TIMES
SLOT = st.fixed_dictionaries(
    {"start": TIMES, "end": TIMES}, optional={"buy": SCALARS, "power_kw": SCALARS}
)
BODIES = st.dictionaries(
    st.sampled_from(sorted(KEYS)), SCALARS | st.lists(SCALARS, max_size=4), max_size=3
) | st.fixed_dictionaries({"slots": st.lists(SLOT, max_size=2)})


@settings(deadline=None, max_examples=60)
@given(BODIES)
def test_any_payload_is_taken_or_rejected_and_setpoints_stay_in_range(body):
    core = Core(SITE)
    for topic in CODEC.max_bytes:
        try:
            core.receive(Message(topic, json.dumps(body).encode()), NOON_S)
        except Rejected:
            continue
    for setpoint in core.tick(NOON_S).setpoints:
        assert abs(json.loads(CODEC.encode_setpoint(setpoint).payload)["power_kw"]) <= 11


@pytest.mark.parametrize(
    "setpoint",
    [
        Setpoint("charger", "bay", 0.0, "no car", NOON_S, 0.0, 1),
        Setpoint("battery", "cellar", 0.0, "safe state", NOON_S, self_consumption=True),
    ],
)
def test_setpoints_expire_and_are_never_kept_by_the_broker(setpoint):
    sent = CODEC.encode_setpoint(setpoint)
    assert (sent.retained, sent.qos) == (False, 0)
    assert json.loads(sent.payload)["valid_until"] == "2030-01-01T12:00:00Z"
    assert CODEC.decode_setpoint(sent) == setpoint


def test_a_plan_is_strict_json():
    one, unknown = np.array([1.23456]), np.array([np.nan])
    short = Shortfall("bay", 8.0, "kWh", NOON_S, "too little time")
    edges_s = np.array([NOON_S, NOON_S + 900])
    plan = Plan(edges_s, one, one, one, unknown, {"bay": one}, shortfalls=(short,), gap=np.inf)
    body = json.loads(CODEC.encode_plan(plan).payload, parse_constant=pytest.fail)
    assert (body["power_kw"], body["sell"], body["gap"]) == ({"bay": [1.235]}, [None], None)
    assert body["shortfalls"][0]["time"] == body["times"][0] == "2030-01-01T12:00:00Z"


def test_a_status_stays_short_however_many_reasons_there_are():
    status = json.loads(CODEC.encode_status(["silent"] * 1000, {}).payload)
    assert status == {"state": "degraded", "reasons": ["silent"] * 20 + ["and 980 more"]}
