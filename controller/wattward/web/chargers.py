"""Each charger with its car, and which of them need attention first."""

from typing import Literal, get_args

from pydantic import Field

from wattward.control.events import Mode
from wattward.control.overview import Overview
from wattward.control.visits import IDLE_KW, NO_WISHES
from wattward.web.outlook import NEAR_KWH, outlook, shortfalls_kwh
from wattward.web.shapes import Number, Shown, Time

# In the order in which they need attention.
State = Literal["fault", "short", "held", "charging", "discharging", "waiting", "ready", "empty"]
STATES: tuple[State, ...] = get_args(State)
_FAULTS = ("fallback", "it ignores", "the car is not responding")


class Car(Shown):
    """Energies are measured at the charger, since the car arrived."""

    arrival: Time
    departure: Time | None
    mode: Mode
    energy_kwh: Number = Field(description="What it has gained")
    target_kwh: Number | None
    soc_pct: Number | None
    finish: Time | None = Field(description="When the plan has it ready")
    short_kwh: Number = Field(description="What it will lack at its departure")


class Charger(Shown):
    id: str
    state: State
    reason: str
    power_kw: Number | None
    car: Car | None


class ChargerRow(Charger):
    driver: str | None


class Chargers(Shown):
    matching: int
    chargers: list[ChargerRow]


class Fleet:
    """Only the rows that someone asks for are worked out."""

    def __init__(self, seen: Overview) -> None:
        self._seen, self.short_kwh = seen, shortfalls_kwh(seen)
        self.states = {name: self._state(name) for name in seen.site.charger}

    def page(self, search: str, offset: int, limit: int) -> Chargers:
        words = search.casefold().split()
        names = [name for name in self.states if not words or self._matches(name, words)]
        names.sort(key=lambda name: (STATES.index(self.states[name]), -self.short_kwh.get(name, 0)))
        rows = [
            ChargerRow(**dict(self.charger(name)), driver=self._driver(name))
            for name in names[offset : offset + limit]
        ]
        return Chargers(matching=len(names), chargers=rows)

    def charger(self, name: str) -> Charger:
        return Charger(
            id=name,
            state=self.states[name],
            reason=self._reason(name),
            power_kw=self._seen.power_kw.get(name),
            car=self._car(name),
        )

    def _car(self, name: str) -> Car | None:
        if (car := self._seen.cars.get(name)) is None:
            return None
        wishes, need_kwh = self._seen.wishes.get(name, NO_WISHES), car.needs.need_kwh
        short_kwh = self.short_kwh.get(name, 0.0)
        return Car(
            arrival=car.arrival_s,
            departure=wishes.departure_s,
            mode=wishes.mode,
            energy_kwh=car.level_kwh,
            target_kwh=None if need_kwh is None else max(0.0, car.level_kwh + need_kwh),
            soc_pct=car.soc_pct,
            finish=outlook(self._seen, name, short_kwh).finish_s,
            short_kwh=short_kwh,
        )

    def _state(self, name: str) -> State:
        power_kw, reason = self._seen.power_kw.get(name), self._reason(name)
        if power_kw is None or reason.startswith(_FAULTS):
            return "fault"
        if (car := self._seen.cars.get(name)) is None:
            return "empty"
        if name in self.short_kwh:
            return "short"
        if reason.startswith("held by"):
            return "held"
        if abs(power_kw) > IDLE_KW:
            return "charging" if power_kw > 0 else "discharging"
        is_served = car.needs.need_kwh is not None and car.needs.need_kwh <= NEAR_KWH
        return "ready" if is_served or car.is_full else "waiting"

    def _reason(self, name: str) -> str:
        if setpoint := self._seen.setpoints.get(name):
            return setpoint.reason
        return "" if name in self._seen.power_kw else "no fresh reading"

    def _driver(self, name: str) -> str | None:
        return car.driver if (car := self._seen.cars.get(name)) else None

    def _matches(self, name: str, words: list[str]) -> bool:
        text = f"{name} {self._driver(name) or ''} {self.states[name]} {self._reason(name)}"
        return all(word in text.casefold() for word in words)
