"""The real controller, books and web server in this process, on a clock that the test moves."""

import threading

import httpx

from wattward.books.keeper import Books
from wattward.control import events as e
from wattward.control.outlook import plan_from
from wattward.links.edge import Surroundings, Vitals
from wattward.links.endpoint import Endpoint
from wattward.series.clock import parse_time
from wattward.service.clock import Clock
from wattward.service.core import Core
from wattward.service.edges import DaemonPort
from wattward.service.troubles import Troubles
from wattward.site.model import Site
from wattward.web.edge import WebServer

TOKEN = "a-token-for-the-tests"
MARKUP = "<img src=x onerror=alert(1)>"
SITE = Site(
    name="court",
    timezone="Europe/Berlin",
    grid={"max_import_kw": 30, "max_export_kw": 30},
    circuits=[{"id": "garage", "max_current_a": 20}],
    tariff={"buy_price": 0.4, "periods": [{"start": "01:00", "end": "05:00", "buy_price": 0.2}]},
    chargers=[
        {"id": "left", "max_kw": 11, "max_discharge_kw": 11, "circuit": "garage"},
        {"id": "right", "max_kw": 11, "circuit": "garage"},
        {"id": MARKUP, "max_kw": 11},
    ],
    planner={"horizon_hours": 16},
    control={"min_on_seconds": 0, "min_off_seconds": 0, "stale_after_seconds": 600},
)


def at(text):
    return parse_time(text, SITE.zone)


def bearing(secret):
    return {"authorization": f"Bearer {secret}"} if secret else {}


class Served:
    def __init__(self, folder, site=SITE, token=None, state=None, time="2027-03-26T18:00", **http):
        self.core, self.now_s, self.monotonic_s = Core(site, state), at(time), 0.0
        self.troubles, self.cars, self._lock = Troubles(lambda: 0.0), {}, threading.RLock()
        http = {"http": "127.0.0.1:0", "http_token": token} | http
        around = Surroundings(folder, folder, Endpoint("unused", 1), shadow=False, **http)
        clock = Clock(wall_s=lambda: self.now_s)
        port = DaemonPort(around, self.core, None, self.troubles, clock, self.post)
        self.books = Books(site, port)
        self.web = WebServer(site, port, self.books, lambda: self.monotonic_s)
        self.web.start()
        self.books.start()
        self.url = self.web.url
        self.anyone = httpx.Client(base_url=self.url, trust_env=False, verify=False, timeout=30)
        self._operator = bearing(token)

    def close(self):
        self.anyone.close()
        self.web.close()
        self.books.close()

    def post(self, call):
        with self._lock:
            call()

    def call(self, method, path, **options):
        return self.anyone.request(method, path, headers=self._operator, **options)

    def get(self, path, **params):
        return self.call("GET", path, params=params).raise_for_status().json()

    def link(self, charger):
        """The headers of its holder."""
        made = self.call("POST", "/api/links", json={"chargers": [charger]}).raise_for_status()
        return bearing(made.json()["links"][0]["url"].split("#")[1])

    def wishes(self, charger):
        return self.core.state.wishes.get(charger)

    def arrive(self, charger, wishes=None, **reading):
        self.cars[charger] = reading
        if wishes:
            self.post(lambda: self.core.handle(e.Request(charger, **wishes), self.now_s))

    def plan(self):
        self.cycle()
        self.post(lambda: self.core.adopt(plan_from(self.core.snapshot(self.now_s))))
        self.cycle(30)
        self.cycle(30)

    def cycle(self, seconds=5, reasons=(), rejected=(), silent=()):
        """Each car draws what it was last offered."""
        with self._lock:
            self.now_s, self.monotonic_s = self.now_s + seconds, self.monotonic_s + 1
            core, grid_kw = self.core, 2.0
            for name in core.site.charger.keys() - set(silent):
                power_kw = core.state.offer(name).power_kw if name in self.cars else 0.0
                reading = self.cars.get(name, {})
                core.handle(
                    e.ChargerReading(name, name in self.cars, power_kw, **reading), self.now_s
                )
                grid_kw += power_kw
            core.handle(e.MeterReading("grid", grid_kw), self.now_s)
            reasons = (*reasons, *core.tick(self.now_s).reasons)
            vitals = Vitals(reasons, (), dict(rejected), True, (0.004,), (0.3,))
            for edge in (self.books, self.web):
                edge.observe(core.overview(), vitals)
