"""A charger, and the cars that come to it one after another."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from wattward.control.events import ChargerReading, Event, Request
from wattward.series.case import Stay
from wattward.site.devices import Charger
from wattward.site.model import Site
from wattward_sim.plant.device import Device

_FULL_KWH = 1e-9


@dataclass
class Car:
    """A stay and what became of it. `gained_kwh` is inside the car, relative to its arrival."""

    stay: Stay
    efficiency: float
    gained_kwh: float = 0.0
    metered_kwh: float = 0.0
    returned_kwh: float = 0.0

    def _kwh_to(self, soc_pct: float | None) -> float | None:
        stay = self.stay
        if soc_pct is None or stay.capacity_kwh is None or stay.arrival_soc_pct is None:
            return None
        return stay.capacity_kwh * (soc_pct - stay.arrival_soc_pct) / 100

    @property
    def room_kwh(self) -> float:
        """What it will still take from the charger."""
        top_kwh = self._kwh_to(self.stay.max_soc_pct)
        top_kwh = self.stay.energy_kwh * self.efficiency if top_kwh is None else top_kwh
        return (top_kwh - self.gained_kwh) / self.efficiency

    @property
    def spare_kwh(self) -> float:
        """What it can still give to the charger."""
        floor_kwh = self._kwh_to(self.stay.min_soc_pct)
        return 0.0 if floor_kwh is None else (self.gained_kwh - min(0, floor_kwh)) * self.efficiency

    @property
    def missed_kwh(self) -> float:
        return max(0.0, self.stay.energy_kwh - self.gained_kwh / self.efficiency)

    @property
    def surplus_kwh(self) -> float:
        """What it holds beyond its need. A car that left short has made that up elsewhere."""
        return max(0.0, self.gained_kwh - self.stay.energy_kwh * self.efficiency)

    @property
    def soc_pct(self) -> float | None:
        if not self.stay.capacity_kwh or self.stay.arrival_soc_pct is None:
            return None
        soc_pct = self.stay.arrival_soc_pct + 100 * self.gained_kwh / self.stay.capacity_kwh
        return min(100.0, max(0.0, soc_pct))

    def request(self) -> list[Event]:
        stay = self.stay
        told = (stay.stated_departure_s, stay.stated_kwh, stay.min_soc_pct, stay.max_soc_pct)
        if all(value is None for value in told):
            return []
        return [
            Request(
                stay.charger,
                departure_s=stay.stated_departure_s,
                energy_kwh=stay.stated_kwh,
                min_soc_pct=stay.min_soc_pct,
                max_soc_pct=stay.max_soc_pct,
            )
        ]


class ChargePoint(Device):
    def __init__(self, site: Site, charger: Charger, stays: Iterable[Stay]) -> None:
        super().__init__(charger.id)
        self.charger, self.max_kw = charger, site.rating(charger).max_kw
        self._coming = deque(stays)
        self._news: list[Event] = []
        self.car: Car | None = None
        self.cars: list[Car] = []

    def expect(self, stay: Stay) -> None:
        self._coming = deque(sorted([*self._coming, stay], key=lambda each: each.arrival_s))

    def settle(self, now_s: float, others_kw: float) -> None:
        if self.car and now_s >= self.car.stay.departure_s:
            self._news.append(ChargerReading(self.id, False, 0.0, self.car.metered_kwh))
            self.car = None
        if self._coming and now_s >= self._coming[0].arrival_s:
            self._plug_in(self._coming.popleft())
        if self.car is None:
            self.drawn_kw = 0.0
            return
        setpoint = self.valid_setpoint(now_s)
        offered_kw = setpoint.power_kw if setpoint else self.charger.fallback_kw
        if offered_kw >= 0:
            has_room = self.car.room_kwh > _FULL_KWH
            self.drawn_kw = self._accepted_kw(self.car, offered_kw, now_s) if has_room else 0.0
        else:
            most_kw = self.charger.max_discharge_kw * (self.car.spare_kwh > _FULL_KWH)
            self.drawn_kw = max(offered_kw, -most_kw)

    def next_change_s(self, now_s: float) -> float:
        if self.car is None:
            return self._coming[0].arrival_s if self._coming else math.inf
        change_s = min(self.car.stay.departure_s, super().next_change_s(now_s))
        if self.drawn_kw:
            left_kwh = self.car.room_kwh if self.drawn_kw > 0 else self.car.spare_kwh
            change_s = min(change_s, now_s + 3600 * left_kwh / abs(self.drawn_kw))
        return change_s

    def run(self, now_s: float, hours: float) -> None:
        if (car := self.car) is None:
            return
        if self.drawn_kw > 0:
            energy_kwh = min(self.drawn_kw * hours, car.room_kwh)
            car.metered_kwh += energy_kwh
            car.gained_kwh += energy_kwh * car.efficiency
        elif self.drawn_kw < 0:
            energy_kwh = min(-self.drawn_kw * hours, car.spare_kwh)
            car.returned_kwh += energy_kwh
            car.gained_kwh -= energy_kwh / car.efficiency

    def report(self, now_s: float) -> list[Event]:
        news, self._news = self._news, []
        return [*news, self._reading()]

    def _plug_in(self, stay: Stay) -> None:
        self.car, self.drawn_kw = Car(stay, self.charger.efficiency), 0.0
        if stay.carries_over:
            self.car.gained_kwh = self.cars[-1].surplus_kwh
        self.cars.append(self.car)
        self._news += [self._reading(), *self.car.request()]

    def _accepted_kw(self, car: Car, offered_kw: float, now_s: float) -> float:
        return min(offered_kw, self.max_kw)

    def _reading(self) -> ChargerReading:
        if (car := self.car) is None:
            return ChargerReading(self.id, False, 0.0)
        return ChargerReading(
            self.id,
            plugged=True,
            power_kw=self.drawn_kw,
            session_kwh=car.metered_kwh,
            soc_pct=car.soc_pct,
            capacity_kwh=car.stay.capacity_kwh,
            driver=car.stay.driver,
        )
