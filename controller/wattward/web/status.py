"""The site at a glance: health, flows, limits, the month and the plan."""

from collections import Counter
from collections.abc import Collection
from typing import Literal

import numpy as np
from pydantic import Field

from wattward.control.overview import Overview
from wattward.links.edge import Vitals
from wattward.links.messages import MAX_REASONS
from wattward.series.clock import QUARTER_S
from wattward.tariff.prices import prices_over
from wattward.tariff.totals import Totals
from wattward.web.chargers import STATES, Fleet, State
from wattward.web.limits import Limit, limits
from wattward.web.shapes import Number, Shown, Time


class Health(Shown):
    state: Literal["online", "degraded", "starting", "stalled"]
    reasons: list[str]

    @property
    def is_running(self) -> bool:
        return self.state in ("online", "degraded")


class Flows(Shown):
    """Sources are positive when they supply, the rest when they draw. A kind that the site
    does not have is left out, and one of which no device reports is null.
    """

    power_kw: dict[
        Literal["grid", "pv", "wind", "generators", "batteries", "load", "cars"], Number | None
    ]
    soc_pct: Number | None = Field(description="Of all batteries together")
    buy: Number | None


class Month(Shown):
    peak_kw: Number
    peak_budget_kw: Number | None
    bill: Number | None
    saving: Number | None = Field(description="Against immediate charging; an estimate")
    unpriced_kwh: Number | None


class PlanState(Shown):
    made: Time
    gap: Number
    shortfalls: int


class Alert(Shown):
    time: Time
    message: str


class Status(Shown):
    site: str
    timezone: str
    currency: str
    time: Time
    shadow: bool
    health: Health
    flows: Flows
    limits: list[Limit]
    chargers: dict[State, int] = Field(description="How many are in each state")
    cars: int = Field(description="How many are plugged in")
    month: Month
    plan: PlanState | None
    alerts: list[Alert] = Field(description="The latest first")
    rejected: dict[str, int]


def health(vitals: Vitals) -> Health:
    reasons = [*([] if vitals.is_connected else ["not connected to the broker"]), *vitals.reasons]
    if len(reasons) > MAX_REASONS:
        reasons[MAX_REASONS:] = [f"and {len(reasons) - MAX_REASONS} more"]
    return Health(state="degraded" if reasons else "online", reasons=reasons)


def status(
    seen: Overview, vitals: Vitals, now: Health, fleet: Fleet, totals: Totals | None, shadow: bool
) -> Status:
    site, plan, counts = seen.site, seen.plan, Counter(fleet.states.values())
    return Status(
        site=site.name,
        timezone=site.timezone,
        currency=site.currency,
        time=seen.now_s,
        shadow=shadow,
        health=now,
        flows=flows(seen),
        limits=limits(seen),
        chargers={state: counts[state] for state in STATES},
        cars=len(seen.cars),
        month=Month(
            peak_kw=seen.month_peak_kw,
            peak_budget_kw=plan.peak_budget_kw if plan else None,
            bill=totals.bill.total if totals else None,
            saving=totals.saving if totals else None,
            unpriced_kwh=totals.unpriced_kwh if totals else None,
        ),
        plan=plan and PlanState(made=plan.start_s, gap=plan.gap, shortfalls=len(plan.shortfalls)),
        alerts=[Alert(time=time_s, message=a.message) for time_s, a in reversed(vitals.alerts)],
        rejected=dict(vitals.rejected),
    )


def flows(seen: Overview) -> Flows:
    site = seen.site

    def total_kw(names: Collection[str]) -> float | None:
        known = [seen.power_kw[name] for name in names if name in seen.power_kw]
        return sum(known) if known else None

    kinds: dict[str, Collection[str]] = {
        "pv": [pv.id for pv in site.pv],
        "wind": [turbine.id for turbine in site.wind],
        "generators": site.generator,
        "batteries": site.battery,
        "cars": site.charger,
    }
    shifted_kw = total_kw([*site.thermal_load, *site.appliance]) or 0.0
    load_kw = None if seen.load_kw is None else seen.load_kw + shifted_kw
    power_kw = {kind: total_kw(names) for kind, names in kinds.items() if names}
    edges_s = QUARTER_S * (seen.now_s // QUARTER_S + np.arange(2.0))
    return Flows.model_validate(
        {
            "power_kw": {"grid": seen.grid_kw, "load": load_kw} | power_kw,
            "soc_pct": _soc_pct(seen),
            "buy": prices_over(site, seen.prices, edges_s)[0][0],
        }
    )


def _soc_pct(seen: Overview) -> float | None:
    known = [battery for battery in seen.site.batteries if battery.id in seen.soc_pct]
    stored_kwh = sum(battery.kwh(seen.soc_pct[battery.id]) for battery in known)
    return 100 * stored_kwh / sum(battery.capacity_kwh for battery in known) if known else None
