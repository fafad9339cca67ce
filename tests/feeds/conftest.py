"""A poller that is stepped by hand, on a clock that the test sets."""

import math
from contextlib import ExitStack

import pytest

from wattward.control.events import Forecast, Prices
from wattward.links.edge import Surroundings
from wattward.links.endpoint import Endpoint
from wattward.links.feeds.poller import FeedPoller
from wattward.series.clock import parse_time
from wattward.series.slots import Slots
from wattward.site.model import Site


class Bench:
    """The poller's port. Times are given as text, in the site's zone."""

    def __init__(self, folder):
        self.surroundings = Surroundings(folder, folder, Endpoint("127.0.0.1", 1), shadow=False)
        self.told, self.faults, self.drops = [], {}, []
        self.site = self.site_with()
        self.set("2027-01-12T09:00")

    def site_with(self, *feeds, **sections):
        assert all("url" in feed or "topic" in feed for feed in feeds), "it would go outside"
        grid = {"max_import_kw": 20}
        base = {"name": "home", "timezone": "Europe/Berlin", "grid": grid, "feeds": feeds}
        return Site.model_validate(base | {"pv": [{"id": "roof", "peak_kw": 10}]} | sections)

    def start(self, *feeds, **sections):
        self.site = self.site_with(*feeds, **sections)
        self.restart()

    def restart(self):
        self.poller = FeedPoller(self.site, self)
        self.poller.poll()

    def at(self, time):
        return parse_time(time, self.site.zone)

    def set(self, time):
        self.time_s = self.at(time)

    def run(self, minutes):
        for _ in range(minutes):
            self.time_s += 60
            self.poller.poll()

    def known(self, kind):
        slots = Slots()
        for event in self.told:
            if isinstance(event, Prices) and hasattr(event.published, kind):
                slots = slots.updated(getattr(event.published, kind))
            elif isinstance(event, Forecast) and event.kind == kind:
                slots = slots.updated(event.values)
        return slots

    def value(self, kind, time):
        value = float(self.known(kind).at(self.at(time)))
        return None if math.isnan(value) else round(value, 6)

    def now_s(self):
        return self.time_s

    def tell(self, event):
        self.told.append(event)

    def set_fault(self, key, message):
        self.faults = {k: text for k, text in (self.faults | {key: message}).items() if text}

    def dropped(self, cause, source, problem):
        self.drops.append(problem)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield stack.enter_context
