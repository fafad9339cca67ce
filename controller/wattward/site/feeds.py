"""Where prices and forecasts are fetched from."""

from typing import TYPE_CHECKING

from wattward.site.base import Section

if TYPE_CHECKING:
    from wattward.site.model import Site


class Feed(Section):
    source: str


def require_consistent(site: "Site") -> None:
    """Raises `Conflict`."""
