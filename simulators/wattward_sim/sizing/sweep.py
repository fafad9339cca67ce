"""Which sizes to try, and the site as it would be with each."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wattward.errors import InputError, did_you_mean
from wattward.series.clock import DAY_S, HOUR_S
from wattward.site.devices import Battery
from wattward.site.grid import Grid
from wattward.site.model import Site
from wattward_sim.window import Window

MAX_SIZES = 5000
_MULTIPLES = (0.25, 0.5, 1.0, 1.5, 2.0)  # of the battery's present capacity


@dataclass(frozen=True, slots=True, order=True)
class Size:
    """A capacity of 0 is the site without the battery. `power_kw` is the charging power."""

    grid_limit_kw: float
    capacity_kwh: float = 0.0
    power_kw: float = 0.0

    def __str__(self) -> str:
        battery = f"{figure(self.capacity_kwh)} kWh at {figure(self.power_kw)} kW"
        limit = f"a grid limit of {figure(self.grid_limit_kw)} kW"
        return f"{battery if self.capacity_kwh else 'no battery'}, with {limit}"


@dataclass(frozen=True, slots=True)
class Sweep:
    """Every capacity at every rating under every limit. A rating is in hours to charge or kW."""

    capacities_kwh: tuple[float, ...]
    hours: tuple[float, ...]
    powers_kw: tuple[float, ...]
    grid_limits_kw: tuple[float, ...]

    def __post_init__(self) -> None:
        batteries = np.count_nonzero(self.capacities_kwh) * len(self.hours + self.powers_kw)
        if (count := (batteries + 1) * len(self.grid_limits_kw)) > MAX_SIZES:
            raise InputError(
                f"That is {count:,} sizes, and a sweep takes at most {MAX_SIZES:,}. "
                "Give fewer values to --capacity, --hours, --power or --grid-limit."
            )

    def or_around(self, battery: Battery, grid: Grid) -> Self:
        """The same sweep, with what was left empty taken from around what is installed."""
        usual_hours = {battery.capacity_kwh / battery.max_charge_kw if battery.max_charge_kw else 2}
        return type(self)(
            self.capacities_kwh or tuple(battery.capacity_kwh * share for share in _MULTIPLES),
            self.hours or (() if self.powers_kw else tuple(sorted(usual_hours | {4.0}))),
            self.powers_kw,
            self.grid_limits_kw or (grid.import_limit_kw,),
        )

    def curves(self) -> dict[str, list[Size]]:
        """By label, the sizes that share a rating and a limit, from no battery upwards."""
        capacities_kwh = sorted(set(self.capacities_kwh) - {0})
        ratings = {f"{h:g} h": [kwh / h for kwh in capacities_kwh] for h in self.hours}
        ratings |= {f"{kw:g} kW": [kw] * len(capacities_kwh) for kw in self.powers_kw}
        curves = {}
        for limit_kw in self.grid_limits_kw:
            suffix = f", grid {limit_kw:g} kW" if len(self.grid_limits_kw) > 1 else ""
            for label, powers_kw in ratings.items():
                batteries = zip(capacities_kwh, powers_kw, strict=True)
                curves[label + suffix] = [Size(limit_kw), *(Size(limit_kw, *b) for b in batteries)]
        return curves

    def sizes(self) -> list[Size]:
        return sorted({size for curve in self.curves().values() for size in curve})


def figure(value: float) -> str:
    return f"{round(value, 2):,g}"


def battery_to_size(site: Site, window: Window, battery_id: str | None = None) -> Battery:
    """The one named, else the site's largest, else a new one that holds half a day's demand."""
    if battery_id is not None:
        if battery_id not in site.battery:
            hint = did_you_mean(battery_id, site.battery)
            raise InputError(f"--battery: the site has no battery '{battery_id}'. {hint}")
        return site.battery[battery_id]
    if site.batteries:
        return max(site.batteries, key=lambda battery: battery.capacity_kwh)
    name = "battery"
    while name in site.device:
        name = f"new-{name}"
    kwh = max(1.0, float(f"{_daily_demand_kwh(window) / 2:.1g}"))
    return Battery(id=name, capacity_kwh=kwh, max_charge_kw=kwh / 2, max_discharge_kw=kwh / 2)


def resized(site: Site, battery: Battery, size: Size) -> Site:
    """The site with `battery` and its connection at `size`. Other batteries stay as they are."""
    batteries = dict(site.battery)
    if size.capacity_kwh:
        batteries[battery.id] = _scaled(battery, size)
    else:
        batteries.pop(battery.id, None)
    grid = _connection(site.grid, size.grid_limit_kw)
    return site.changed(batteries=tuple(batteries.values()), grid=grid)


def _daily_demand_kwh(window: Window) -> float:
    load_kwh = float(window.load_kw.clip(min=0) @ np.diff(window.edges_s)) / HOUR_S
    cars_kwh = sum(stay.energy_kwh for stay in window.stays)
    return (load_kwh + cars_kwh) * DAY_S / (window.end_s - window.start_s)


def _scaled(battery: Battery, size: Size) -> Battery:
    out_per_in = battery.max_discharge_kw / battery.max_charge_kw if battery.max_charge_kw else 1
    ratings = {
        "capacity_kwh": size.capacity_kwh,
        "max_charge_kw": size.power_kw,
        "max_discharge_kw": size.power_kw * out_per_in,
    }
    return battery.model_copy(update=ratings)


def _connection(grid: Grid, limit_kw: float) -> Grid:
    """The export limit stays, and the main fuse grows if it must to carry the import."""
    if limit_kw == grid.import_limit_kw:
        return grid
    limits = {"max_import_kw": limit_kw, "max_export_kw": grid.export_limit_kw}
    if grid.max_current_a:
        needed_a = 1000 * limit_kw / (grid.voltage_v * grid.phase_count)
        limits["max_current_a"] = max(grid.max_current_a, needed_a)
    return grid.model_copy(update=limits)
