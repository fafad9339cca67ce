"""The baseline: cars share what the limits allow from plug-in, and batteries follow the meter.

Thermal loads and appliances get no setpoints, and so run by themselves. Queues are first come,
first served, and generators run only to spare the grid connection. It knows no ramps.
"""

import math
from collections import Counter
from collections.abc import Iterator

from wattward.control.decision import Setpoint
from wattward.planning.plan import Turn
from wattward.series.case import Case
from wattward.series.clock import HOUR_S
from wattward.site.base import Kind
from wattward.site.grid import Converter
from wattward.site.model import Site
from wattward.site.wiring import GRID, Wiring
from wattward_sim.outcome import Outcome
from wattward_sim.plant.building import Building
from wattward_sim.window import Window


def charge_immediately(case: Case, window: Window) -> Outcome:
    building, wiring = Building(case, window), Wiring(case.site)
    changes_s = {time_s for stay in window.stays for time_s in (stay.arrival_s, stay.departure_s)}
    for turn in _first_come_first_served(case.site, window):
        building.line.take(turn)
        changes_s |= {turn.start_s, turn.end_s}
    building.offer(())
    for until_s in sorted({*window.edges_s.tolist(), *changes_s} - {window.start_s}):
        building.apply(_setpoints(building, wiring, (until_s - building.now_s) / HOUR_S))
        building.run_until(until_s)
    return building.outcome()


def _first_come_first_served(site: Site, window: Window) -> Iterator[Turn]:
    free_s = dict.fromkeys(site.shared_chargers, window.start_s)
    for request in window.requests:
        queue, energy_kwh = site.queue[request.charger], request.energy_kwh
        name = min(queue.chargers, key=lambda charger: free_s[charger])
        start_s = max(free_s[name], request.arrival_s)
        end_s = start_s + HOUR_S * energy_kwh / site.rating(site.charger[name]).max_kw
        if start_s < end_s <= min(window.end_s, request.departure_s + 60 * queue.max_late_minutes):
            free_s[name] = end_s
            yield Turn(str(request.driver), name, start_s, end_s, energy_kwh, queue.price_per_kwh)


def _setpoints(building: Building, wiring: Wiring, hours: float) -> list[Setpoint]:
    """Mean powers for the coming hours, so a car that finishes in them is given less."""
    power_kw: dict[tuple[Kind, str], float] = {}
    net_kw = building.load_kw - sum(inverter.available_kw for inverter in building.inverters)
    net_kw += sum(load.drawn_kw for load in building.switched)
    for name, share_kw in _shares_kw(building, wiring, net_kw, hours).items():
        power_kw["charger", name] = share_kw
        net_kw += share_kw
    for pack in building.packs:
        above_kwh = (pack.stored_kwh - pack.battery.floor_kwh) * pack.battery.discharge_efficiency
        most_in_kw = min(pack.battery.max_charge_kw, max(0.0, pack.room_kwh) / hours)
        most_out_kw = min(pack.battery.max_discharge_kw, max(0.0, above_kwh) / hours)
        power_kw["battery", pack.id] = min(most_in_kw, max(-most_out_kw, -net_kw))
        net_kw += power_kw["battery", pack.id]
    for engine in sorted(building.site.generators, key=lambda each: each.fuel_cost_per_kwh):
        lacking_kw = net_kw - building.site.grid.import_limit_kw
        output_kw = min(engine.max_kw, max(engine.min_kw, lacking_kw)) * (lacking_kw > 1e-6)
        power_kw["generator", engine.id], net_kw = output_kw, net_kw - output_kw
    excess_kw = max(0.0, -net_kw - building.site.grid.export_limit_kw)
    for inverter in building.inverters:
        if (source := building.site.renewable[inverter.id]).curtailable:
            cut_kw = min(excess_kw, inverter.available_kw)
            cap_kw = inverter.available_kw - cut_kw if cut_kw else math.inf
            power_kw[source.kind, source.id] = cap_kw
            excess_kw -= cut_kw
    for converter in building.site.converters:
        _keep_rating(building, converter, power_kw)
    return [
        Setpoint(kind, name, kw, "immediate", math.inf) for (kind, name), kw in power_kw.items()
    ]


def _keep_rating(
    building: Building, converter: Converter, power_kw: dict[tuple[Kind, str], float]
) -> None:
    """Batteries yield to a converter's rating first, and then its sources."""
    site, bus = building.site, building.site.bus[converter.id]
    supplied_kw = {
        (kind, i.id): min(i.available_kw, power_kw[kind, i.id])
        for i in building.inverters
        if i.id in bus and (kind := site.device[i.id].kind)
    }
    drawn_kw = sum(kw for key, kw in power_kw.items() if key[1] in bus and key not in supplied_kw)
    drawn_kw -= sum(supplied_kw.values())
    over_kw = drawn_kw - min(converter.into_bus_kw, max(-converter.out_of_bus_kw, drawn_kw))
    for name in bus:
        if (battery_kw := power_kw.get(("battery", name), 0.0)) * over_kw > 0:
            cut_kw = min(battery_kw, over_kw, key=abs)
            power_kw["battery", name], over_kw = battery_kw - cut_kw, over_kw - cut_kw
    for key, source_kw in supplied_kw.items():
        if over_kw < 0:
            power_kw[key], over_kw = max(0.0, source_kw + over_kw), over_kw + source_kw


def _shares_kw(building: Building, wiring: Wiring, net_kw: float, hours: float) -> dict[str, float]:
    """Equal shares of each limit; what a modest car leaves goes to the others."""
    asks = sorted(
        (min(point.max_kw, point.car.missed_kwh / hours), point.id)
        for point in building.charge_points
        if point.car
    )
    site, shares_kw = building.site, {}
    loadings = {
        name: wiring.loading(name, site.phase_count(site.charger[name])) for _, name in asks
    }
    waiting = Counter(row for loading in loadings.values() for row, share in loading if share > 0)
    room = [
        limit.capacity
        - limit.use(
            wiring.balanced(net_kw) if limit.point == GRID else wiring.unmetered_flow(limit.point)
        )
        for limit in wiring.limits
    ]
    for ask_kw, name in asks:
        taken = [(row, share) for row, share in loadings[name] if share > 0]
        fair_kw = min(room[row] / waiting[row] / share for row, share in taken)
        shares_kw[name] = max(0.0, min(ask_kw, fair_kw))
        for row, share in taken:
            room[row] -= share * shares_kw[name]
            waiting[row] -= 1
    return shares_kw
