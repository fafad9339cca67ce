"""Charging profiles: how a setpoint becomes one that ends by itself, and where it is put."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal

from wattward.control.decision import Setpoint
from wattward.links.ocpp.connector import CLOCK_SLACK_S
from wattward.links.payloads import Body
from wattward.series.clock import DAY_S, iso
from wattward.site.model import Site

Unit = Literal["A", "W"]


class Slot(Enum):
    """Where a live limit can go, best first."""

    TRANSACTION = auto()  # needs no stack level above 0, and no place in flash
    ABOVE_SAFE = auto()  # a default profile on level 1
    INSIDE_SAFE = auto()  # the first period of the safe profile itself


@dataclass(frozen=True, slots=True)
class Limit:
    current_a: float
    power_w: float
    phases: int

    @staticmethod
    def of(site: Site, setpoint: Setpoint) -> "Limit":
        charger = site.charger[setpoint.device]
        phases = setpoint.phases or site.phase_count(charger)
        w_per_a, power_w = site.grid.voltage_v * phases, max(0.0, 1000 * setpoint.power_kw)
        current_a = power_w / w_per_a if setpoint.current_a is None else setpoint.current_a
        if charger.max_current_a:  # a station spreads watts over all phases, whatever the car uses
            power_w = current_a * w_per_a
        return Limit(max(0.0, current_a), max(0.0, power_w), phases)

    def period(self, start_s: int, unit: Unit) -> Body:
        tenths = math.floor(10 * (self.current_a if unit == "A" else self.power_w) + 1e-6)
        return {"startPeriod": start_s, "limit": tenths / 10, "numberPhases": self.phases}


@dataclass(frozen=True, slots=True)
class Profile:
    """What both versions share. Each wraps it in its own way."""

    connector: int
    id: int
    terms: Body
    schedule: Body
    transaction: str | None = None


def live_id(connector: int) -> int:
    return 100 + connector


def safe_profile(connector: int, safe: Limit, unit: Unit, since_s: float | None) -> Profile:
    """Without `since_s` it counts from each transaction's start, and so needs no clock."""
    schedule: Body = {"chargingRateUnit": unit, "chargingSchedulePeriod": [safe.period(0, unit)]}
    if since_s is None:
        return Profile(connector, connector, _terms(kind="Relative"), schedule)
    return Profile(connector, connector, _terms(), schedule | {"startSchedule": iso(int(since_s))})


@dataclass(frozen=True, slots=True)
class Order:
    """A limit for a connector, until a time."""

    connector: int
    limit: Limit
    until_s: float
    transaction: str | None

    def profile(self, slot: Slot, unit: Unit, safe: Limit, now_s: float) -> Profile:
        start_s, end_s = int(now_s) - CLOCK_SLACK_S, int(min(self.until_s, now_s + DAY_S))
        periods = [self.limit.period(0, unit)]
        schedule: Body = {
            "startSchedule": iso(start_s),
            "chargingRateUnit": unit,
            "chargingSchedulePeriod": periods,
        }
        if slot is Slot.INSIDE_SAFE:
            periods.append(safe.period(end_s - start_s, unit))
            return Profile(self.connector, self.connector, _terms(), schedule)
        schedule["duration"] = end_s - start_s
        is_bound = slot is Slot.TRANSACTION
        terms = (_terms("TxProfile") if is_bound else _terms(level=1)) | {"validTo": iso(end_s)}
        transaction = self.transaction if is_bound else None
        return Profile(self.connector, live_id(self.connector), terms, schedule, transaction)


def _terms(purpose: str = "TxDefaultProfile", level: int = 0, kind: str = "Absolute") -> Body:
    return {"chargingProfilePurpose": purpose, "stackLevel": level, "chargingProfileKind": kind}
