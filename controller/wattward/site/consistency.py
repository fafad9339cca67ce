"""The rules that span a site's sections. Each raises `Conflict`."""

from typing import TYPE_CHECKING

from wattward.errors import did_you_mean
from wattward.site import feeds, link, ocpp
from wattward.site.base import PHASES, Conflict
from wattward.site.devices import Pv

if TYPE_CHECKING:
    from wattward.site.model import Site

_TRACE_COLUMNS = ("grid", "load", "pv")


def require_consistent(site: "Site") -> None:
    _ids_are_unique(site)
    _wiring_is_a_tree(site)
    _buses_are_sound(site)
    _fallbacks_are_in_range(site)
    _imbalance_can_be_told(site)
    _ramps_allow_a_start(site)
    _queues_have_chargers(site)
    for section in (link, ocpp, feeds):
        section.require_consistent(site)


def _ids_are_unique(site: "Site") -> None:
    seen: set[str] = set()
    for key, index, device in site.listed_devices():
        if device.id in seen or (key != "pv" and device.id in _TRACE_COLUMNS):
            raise Conflict(f"the id '{device.id}' is taken; choose another", key, index, "id")
        seen.add(device.id)
    seen = {"grid"}
    for index, circuit in enumerate(site.circuits):
        if circuit.id in seen:
            message = f"the id '{circuit.id}' is taken; choose another"
            raise Conflict(message, "circuits", index, "id")
        seen.add(circuit.id)


def _wiring_is_a_tree(site: "Site") -> None:
    for index, circuit in enumerate(site.circuits):
        _require_circuit(site, circuit.parent, "circuits", index, "parent")
    for index, circuit in enumerate(site.circuits):
        if len(site.circuits_above(circuit.id)) > len(site.circuits):
            message = "circuits feed each other in a loop; leave out the topmost one's parent"
            raise Conflict(message, "circuits", index, "parent")
    present = PHASES[: site.grid.phase_count]
    for key, index, device in site.listed_devices():
        _require_circuit(site, device.circuit, key, index, "circuit")
        phases = device.phases or ()
        if len(set(phases) & set(present)) != len(phases):
            message = f"name each of {', '.join(present)} at most once"
            raise Conflict(message, key, index, "phases")


def _buses_are_sound(site: "Site") -> None:
    taken = {*_TRACE_COLUMNS, *site.device, *site.circuit}
    for index, converter in enumerate(site.converters):
        if converter.id in taken:
            message = f"the id '{converter.id}' is taken; choose another"
            raise Conflict(message, "converters", index, "id")
        taken.add(converter.id)
    for key, index, device in site.listed_devices():
        if (name := device.converter) and name not in site.bus:
            message = f"no converter is '{name}'. {did_you_mean(name, site.bus)}"
            raise Conflict(message, key, index, "converter")
        if name and isinstance(device, Pv) and not device.curtailable:
            message = "a converter clips what it cannot carry; add 'curtailable: true'"
            raise Conflict(message, key, index, "converter")


def _require_circuit(site: "Site", name: str | None, *path: str | int) -> None:
    if name is not None and name not in site.circuit:
        raise Conflict(f"no circuit is '{name}'. {did_you_mean(name, site.circuit)}", *path)


def _fallbacks_are_in_range(site: "Site") -> None:
    for index, charger in enumerate(site.chargers):
        rating, kw = site.rating(charger), charger.fallback_kw
        if kw and not rating.min_kw - 1e-9 <= kw <= rating.max_kw + 1e-9:
            message = f"use 0, or {rating.min_kw:g} to {rating.max_kw:g} kW"
            raise Conflict(message, "chargers", index, "fallback_kw")


def _imbalance_can_be_told(site: "Site") -> None:
    for index, charger in enumerate(site.chargers):
        if site.grid.max_imbalance_a and not charger.phases and site.phase_count(charger) == 1:
            message = "with grid.max_imbalance_a, give this charger's phases, such as [L2]"
            raise Conflict(message, "chargers", index)


def _ramps_allow_a_start(site: "Site") -> None:
    for index, charger in enumerate(site.chargers):
        if charger.max_ramp_kw and charger.max_ramp_kw < (least_kw := site.rating(charger).min_kw):
            message = f"no car could start; allow at least the minimum power ({least_kw:g} kW)"
            raise Conflict(message, "chargers", index, "max_ramp_kw")


def _queues_have_chargers(site: "Site") -> None:
    taken, free = set(site.device), {c.id for c in site.chargers if not c.vehicle}
    for index, queue in enumerate(site.queues):
        if queue.id in taken:
            raise Conflict(f"the id '{queue.id}' is taken; choose another", "queues", index, "id")
        taken.add(queue.id)
        for name in queue.chargers:
            if name not in site.charger:
                message = f"no charger is '{name}'. {did_you_mean(name, site.charger)}"
                raise Conflict(message, "queues", index, "chargers")
            if name not in free:
                message = f"'{name}' has its own vehicle or is in a queue already; leave it out"
                raise Conflict(message, "queues", index, "chargers")
            free.remove(name)
