"""Topics and identifiers. Users' automations and history hang on them, so they never change."""

import re
from dataclasses import dataclass

from wattward.links import topics
from wattward.site.model import Site

SITE = "site"


def slug(name: str) -> str:
    """Only what Home Assistant allows in an id, and different for different names."""
    return re.sub(r"[^A-Za-z0-9]", lambda match: f"-{ord(match[0]):x}-", name)


def key_of(kind: str, device: str) -> str:
    return f"{kind}_{slug(device)}"


@dataclass(frozen=True, slots=True)
class Names:
    """A `key` is `SITE` or comes from `key_of`."""

    prefix: str  # Home Assistant's
    node: str
    own: str

    @staticmethod
    def of(site: Site) -> "Names":
        own = f"{topics.prefix(site)}home_assistant"
        return Names(site.home_assistant.prefix, f"wattward_{slug(site.name)}", own)

    @property
    def availability(self) -> str:
        return f"{self.own}/availability"

    @property
    def births(self) -> set[str]:
        """The birth topic is a setting of its own, which need not follow the prefix."""
        return {"homeassistant/status", f"{self.prefix}/status"}

    def identifier(self, key: str) -> str:
        return f"{self.node}_{key}"

    def config(self, key: str, platform: str = "device") -> str:
        return f"{self.prefix}/{platform}/{self.node}/{key}/config"

    def state(self, key: str, part: str = "state") -> str:
        return f"{self.own}/{key}/{part}"

    def command(self, key: str, control: str) -> str:
        return f"{self.own}/{key}/{control}/set"
