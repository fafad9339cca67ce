"""Sends the safe state in each vendor's dialect. A broker that is away delays no other."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from wattward.control.decision import Setpoint
from wattward.errors import InputError
from wattward.links.endpoint import Endpoint
from wattward.links.mqtt import MqttLink
from wattward.links.profiles.binding import Binding, usable_bindings
from wattward.links.profiles.connection import by_broker, endpoint_of
from wattward.links.profiles.orders import orders_for
from wattward.links.topics import Message
from wattward.site.model import Site


@dataclass(frozen=True, slots=True)
class Parting:
    """The last words for one broker."""

    endpoint: Endpoint
    link: MqttLink
    messages: Sequence[Message]


def last_words(bindings: Iterable[Binding], safe_state: Iterable[Setpoint]) -> list[Message]:
    """Chargers first, since a battery may be covering for them."""
    safe = {setpoint.device: setpoint for setpoint in safe_state}
    ordered = sorted((b for b in bindings if b.name in safe), key=lambda b: b.kind != "charger")
    return [order.message for b in ordered for order in orders_for(b, safe[b.name])]


def partings_for(
    site: Site, folder: Path, own: Endpoint, safe_state: Sequence[Setpoint]
) -> tuple[list[Parting], list[str]]:
    """With links not yet started, and what is wrong. One bad profile leaves the rest their due."""
    bindings, problems = usable_bindings(site, folder)
    partings = []
    for broker, group in by_broker(bindings).items():
        if messages := last_words(group, safe_state):
            try:
                endpoint = endpoint_of(broker, folder, own)
                partings.append(Parting(endpoint, MqttLink(endpoint), messages))
            except InputError as error:
                problems.append(str(error))
    return partings, problems


def part(partings: Sequence[Parting], timeout_s: float) -> list[str]:
    """Deliver, then close each link. Returns what went wrong, once for each broker."""

    def deliver(parting: Parting) -> str | None:
        link = parting.link
        try:
            if not parting.messages or link.deliver(parting.messages, timeout_s):
                return None
            return f"{parting.endpoint}: {link.problem or 'no answer'}"
        finally:
            link.close()

    with ThreadPoolExecutor(len(partings) or 1, "parting") as pool:
        return list(dict.fromkeys(filter(None, pool.map(deliver, partings))))
