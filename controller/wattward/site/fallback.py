"""With readings or the controller lost, all chargers may run at their fallback power at once."""

import math

from wattward.site.model import Site
from wattward.site.wiring import GRID, Wiring


def overbooked_by_fallbacks(site: Site) -> list[str]:
    """One sentence per limit that the fallback powers together would break."""
    wiring = Wiring(site)
    used = _use(wiring, {charger.id: charger.fallback_kw for charger in site.chargers})
    return [
        f"the chargers' fallback_kw add up to {use:.1f} {limit.unit} on "
        f"{limit.name}, which leaves them {max(room, 0):.1f}. Lower some, or set them to 0."
        for limit, use, room in zip(wiring.limits, used, _room(site, wiring), strict=True)
        if use > max(room, 0) + 1e-6
    ]


def fallback_advice(site: Site) -> list[str]:
    """A safe fallback power, unless every charger has one and they fit."""
    is_set = all("fallback_kw" in charger.model_fields_set for charger in site.chargers)
    if is_set and not overbooked_by_fallbacks(site):
        return []
    wiring = Wiring(site)
    room = _room(site, wiring)
    if not site.grid.fallback_load_kw:
        room = [r / 2 if x.point == GRID else r for r, x in zip(room, wiring.limits, strict=True)]
    fitting = {}
    for charger in site.chargers:
        least_kw = math.ceil(100 * site.rating(charger).min_kw - 1e-6) / 100 or 1.4
        taken = [(row, share * least_kw) for row, share in wiring.loading(charger.id) if share > 0]
        if least_kw <= site.rating(charger).max_kw and all(use <= room[row] for row, use in taken):
            fitting[charger.id] = least_kw
            for row, use in taken:
                room[row] -= use
    load = (
        f"{site.grid.fallback_load_kw:g} kW of other load"
        if site.grid.fallback_load_kw
        else "half the connection for other load (set grid.fallback_load_kw if you know better)"
    )
    if not fitting:
        return [f"With {load}, the only safe fallback_kw is 0."]
    values = " or ".join(f"{kw:g}" for kw in sorted(set(fitting.values())))
    which = "every charger"
    if len(fitting) < len(site.chargers):
        names = ", ".join(list(fitting)[:30]) + (", ..." if len(fitting) > 30 else "")
        which = f"{len(fitting)} chargers ({names}) and 0 for the rest"
    return [f"Allowing {load}, a safe fallback_kw is the minimum power ({values}) for {which}."]


def _use(wiring: Wiring, power_kw: dict[str, float]) -> list[float]:
    used = [0.0] * len(wiring.limits)
    for name, kw in power_kw.items():
        for row, share in wiring.loading(name):
            used[row] += max(0.0, share * kw)
    return used


def _room(site: Site, wiring: Wiring) -> list[float]:
    load = wiring.balanced(site.grid.fallback_load_kw)
    return [
        limit.capacity
        - max(0.0, limit.use(load if limit.point == GRID else wiring.unmetered_flow(limit.point)))
        for limit in wiring.limits
    ]
