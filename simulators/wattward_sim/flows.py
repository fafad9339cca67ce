"""Who fed whom. Everything meets at one bus, so in each step every user gets the same mix."""

from collections.abc import Iterable

import numpy as np

from wattward.series.slots import Floats
from wattward_sim.trace import Trace

Flows = dict[str, dict[str, float]]  # kWh, by source and then by user

_NOISE_KWH = 1e-4


def flows_kwh(trace: Trace) -> Flows:
    """Pairs between which nothing flowed are left out."""
    groups = _groups(trace)
    supplied_kw = np.array([supplied for supplied, _ in groups.values()])
    used_kw = np.array([used for _, used in groups.values()])
    shares = supplied_kw / supplied_kw.sum(axis=0).clip(min=1e-9)
    table_kwh = shares @ (used_kw * trace.hours).T
    return {
        source: {user: kwh for user, kwh in zip(groups, row, strict=True) if kwh > _NOISE_KWH}
        for source, row in zip(groups, table_kwh.tolist(), strict=True)
        if max(row) > _NOISE_KWH
    }


def self_consumption_pct(flows: Flows) -> float | None:
    """The share of PV's output that stayed on the site."""
    pv_kwh = flows.get("pv")
    return 100 - 100 * pv_kwh.get("grid", 0.0) / sum(pv_kwh.values()) if pv_kwh else None


def _groups(trace: Trace) -> dict[str, tuple[Floats, Floats]]:
    """What each group of devices supplies, and what it uses."""
    site = trace.site

    def split(drawn_kw: Iterable[Floats]) -> tuple[Floats, Floats]:
        table_kw = np.array([np.zeros(trace.window.steps), *drawn_kw])
        return -table_kw.clip(max=0).sum(axis=0), table_kw.clip(min=0).sum(axis=0)

    return {
        "building": split([trace.window.load_kw]),
        "pv": split(-trace.of(pv.id) for pv in site.pv),
        "wind": split(-trace.of(wind.id) for wind in site.wind),
        "generators": split(-trace.of(name) for name in site.generator),
        "thermal_loads": split(map(trace.of, site.thermal_load)),
        "appliances": split(map(trace.of, site.appliance)),
        "batteries": split(map(trace.of, site.battery)),
        "cars": split(map(trace.of, site.charger)),
        "losses": split(map(trace.of, site.bus)),
        "grid": split([-trace.grid_kw]),
    }
