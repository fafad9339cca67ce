"""The edge that fetches a site's feeds, on a thread of its own."""

import threading

from wattward.links.edge import Edge, Port
from wattward.links.feeds import energy_charts, entsoe, forecast_solar, octopus, open_meteo
from wattward.links.feeds.jobs import Heard, Job, Polled
from wattward.links.feeds.pacing import Pacing
from wattward.site.feeds import Feed
from wattward.site.model import Site

_SOURCES = {
    "energy-charts": energy_charts.SOURCE,
    "entsoe": entsoe.SOURCE,
    "octopus": octopus.SOURCE,
    "open-meteo": open_meteo.SOURCE,
    "forecast-solar": forecast_solar.SOURCE,
}
_GLANCE_S = 0.2  # the controller's clock can jump or run fast, so no sleep is timed by it


class FeedPoller(Edge):
    def __init__(self, site: Site, port: Port) -> None:
        self._site, self._port = site, port
        self._pacing = Pacing(port.surroundings.state_dir / "feeds.json")
        self._jobs: dict[Feed, Job] = {}
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="feeds", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def reconfigure(self, site: Site) -> None:
        self._site = site

    def close(self) -> None:
        self._closed.set()
        if self._thread.is_alive():
            self._thread.join(1.0)  # a request under way ends by its own deadline

    def poll(self) -> None:
        """Does whatever is due."""
        site = self._site
        for feed in [feed for feed in self._jobs if feed not in site.feeds]:
            self._jobs.pop(feed).close()
        for feed in site.feeds:
            if not self._closed.is_set():
                job = self._jobs.get(feed) or self._jobs.setdefault(feed, self._job(site, feed))
                job.site = site
                job.advance(self._port.now_s())

    def _run(self) -> None:
        while not self._closed.is_set():
            self.poll()
            self._closed.wait(_GLANCE_S)
        for job in self._jobs.values():
            job.close()

    def _job(self, site: Site, feed: Feed) -> Job:
        if source := _SOURCES.get(feed.source):
            return Polled(site, feed, self._port, self._pacing, source)
        return Heard(site, feed, self._port, self._pacing)
