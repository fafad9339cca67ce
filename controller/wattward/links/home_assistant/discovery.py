"""The retained messages from which Home Assistant makes its devices."""

from collections.abc import Iterator, Sequence

from wattward.links import payloads
from wattward.links.home_assistant import entities
from wattward.links.home_assistant.entities import Entity
from wattward.links.home_assistant.names import SITE, Names, key_of
from wattward.links.payloads import Body
from wattward.site.model import Site

_ORIGIN = {"name": "Wattward"}
# A platform that a release does not know fails the whole device's message, so this goes alone.
RECENT_PLATFORM = "datetime"


def configs(site: Site, names: Names) -> dict[str, bytes]:
    """By topic. The site comes first, as the others refer to it."""
    hub = {"name": site.name, "model": "Site"}
    bodies = dict(_device(names, SITE, hub, entities.of_site(site.currency)))
    for device in site.device.values():
        if shown := entities.of_device(device):
            model = "PV" if device.kind == "pv" else device.kind.capitalize()
            about = {"name": device.id, "model": model, "via_device": names.identifier(SITE)}
            bodies.update(_device(names, key_of(device.kind, device.id), about, shown))
    return {topic: payloads.dump(body) for topic, body in bodies.items()}


def _device(
    names: Names, key: str, about: Body, shown: Sequence[Entity]
) -> Iterator[tuple[str, Body]]:
    shared = {
        "device": {"identifiers": [names.identifier(key)], "manufacturer": "Wattward", **about},
        "origin": _ORIGIN,
        "availability_topic": names.availability,
        "state_topic": names.state(key),
    }
    components = {
        entity.field: {"platform": entity.platform, **_entity(names, key, entity)}
        for entity in shown
        if entity.platform != RECENT_PLATFORM
    }
    yield names.config(key), shared | {"components": components}
    for entity in shown:
        if entity.platform == RECENT_PLATFORM:
            yield names.config(key, entity.platform), shared | _entity(names, key, entity)


def _entity(names: Names, key: str, entity: Entity) -> Body:
    body = {
        "unique_id": f"{names.identifier(key)}_{entity.field}",
        "name": entity.name,
        "value_template": f"{{{{ value_json.{entity.field} }}}}",  # null gives None: unknown
        **(entity.options or {}),
    }
    if entity.part != "state":
        body["state_topic"] = names.state(key, entity.part)
    if entity.attributes:
        body["json_attributes_topic"] = names.state(key, entity.attributes)
    if entity.is_control:
        body |= {"command_topic": names.command(key, entity.field), "qos": 1}
    return body
