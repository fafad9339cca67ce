"""What the routes work with."""

from dataclasses import dataclass

from wattward.books.keeper import Books
from wattward.links.edge import Port
from wattward.web.access import Access
from wattward.web.drivers.desk import Desk
from wattward.web.drivers.register import Register
from wattward.web.live import Live
from wattward.web.metrics import Metrics


@dataclass(frozen=True, slots=True)
class Parts:
    port: Port
    books: Books
    access: Access
    live: Live
    metrics: Metrics
    register: Register
    desk: Desk
