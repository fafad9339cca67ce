"""Keeps one connector on its newest limit, over a safe profile that never ends."""

import math
from dataclasses import replace
from itertools import product

from wattward.links.ocpp.connector import Connector
from wattward.links.ocpp.dialect import Abilities, Dialect
from wattward.links.ocpp.profiles import Limit, Order, Profile, Slot, Unit, live_id, safe_profile
from wattward.links.ocpp.rpc import Rpc
from wattward.series.clock import DAY_S

_RETRY_S = 60.0  # for a safe profile that was refused


class Limiter:
    def __init__(
        self, connector: Connector, dialect: Dialect, rpc: Rpc, abilities: Abilities
    ) -> None:
        self.connector, self._dialect, self._rpc = connector, dialect, rpc
        self._station, self._abilities = dialect.station, abilities
        self._now_s = self._station.port.now_s
        self._tried: Order | None = None
        self._taken: Order | None = None
        self._way: tuple[Slot, Unit] | None = None  # in which it was taken
        self._retry_s = -math.inf

    @property
    def lacks_safe_profile(self) -> bool:
        return not self._is_safe and self._now_s() >= self._retry_s

    async def install_safe_profile(self) -> None:
        number, safe, problem = self.connector.number, self._safe, None
        for since_s, unit in product((None, self._now_s() - DAY_S), self._units()):
            if await self._offer(safe_profile(number, safe, unit, since_s)):
                self._station.installed[number] = safe
                self._tried = self._taken = None  # it may have replaced the live limit
                break
        else:
            self._retry_s = self._now_s() + _RETRY_S
            problem = (
                f"refuses the safe profile for {self.connector.charger}, which may then charge at "
                "full power; turn on its smart charging"
            )
        self._station.set_fault(f"{number}/safe", problem)

    def due(self) -> Order | None:
        order, taken = self._wanted(), self._taken
        if order is None or order == self._tried or self._has_lapsed(order):
            return None
        if order.limit == self._safe and self._is_safe:  # only to undo another limit
            if taken is None:
                return order if self.connector.is_in_use else None
            is_in_force = taken.limit != order.limit and not self._has_lapsed(taken)
            has_ended = self._is_bound and taken.transaction != order.transaction
            return order if is_in_force and not has_ended else None
        return order

    async def send(self, order: Order) -> None:
        self._tried, name = order, self.connector.charger
        problem: str | None = f"refuses the limit for {name}; turn on its smart charging"
        for slot, unit in self._ways(order):
            newest = self._wanted()  # a refusal takes time
            if not newest or newest.transaction != order.transaction or self._has_lapsed(newest):
                return
            self._tried = order = newest
            answer = await self._offer(order.profile(slot, unit, self._safe, self._now_s()))
            if answer is None:
                self._taken, problem = None, f"does not answer to the limit for {name}"
                break
            if answer:
                await self._note_taken(order, slot, unit)
                problem = None
                break
        self._station.set_fault(f"{order.connector}/limit", problem)

    def forget_refusal_if_unused(self) -> None:
        if not self._is_active:
            self._station.set_fault(f"{self.connector.number}/limit", None)

    @property
    def _safe(self) -> Limit:
        return self._station.safe[self.connector.charger]

    @property
    def _is_safe(self) -> bool:
        return self._station.installed.get(self.connector.number) == self._safe

    @property
    def _is_active(self) -> bool:
        return self.connector.is_in_use or self.connector.may_draw

    @property
    def _is_bound(self) -> bool:
        return self._way is not None and self._way[0] is Slot.TRANSACTION

    def _has_lapsed(self, order: Order) -> bool:
        return order.until_s <= self._now_s()

    def _wanted(self) -> Order | None:
        connector, running = self.connector, self.connector.transaction
        if (setpoint := self._station.setpoints.get(connector.charger)) is None:
            return None
        if not self._is_active and not self._is_safe:
            return None
        limit = Limit.of(self._station.site, setpoint) if self._is_active else self._safe
        if running and not running.is_allowed:
            limit = replace(limit, current_a=0.0, power_w=0.0)
        transaction = running.id if running else None
        return Order(connector.number, limit, setpoint.valid_until_s, transaction)

    def _units(self) -> list[Unit]:
        """The one in which the site file rates the charger comes first."""
        in_amperes = self._station.site.charger[self.connector.charger].max_current_a
        allowed = self._abilities.units
        units: list[Unit] = ["A", "W"] if in_amperes or not allowed else ["W", "A"]
        return [unit for unit in units if unit in allowed or not allowed]

    def _ways(self, order: Order) -> list[tuple[Slot, Unit]]:
        """What worked is tried first, but each new transaction starts again from the best."""
        slots = list(Slot)
        if order.transaction is None:
            slots.remove(Slot.TRANSACTION)
        if self._abilities.top_level == 0:
            slots.remove(Slot.ABOVE_SAFE)
        goes_on = self._taken and self._taken.transaction == order.transaction
        return sorted(product(slots, self._units()), key=lambda w: not goes_on or w != self._way)

    async def _note_taken(self, order: Order, slot: Slot, unit: Unit) -> None:
        is_new_way = self._way != (slot, unit)
        self._taken, self._way = order, (slot, unit)
        if slot is Slot.INSIDE_SAFE and is_new_way:  # an earlier limit would outrank this one
            await self._rpc.call(self._dialect.clear_profile(live_id(order.connector)))

    async def _offer(self, profile: Profile) -> bool | None:
        """Whether it was accepted, or None if there was no answer."""
        answer = await self._rpc.call(self._dialect.set_profile(profile))
        return None if answer is None else answer.get("status") == "Accepted"
