"""On random sites and events, setpoints stay within every device's range and every headroom."""

from hypothesis import given, settings
from hypothesis import strategies as st

from rig import KW_PER_A, Rig, Vehicle, battery, make_site, roof, wallbox
from wattward.control.events import OperatorLimit, Request

SLACK = 0.01
WIRINGS = ["123", "231", "312", "132", "1", "2", "3", "23"]


@st.composite
def sites(draw):
    circuits = []
    for index in range(draw(st.integers(0, 3))):
        parent = draw(st.sampled_from([None, *(circuit["id"] for circuit in circuits)]))
        fuse = {"max_current_a": draw(st.integers(10, 40)), "metered": draw(st.booleans())}
        circuits.append({"id": f"circuit{index}", "parent": parent} | fuse)
    places = st.sampled_from([None, *(circuit["id"] for circuit in circuits)])
    chargers = []
    for index in range(draw(st.integers(2, 5))):
        phases = draw(st.sampled_from(WIRINGS))
        keys = {
            "circuit": draw(places),
            "max_current_a": draw(st.sampled_from([10, 16, 32])),
            "current_step_a": draw(st.sampled_from([1, 0.1])),
            "switches_phases": len(phases) == 3 and draw(st.booleans()),
            "priority": draw(st.integers(0, 2)),
        }
        chargers.append(wallbox(f"charger{index}", phases, **keys))
    return make_site(
        grid={
            "max_current_a": draw(st.integers(16, 63)),
            "max_import_kw": draw(st.sampled_from([None, 8, 20])),
            "max_export_kw": draw(st.sampled_from([None, 0, 5])),
            "max_imbalance_a": draw(st.sampled_from([None, 16, 20])),
        },
        circuits=circuits,
        chargers=chargers,
        batteries=[battery(circuit=draw(places))] * draw(st.integers(0, 1)),
        pv=[roof(circuit=draw(places), curtailable=draw(st.booleans()))] * draw(st.integers(0, 1)),
        control={"min_on_seconds": 10, "min_off_seconds": 10, "phase_hold_seconds": 20},
    )


def happen(rig, draw):
    name = draw(st.sampled_from(list(rig.site.charger)))
    metered = ["grid", *(circuit.id for circuit in rig.site.circuits if circuit.metered)]
    kinds = ["arrival"] * 3 + ["departure", "load", "load", "sun", "mode", "limit", "plan"]
    match draw(st.sampled_from([*kinds, "restart", "jump"])):
        case "arrival" if name not in rig.cars:
            most_a = draw(st.sampled_from([32, 16, 8, 0]))
            vehicle = Vehicle(phases=draw(st.integers(1, 3)), most_a=most_a)
            rig.plug(name, vehicle, kwh=20, hours=draw(st.integers(1, 9)))
        case "departure":
            rig.cars.pop(name, None)
        case "load":
            place = draw(st.sampled_from(metered)), draw(st.integers(0, 2))
            rig.extra_a[place] = draw(st.integers(0, 30))
        case "sun":
            rig.sun_kw = draw(st.integers(0, 10))
        case "mode":
            rig.tell(Request(name, mode=draw(st.sampled_from(["smart", "now", "solar", "off"]))))
        case "limit":
            rig.tell(OperatorLimit(max_import_kw=draw(st.sampled_from([None, 0, 6]))))
        case "plan":
            rig.hold_plan()
        case "restart":
            rig.restart()
        case "jump":
            rig.jump(draw(st.sampled_from([-3600, 3600])))


def require_in_range(rig):
    for name, told in rig.told.items():
        device = rig.site.device[name]
        if told.kind == "charger":
            assert told.current_a == 0 or 6 <= told.current_a <= device.max_current_a
        elif told.kind == "battery":
            assert -device.max_discharge_kw <= told.power_kw <= device.max_charge_kw
        else:
            assert 0 <= told.power_kw <= device.peak_kw


def offered_a(rig, point):
    """Per phase: all the current if every car took its whole offer, and the commanded part."""
    total_a, commanded_a = list(rig.flow(point)[1]), [0.0, 0.0, 0.0]
    for name, device in (rig.site.charger | rig.site.battery).items():
        if point in rig.points_above(device.circuit) and name in rig.told:
            phases = rig.phases_of(name)
            drawn_a = rig.drawn_kw(name) / KW_PER_A / len(phases)
            offer_a = rig.offered_a(name) if name in rig.cars else max(0.0, drawn_a)
            for phase in phases:
                total_a[phase] += offer_a - max(0.0, drawn_a)
                commanded_a[phase] += offer_a
    return total_a, commanded_a


def require_within_headroom(rig):
    """A limit may be exceeded only where nothing that takes commands adds to it."""
    grid = rig.site.grid
    fuses = {"grid": grid.max_current_a} | {c.id: c.max_current_a for c in rig.site.circuits}
    for point, fuse_a in fuses.items():
        for total_a, commanded_a in zip(*offered_a(rig, point), strict=True):
            assert total_a <= fuse_a + SLACK or commanded_a <= SLACK, point
    total_a, commanded_a = offered_a(rig, "grid")
    for most_kw in (grid.max_import_kw, rig.state.limit.max_import_kw):
        if most_kw is not None and sum(commanded_a) > SLACK:
            assert sum(total_a) * KW_PER_A <= most_kw + SLACK
    if grid.max_export_kw is not None and feeding_on_command(rig):
        assert -rig.grid_kw <= grid.max_export_kw + displaced_kw(rig) + SLACK
    if grid.max_imbalance_a:
        require_balance(rig)


def feeding_on_command(rig):
    curtailable = [pv.id for pv in rig.site.pv if pv.curtailable]
    return [name for name in (*curtailable, *rig.site.battery) if rig.drawn_kw(name) < -SLACK]


def displaced_kw(rig):
    """PV's cap leaves it room to replace a discharging battery, which yields a cycle later."""
    if not any(pv.curtailable and rig.drawn_kw(pv.id) for pv in rig.site.pv):
        return 0.0
    return sum(max(0.0, -rig.drawn_kw(name)) for name in rig.site.battery)


def require_balance(rig):
    amps = rig.flow("grid")[1]
    for name in filter(rig.drawn_kw, rig.cars):
        loaded = rig.phases_of(name)
        lowest_a = min((amps[k] for k in range(3) if k not in loaded), default=max(amps))
        assert max(amps[k] for k in loaded) - lowest_a <= rig.site.grid.max_imbalance_a + SLACK


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(sites(), st.data())
def test_setpoints_never_exceed_a_range_or_a_headroom(site, data):
    rig = Rig(site, plans=False, tick_s=5)
    for _ in range(14):
        happen(rig, data.draw)
        for _ in range(data.draw(st.integers(1, 7))):
            rig.cycle()
            require_in_range(rig)
            require_within_headroom(rig)
