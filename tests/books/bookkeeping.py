"""Overviews made to order, and a stand-in for the daemon's port."""

from wattward.books import keeper
from wattward.books.keeper import Books
from wattward.control.events import OperatorLimit
from wattward.control.overview import CarNow, Overview
from wattward.control.visits import Needs
from wattward.links.edge import Surroundings, Vitals
from wattward.links.endpoint import Endpoint
from wattward.tariff.prices import Published

CALM = Vitals((), (), {}, True, (), ())
NO_PRICES = Published()
SLOW = {"tick_seconds": 900, "stale_after_seconds": 1800, "setpoint_valid_seconds": 3600}


class Port:
    def __init__(self, state_dir, broker_port=1, now_s=0.0):
        endpoint = Endpoint("127.0.0.1", broker_port)
        self.surroundings = Surroundings(state_dir, state_dir, endpoint, shadow=False)
        self.time_s, self.told, self.faults, self.drops = now_s, [], [], []

    def now_s(self):
        return self.time_s

    def tell(self, event):
        self.told.append(event)

    def set_fault(self, key, message):
        self.faults.append(message)

    def dropped(self, cause, source, problem):
        self.drops.append(cause)


def car(arrival_s, charged_kwh=0.0, discharged_kwh=0.0, driver=None):
    level_kwh, needs = charged_kwh - discharged_kwh, Needs(None, None, None)
    return CarNow(
        arrival_s, driver, charged_kwh, discharged_kwh, level_kwh, None, False, False, needs
    )


def overview(site, now_s, load_kw=0.0, power_kw=None, **keys):
    """Every device is heard, and the meter adds up."""
    power_kw = dict.fromkeys(site.device, 0.0) | (power_kw or {})
    grid_kw = load_kw + sum(-kw if name in site.sources else kw for name, kw in power_kw.items())
    empty = {
        key: {} for key in ("available_kw", "soc_pct", "ages_s", "cars", "wishes", "setpoints")
    }
    plain = {"grid_kw": grid_kw, "plan": None, "prices": NO_PRICES, "operator": OperatorLimit()}
    fixed = {"load_kw": load_kw, "power_kw": power_kw, "loads": (), "month_peak_kw": 0.0}
    return Overview(site=site, now_s=now_s, **empty | plain | fixed | keys)


def kept(state_dir, overviews, port=None):
    """Books that have been shown these overviews, and closed."""
    assert len(overviews) <= keeper.MAX_WAITING
    books = Books(overviews[0].site, port or Port(state_dir))
    books.start()
    for seen in overviews:
        books.observe(seen, CALM)
    books.close()
    return books
