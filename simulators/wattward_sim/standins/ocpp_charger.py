"""A simulated OCPP station, which puts the plant's chargers on the wire.

    with OcppCharger(site, "ws://127.0.0.1:9000/CP1", "secret", clock.now_s) as station:
        ...
        building.apply(station.step(building.readings()))  # or station.drive(charge_point)

It shares no code with the central system. Like a real one, it knows nothing of `fallback_kw`:
with no valid profile, it offers its full current.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from ssl import SSLContext
from typing import Self

from wattward.control.decision import Setpoint
from wattward.control.events import ChargerReading, Event
from wattward.site.devices import LEAST_CURRENT_A
from wattward.site.model import Site
from wattward_sim.plant.charger import ChargePoint
from wattward_sim.standins.ocpp_firmware import Firmware, Model
from wattward_sim.standins.ocpp_messages import Charge, Messages16, Messages201, Outlet
from wattward_sim.standins.ocpp_profiles import Body
from wattward_sim.standins.ocpp_wire import Wire

_MOST_BEHIND = 4  # calls that wait, beyond which a connected station skips a sample


class OcppCharger:
    def __init__(
        self,
        site: Site,
        url: str,
        password: str,
        now_s: Callable[[], float],
        model: Model | None = None,
        tls: SSLContext | None = None,
    ) -> None:
        """`url` ends in the id of one of the site's stations. A car's driver is its tag."""
        assert site.ocpp
        listed = next(s for s in site.ocpp.stations if s.id == url.rpartition("/")[2])
        self._site, self._now_s, model = site, now_s, model or Model()
        self.outlets = {
            number: Outlet(number, ChargerReading(charger, False, 0.0))
            for number, charger in enumerate(listed.chargers, start=1)
        }
        self.firmware = Firmware(model, self.outlets, site.grid.voltage_v)
        self.heard: deque[tuple[str, Body]] = deque(maxlen=10_000)  # the central system's calls
        self.wire = Wire(url, password, model.version, self._answer, tls)
        messages = Messages16 if model.version == "1.6" else Messages201
        self._say = messages(now_s, self.firmware.measurands)
        self.reboot()

    def __enter__(self) -> Self:
        self.wire.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.wire.close()

    def step(self, events: Iterable[Event]) -> list[Setpoint]:
        """Take the plant's readings, and return what each outlet offers. It never waits."""
        with self.wire.lock:
            outlets = {outlet.reading.device: outlet for outlet in self.outlets.values()}
            for event in events:
                if isinstance(event, ChargerReading) and event.device in outlets:
                    self._sense(outlets[event.device], event)
            return [self._setpoint(outlet) for outlet in outlets.values()]

    def drive(self, *points: ChargePoint) -> None:
        """`step`, for charge points that stand in no building. Their `run` is the caller's."""
        now_s = self._now_s()
        offers = {s.device: s for s in self.step(e for p in points for e in p.report(now_s))}
        for point in points:
            point.command(offers[point.id], now_s)
            point.settle(now_s, 0.0)

    def offered_a(self, connector: int = 1) -> float:
        """What the profiles allow a car now, or would if one came."""
        with self.wire.lock:
            return self._offer(self.outlets[connector])[0]

    def reboot(self) -> None:
        """It loses every profile, and ends its transactions. Cars that stay begin new ones."""
        with self.wire.lock:
            self.firmware.stack.clear()
            self.wire.waiting.append(self._say.boot())
            for outlet in self.outlets.values():
                self._stop(outlet)
                self.wire.waiting.append(self._say.status(outlet))

    def _offer(self, outlet: Outlet) -> tuple[float, int]:
        site, now_s = self._site, self._now_s()
        charger = site.charger[outlet.reading.device]
        wired = site.phase_count(charger)
        most_a = 1000 * site.rating(charger).max_kw / site.grid.voltage_v / wired
        began_s = outlet.charge.began_s if outlet.charge else now_s
        current_a, phases = self.firmware.stack.offer(outlet.number, now_s, began_s)
        current_a = min(round(most_a, 6), current_a) if current_a >= LEAST_CURRENT_A else 0.0
        return current_a, min(phases, wired) if charger.switches_phases else wired

    def _setpoint(self, outlet: Outlet) -> Setpoint:
        current_a, phases = self._offer(outlet)
        current_a *= bool(outlet.charge and outlet.charge.is_allowed)
        power_kw = current_a * phases * self._site.grid.voltage_v / 1000
        name = outlet.reading.device
        return Setpoint("charger", name, power_kw, "OCPP", math.inf, current_a, phases)

    def _sense(self, outlet: Outlet, reading: ChargerReading) -> None:
        send, now_s = self.wire.waiting.append, self._now_s()
        if not reading.plugged:
            if outlet.status != "Available":
                self._unplug(outlet, reading)
            return
        outlet.reading = reading
        if (charge := outlet.charge) is None:
            outlet.status, outlet.sampled_s = "Preparing", now_s
            outlet.charge = Charge(now_s, reading.driver or "FREE")
            send(self._say.status(outlet))
            send(self._say.start(outlet, outlet.charge))
            return
        pause = "SuspendedEV" if self._setpoint(outlet).power_kw else "SuspendedEVSE"
        if (status := "Charging" if reading.power_kw else pause) != outlet.status:
            outlet.status = status
            send(self._say.change(outlet, charge))
        is_behind = self.wire.is_connected and len(self.wire.waiting) > _MOST_BEHIND
        if now_s - outlet.sampled_s >= self.firmware.interval_s and not is_behind:
            outlet.sampled_s = now_s
            send(self._say.sample(outlet))

    def _unplug(self, outlet: Outlet, reading: ChargerReading) -> None:
        session_kwh = reading.session_kwh or outlet.reading.session_kwh or 0.0
        outlet.before_wh += 1000 * session_kwh
        outlet.reading = ChargerReading(reading.device, False, 0.0)
        self._stop(outlet)
        outlet.status = "Available"
        self.wire.waiting.append(self._say.status(outlet))

    def _stop(self, outlet: Outlet) -> None:
        if outlet.charge:
            outlet.status = "Preparing"
            self.wire.waiting.append(self._say.stop(outlet, outlet.charge))
            self.firmware.stack.clear(connector=outlet.number, purpose="TxProfile")
            outlet.charge = None

    def _answer(self, action: str, body: Body) -> Body | None:
        self.heard.append((action, body))
        if action != "TriggerMessage":
            return self.firmware.answer(action, body)
        outlet = self.outlets[body.get("connectorId") or body["evse"]["id"]]
        match body["requestedMessage"]:
            case "StatusNotification":
                self.wire.waiting.append(self._say.status(outlet))
            case "MeterValues":
                self.wire.waiting.append(self._say.sample(outlet))
            case "TransactionEvent" if outlet.charge and isinstance(self._say, Messages201):
                self.wire.waiting.append(self._say.triggered(outlet, outlet.charge))
            case _:
                return {"status": "Rejected"}
        return {"status": "Accepted"}
