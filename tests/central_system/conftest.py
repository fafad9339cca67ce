"""A central system in this process, on a clock that only the test moves."""

import contextlib
from dataclasses import replace

import pytest

from support.linked import Port
from support.processes import eventually
from wattward.control.decision import Setpoint
from wattward.control.events import ChargerReading
from wattward.links.ocpp.central import CentralSystem
from wattward.site.model import Site
from wattward_sim.standins.ocpp_charger import OcppCharger
from wattward_sim.standins.ocpp_firmware import Model


class Bench(Port):
    """Also the central system's port. `left` falls back to 6 A, and `right` to nothing."""

    password = "correct:horse"

    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        super().__init__(folder, "mqtt://127.0.0.1:1")
        self.surroundings = replace(self.surroundings, state_dir=folder / "state")
        self.central, self.port = None, 0
        (folder / "password").write_text(self.password + "\n")

    def site_with(self, fallback_kw=4.2, **ocpp):
        station = {"id": "CP1", "chargers": ["left", "right"], "password_file": "password"}
        return Site(
            name="yard",
            grid={"max_import_kw": 30},
            chargers=[
                {"id": "left", "max_current_a": 16, "fallback_kw": fallback_kw},
                {"id": "right", "max_current_a": 16},
            ],
            ocpp={"listen": f"127.0.0.1:{self.port}", "stations": [station]} | ocpp,
        )

    def start(self, shadow=False, **ocpp):
        """Or start again, on the same port and without a word to the stations."""
        if self.central:
            self.central.close()
        self.surroundings = replace(self.surroundings, shadow=shadow)
        self.site = self.site_with(**ocpp)
        self.central = CentralSystem(self.site, self)
        self._stack.callback(self.central.close)
        self.central.start()
        self.port = self.central.listening_port

    def url(self, identity="CP1", scheme="ws"):
        return f"{scheme}://127.0.0.1:{self.port}/ocpp/{identity}"

    def station(self, tls=None, **model):
        """Connected, and through with its set-up."""
        url = self.url(scheme="wss" if tls else "ws")
        station = OcppCharger(self.site, url, self.password, self.now_s, Model(**model), tls)
        self._stack.enter_context(station)
        eventually(lambda: self.reading("right"))
        if not self.surroundings.shadow:
            eventually(lambda: station.firmware.interval_s == 10)
        return station

    def plug(self, station, charger="left", driver="TAG1"):
        """Returns the transaction, once it is answered."""
        station.step([ChargerReading(charger, True, 0.0, 0.0, driver=driver)])
        eventually(lambda: not station.wire.waiting)
        return station.outlets[1 + (charger == "right")].charge

    def setpoint(self, current_a, charger="left", valid_s=60):
        until_s = self.time_s + valid_s
        return Setpoint("charger", charger, current_a * 0.69, "test", until_s, current_a)

    def offer(self, *setpoint, **more):
        self.central.command([self.setpoint(*setpoint, **more)])

    def reading(self, charger="left", since=0, **values):
        """The newest with these values, if any."""
        readings = (e for e in reversed(self.events[since:]) if isinstance(e, ChargerReading))
        wanted = (values | {"device": charger}).items()
        return next((r for r in readings if all(getattr(r, k) == v for k, v in wanted)), None)


@pytest.fixture
def bench(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Bench(tmp_path, stack)


@pytest.fixture(params=["1.6", "2.0.1"])
def version(request):
    return request.param
