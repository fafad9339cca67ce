"""A station's charging profiles, stacked and expired as OCPP prescribes."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any

Body = dict[str, Any]


@dataclass(frozen=True)
class Period:
    start_s: float  # from the schedule's start
    limit: float
    phases: int


@dataclass(frozen=True)
class Profile:
    id: int
    connector: int  # 0 is every connector
    purpose: str
    level: int
    unit: str
    periods: tuple[Period, ...]
    start_s: float | None = None  # None: when the transaction began
    duration_s: float = math.inf
    valid_from_s: float = -math.inf
    valid_to_s: float = math.inf
    transaction: object = None

    @staticmethod
    def read(request: Body) -> "Profile":
        """From a SetChargingProfile of either version."""
        body = request.get("csChargingProfiles") or request["chargingProfile"]
        schedule = body["chargingSchedule"]
        schedule = schedule[0] if isinstance(schedule, list) else schedule
        is_absolute = body["chargingProfileKind"] == "Absolute" and "startSchedule" in schedule
        return Profile(
            id=body.get("chargingProfileId", body.get("id")),
            connector=request["evseId" if "evseId" in request else "connectorId"],
            purpose=body["chargingProfilePurpose"],
            level=body["stackLevel"],
            unit=schedule["chargingRateUnit"],
            periods=tuple(
                Period(period["startPeriod"], period["limit"], period.get("numberPhases", 3))
                for period in schedule["chargingSchedulePeriod"]
            ),
            start_s=_seconds(schedule["startSchedule"]) if is_absolute else None,
            duration_s=schedule.get("duration", math.inf),
            valid_from_s=_seconds(body["validFrom"]) if "validFrom" in body else -math.inf,
            valid_to_s=_seconds(body["validTo"]) if "validTo" in body else math.inf,
            transaction=body.get("transactionId"),
        )

    def period_at(self, now_s: float, began_s: float) -> Period | None:
        passed_s = now_s - (began_s if self.start_s is None else self.start_s)
        if not self.valid_from_s <= now_s < self.valid_to_s or passed_s >= self.duration_s:
            return None
        return next((p for p in reversed(self.periods) if p.start_s <= passed_s), None)


class ProfileStack:
    def __init__(self, voltage_v: float) -> None:
        self.profiles: list[Profile] = []
        self._voltage_v = voltage_v

    def put(self, new: Profile) -> None:
        """It replaces one with its id, and one with its connector, purpose and level."""
        self.clear(id=new.id)
        self.clear(connector=new.connector, purpose=new.purpose, level=new.level)
        self.profiles.append(new)

    def clear(self, **criteria: object) -> bool:
        """Whether any matched. A criterion of None matches all."""
        given = {key: value for key, value in criteria.items() if value is not None}
        before = self.profiles
        self.profiles = [p for p in before if any(getattr(p, k) != v for k, v in given.items())]
        return len(self.profiles) < len(before)

    def offer(self, connector: int, now_s: float, began_s: float) -> tuple[float, int]:
        """Amperes and phases. With no valid profile, there is no limit."""
        own, default, *caps = (
            self._leading(purpose, connector, now_s, began_s)
            for purpose in (
                "TxProfile",
                "TxDefaultProfile",
                "ChargePointMaxProfile",
                "ChargingStationMaxProfile",
            )
        )
        return min(filter(None, (own or default, *caps)), default=(math.inf, 3))

    def _leading(
        self, purpose: str, connector: int, now_s: float, began_s: float
    ) -> tuple[float, int] | None:
        fitting = (p for p in self.profiles if p.purpose == purpose)
        for profile in sorted(fitting, key=lambda p: (p.level, p.connector), reverse=True):
            period = profile.period_at(now_s, began_s)
            if period and profile.connector in (0, connector):
                per_a = 1.0 if profile.unit == "A" else self._voltage_v * period.phases
                return period.limit / per_a, period.phases
        return None


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()
