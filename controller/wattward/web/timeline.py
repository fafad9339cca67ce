"""The last 24 hours from the books, and the next 24 from the plan, in one form."""

from collections.abc import Iterable, Sequence

import numpy as np
from pydantic import Field

from wattward.books.records import Quarter
from wattward.control.overview import Overview
from wattward.planning.plan import Plan
from wattward.series.clock import DAY_S, HOUR_S, QUARTER_S
from wattward.series.slots import Floats
from wattward.site.model import Site
from wattward.web.shapes import Number, Shown, Time


class Step(Shown):
    """Mean powers. Sources are positive when they supply, the rest when they draw."""

    start: Time
    end: Time
    grid_kw: Number
    load_kw: Number = Field(description="All but cars and batteries")
    own_kw: Number = Field(description="PV, wind and generators")
    cars_kw: Number
    batteries_kw: Number
    buy: Number | None
    soc_pct: Number | None = Field(description="Of all batteries together, at the end")


class Timeline(Shown):
    time: Time
    past: list[Step]
    planned: list[Step]
    estimated_from: Time | None = Field(description="Where prices begin to be estimates")


def timeline(seen: Overview, recent: Sequence[Quarter]) -> Timeline:
    now_s, plan = seen.now_s, seen.plan
    return Timeline(
        time=now_s,
        past=[_past(q, now_s) for q in recent if q.seconds and q.start_s < now_s],
        planned=_planned(seen.site, plan, now_s) if plan else [],
        estimated_from=plan.estimated_from_s if plan else None,
    )


def _past(quarter: Quarter, now_s: float) -> Step:
    hours = quarter.seconds / HOUR_S
    return Step(
        start=quarter.start_s,
        end=min(now_s, quarter.start_s + QUARTER_S),
        grid_kw=(quarter.import_kwh - quarter.export_kwh) / hours,
        load_kw=quarter.load_kwh / hours,
        own_kw=(quarter.pv_kwh + quarter.wind_kwh + quarter.generators_kwh) / hours,
        cars_kw=(quarter.cars_in_kwh - quarter.cars_out_kwh) / hours,
        batteries_kw=(quarter.batteries_in_kwh - quarter.batteries_out_kwh) / hours,
        buy=quarter.buy,
        soc_pct=quarter.soc_pct,
    )


def _planned(site: Site, plan: Plan, now_s: float) -> list[Step]:
    def total(series: dict[str, Floats], names: Iterable[str]) -> Floats:
        return sum((series[name] for name in names if name in series), np.zeros(len(plan.buy)))

    own_kw, cars_kw, batteries_kw = (
        total(plan.power_kw, names) for names in (site.sources, site.charger, site.battery)
    )
    load_kw = plan.load_kw + total(plan.power_kw, [*site.thermal_load, *site.appliance, *site.bus])
    capacity_kwh = sum(b.capacity_kwh for b in site.batteries if b.id in plan.levels)
    stored_kwh, edges_s = total(plan.levels, site.battery), plan.edges_s.clip(now_s, now_s + DAY_S)
    return [
        Step(
            start=edges_s[step],
            end=edges_s[step + 1],
            grid_kw=plan.grid_kw[step],
            load_kw=load_kw[step],
            own_kw=own_kw[step],
            cars_kw=cars_kw[step],
            batteries_kw=batteries_kw[step],
            buy=plan.buy[step],
            soc_pct=100 * stored_kwh[step] / capacity_kwh if capacity_kwh else None,
        )
        for step in np.flatnonzero(np.diff(edges_s)).tolist()
    ]
