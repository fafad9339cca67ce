"""A site in plain words, so that an installer can see whether it was understood."""

from collections import defaultdict
from collections.abc import Iterator

from wattward.site.devices import Charger
from wattward.site.feeds import Array, Feed
from wattward.site.link import Link
from wattward.site.loads import Appliance, ThermalLoad
from wattward.site.model import Site
from wattward.site.ocpp import Ocpp

_BEARINGS = (
    "south",
    "south-west",
    "west",
    "north-west",
    "north",
    "north-east",
    "east",
    "south-east",
)


def describe(site: Site) -> Iterator[str]:
    grid = site.grid
    yield f"{site.name} ({site.timezone}, {site.currency})"
    fuse = f", {grid.max_current_a:g} A per phase" if grid.max_current_a else ""
    limits = f"import {grid.import_limit_kw:g} kW, export {grid.export_limit_kw:g} kW"
    yield f"  Grid      {limits}{fuse}"
    for circuit in site.circuits:
        meter = "metered" if circuit.metered else "no meter"
        parent = circuit.parent or "the grid"
        yield f"  Circuit   {circuit.id}: {circuit.max_current_a:g} A from {parent}, {meter}"
    for converter in site.converters:
        members = ", ".join(site.bus[converter.id]) or "nothing"
        yield f"  DC bus    {converter.id}: {converter.max_kw:g} kW each way, with {members}"
    yield f"  Tariff    {', '.join(_tariff(site))}"
    for source in site.renewable.values():
        label, cap = "PV" if source.kind == "pv" else "Wind", ", curtailable" * source.curtailable
        yield f"  {label:<9} {source.id}: {source.peak_kw:g} kW{cap}"
    for engine in site.generators:
        fuel = f"fuel {engine.fuel_cost_per_kwh:g} per kWh"
        yield f"  Generator {engine.id}: {engine.min_kw:g}-{engine.max_kw:g} kW, {fuel}"
    for battery in site.batteries:
        yield (
            f"  Battery   {battery.id}: {battery.capacity_kwh:g} kWh, {battery.max_charge_kw:g} kW "
            f"in, {battery.max_discharge_kw:g} kW out, "
            f"{battery.min_soc_pct:g}-{battery.max_soc_pct:g}%"
        )
    yield from _grouped("Charger", [(c.id, _charger(site, c)) for c in site.chargers])
    for queue in site.queues:
        price = f"from {queue.price_per_kwh:g} per kWh"
        yield f"  Queue     {queue.id}: {', '.join(queue.chargers)}, {price}"
    yield from _grouped("Thermal", [(load.id, _thermal(load)) for load in site.thermal_loads])
    yield from _grouped("Appliance", [(a.id, _appliance(a)) for a in site.appliances])
    yield from _grouped(
        "Link", [(name, _link(link)) for link in site.links for name in link.device]
    )
    yield from _ocpp(site.ocpp) if site.ocpp else ()
    for feed in site.feeds:
        yield f"  Feed      {feed.source}: {', '.join(_feed(site, feed))}"


def _grouped(label: str, texts: list[tuple[str, str]]) -> Iterator[str]:
    alike = defaultdict(list)
    for name, text in texts:
        alike[text].append(name)
    for text, names in alike.items():
        shown = ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"
        yield f"  {label:<9} {shown}: {text}"


def _link(link: Link) -> str:
    parts = [link.profile, *(f"{key} {value}" for key, value in link.parameters.items())]
    parts += [f"{key} × {factor:g}" for key, factor in link.scale.items()]
    if link.mqtt:
        parts.append(f"on {link.mqtt.broker}")
    return ", ".join(parts) + ", read only" * link.read_only


def _ocpp(ocpp: Ocpp) -> Iterator[str]:
    tags = "any tag" if ocpp.tags is None else f"{len(ocpp.tags)} tag(s)"
    yield f"  OCPP      {'wss' if ocpp.cert_file else 'ws'}://{ocpp.listen}, {tags} may charge"
    for station in ocpp.stations:
        connectors = (f"connector {n} is {name}" for n, name in enumerate(station.chargers, 1))
        yield f"  Station   {station.id}: {', '.join(connectors)}"


def _feed(site: Site, feed: Feed) -> Iterator[str]:
    if feed.zone:
        yield f"wholesale prices of {feed.zone}"
    if feed.topic:
        yield f"{'wholesale' if site.tariff.spot else 'final'} prices from {feed.topic}"
    if feed.zone and not site.tariff.spot:
        yield "with no surcharge or VAT (see tariff.spot)"
    if feed.exchange_rate:
        yield f"at {feed.exchange_rate:g} {site.currency} per euro"
    if feed.hourly:
        yield "as hourly means"
    if feed.product:
        yield f"final prices of {feed.product} in region {feed.region}"
    if feed.export_product:
        yield f"selling on {feed.export_product}"
    if feed.source == "open-meteo":
        yield "outdoor temperature"
    yield from map(_array, feed.arrays)


def _array(array: Array) -> str:
    return f"{array.peak_kw:g} kW of PV facing {_BEARINGS[round(array.azimuth_deg / 45) % 8]}"


def _thermal(load: ThermalLoad) -> str:
    return f"{load.power_kw:g} kW of {load.mode}, {load.min_c:g} to {load.max_c:g} °C"


def _appliance(appliance: Appliance) -> str:
    pauses = "may pause" if appliance.interruptible else "without a pause"
    return f"{appliance.power_kw:g} kW for {appliance.run_minutes:g} minutes, {pauses}"


def _tariff(site: Site) -> Iterator[str]:
    tariff = site.tariff
    if tariff.spot:
        yield f"spot + {tariff.spot.surcharge_per_kwh:g} + {tariff.spot.vat_pct:g}% VAT"
    if tariff.periods:
        yield f"{len(tariff.periods)} time-of-use period(s)"
    yield "prices from a feed" if tariff.buy_price is None else f"buy {tariff.buy_price:g}"
    if tariff.sell_price is not None:
        yield f"sell {tariff.sell_price:g}"
    if tariff.sell_share_pct is not None:
        yield f"sell at {tariff.sell_share_pct:g}% of buying"
    if tariff.fine_per_kw:
        yield f"a fine of {tariff.fine_per_kw:g} per kW above {tariff.contracted_kw:g} kW"
    if tariff.peak_price_per_kw:
        yield f"{tariff.peak_price_per_kw:g} per kW of monthly peak"


def _charger(site: Site, charger: Charger) -> str:
    rating = site.rating(charger)
    parts = [f"{rating.min_kw:g}-{rating.max_kw:g} kW"]
    if charger.phases:
        parts.append(f"on {'-'.join(charger.phases)}")
    if charger.circuit:
        parts.append(f"in {charger.circuit}")
    if charger.max_discharge_kw:
        parts.append(f"gives back {charger.max_discharge_kw:g} kW")
    if vehicle := charger.vehicle:
        parts.append(f"its own {vehicle.capacity_kwh:g} kWh car with {len(vehicle.trips)} trip(s)")
    return ", ".join([*parts, f"fallback {charger.fallback_kw:g} kW"])
