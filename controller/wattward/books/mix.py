"""What a kWh costs on the site. Everything meets at one bus, so every user gets the same mix."""

from collections.abc import Mapping
from dataclasses import dataclass

from wattward.control.overview import Overview


@dataclass(frozen=True, slots=True)
class Rates:
    cost: float  # per kWh used
    credit: float  # per kWh that a car gives back


def rates(seen: Overview, buy: float, sell: float, stored_price: Mapping[str, float]) -> Rates:
    """Sun and wind cost what they would have earned, and a battery what it paid, plus wear."""
    if seen.grid_kw is None:
        return Rates(buy, buy)
    site, power_kw = seen.site, seen.power_kw
    supplies = [(seen.grid_kw, buy)]
    supplies += [(power_kw.get(name, 0.0), sell) for name in site.renewable]
    supplies += [(power_kw.get(g.id, 0.0), g.fuel_cost_per_kwh) for g in site.generators]
    for battery in site.batteries:
        price = stored_price.get(battery.id, buy) / battery.discharge_efficiency
        supplies.append((-power_kw.get(battery.id, 0.0), price + battery.wear_cost_per_kwh))
    cars_kw = sum(-kw for name in seen.cars if (kw := power_kw.get(name, 0.0)) < 0)
    supplied_kw = cars_kw + sum(kw for kw, _ in supplies if kw > 0)
    if not supplied_kw:
        return Rates(buy, buy)
    exported = min(1.0, max(0.0, -seen.grid_kw) / supplied_kw)
    credit = exported * sell + (1 - exported) * buy
    cost = cars_kw * credit + sum(kw * price for kw, price in supplies if kw > 0)
    return Rates(cost / supplied_kw, credit)


def note_charging(
    seen: Overview, hours: float, cost: float, stored_price: dict[str, float]
) -> None:
    """Keep the mean price of what each battery could give. Its losses raise that price."""
    for battery in seen.site.batteries:
        if (drawn_kwh := seen.power_kw.get(battery.id, 0.0) * hours) > 0:
            held_kwh = max(0.0, battery.kwh(seen.soc_pct.get(battery.id, 0.0)) - battery.floor_kwh)
            paid = held_kwh * stored_price.get(battery.id, cost) + drawn_kwh * cost
            stored_price[battery.id] = paid / (held_kwh + drawn_kwh * battery.charge_efficiency)
