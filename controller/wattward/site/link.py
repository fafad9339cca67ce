"""How a device that speaks its vendor's MQTT dialect is reached."""

from typing import TYPE_CHECKING

from wattward.site.base import Section

if TYPE_CHECKING:
    from wattward.site.model import Site


class Link(Section):
    device: str  # a device's id, a circuit's, "grid" or "load"
    profile: str


def require_consistent(site: "Site") -> None:
    """Raises `Conflict`."""
