"""Keeps the books from what the daemon observes."""

from wattward.links.edge import Edge, Port
from wattward.site.model import Site


class Books(Edge):
    def __init__(self, site: Site, port: Port) -> None:
        self._site, self._port = site, port

    def totals(self) -> None:
        return None
