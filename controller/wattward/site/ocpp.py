"""The OCPP central system, and the chargers that may connect to it."""

from typing import TYPE_CHECKING

from wattward.site.base import Section

if TYPE_CHECKING:
    from wattward.site.model import Site


class Ocpp(Section):
    listen: str


def require_consistent(site: "Site") -> None:
    """Raises `Conflict`."""
