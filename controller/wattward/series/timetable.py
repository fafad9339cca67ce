"""From hours that repeat to the times at which they hold: cars' stays and appliances' jobs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Generic, TypeVar
from zoneinfo import ZoneInfo

from wattward.series.case import Job, Stay
from wattward.series.clock import DAY_S, HOUR_S, local_day_time
from wattward.site.devices import Charger
from wattward.site.loads import Appliance
from wattward.site.model import Site
from wattward.site.tariff import WEEKDAYS, Window
from wattward.site.vehicle import Trip

W = TypeVar("W", bound=Window)


@dataclass(frozen=True)
class Occurrence(Generic[W]):
    start_s: float
    end_s: float
    window: W


def occurrences(
    windows: Iterable[W], zone: ZoneInfo, start_s: float, end_s: float
) -> list[Occurrence[W]]:
    """Those that touch a period, whole and in order. Days and months are those of each start."""
    found = []
    for window in windows:
        for day in range(-1, int((end_s - start_s) / DAY_S) + 2):
            begins_s = local_day_time(start_s, zone, window.start, day)
            ends_s = local_day_time(start_s, zone, window.start + window.minutes, day)
            if max(begins_s, start_s) < min(ends_s, end_s) and _is_due(window, begins_s, zone):
                found.append(Occurrence(begins_s, ends_s, window))
    return sorted(found, key=lambda occurrence: occurrence.start_s)


def _is_due(window: Window, time_s: float, zone: ZoneInfo) -> bool:
    date = datetime.fromtimestamp(time_s, zone)
    is_the_day = not window.days or WEEKDAYS[date.weekday()] in window.days
    return is_the_day and (not window.months or date.month in window.months)


def stays_between(
    site: Site,
    charger: Charger,
    trips: Sequence[Occurrence[Trip]],
    period_s: tuple[float, float],
    soc_pct: tuple[float, float],
) -> list[Stay]:
    """The stays of a charger's own car, from the first level to no less than the second.

    A later stay is described from the least level at which the car can come back.
    """
    vehicle, stays = charger.vehicle, list[Stay]()
    assert vehicle is not None
    (arrival_s, end_s), (level_pct, final_pct) = period_s, soc_pct

    def stay_until(departure_s: float, target_pct: float) -> Stay:
        return Stay(
            charger.id,
            arrival_s,
            departure_s,
            energy_kwh=vehicle.capacity_kwh * (target_pct - level_pct) / 100 / charger.efficiency,
            capacity_kwh=vehicle.capacity_kwh,
            arrival_soc_pct=level_pct,
            min_soc_pct=vehicle.min_soc_pct if vehicle.allow_discharge else None,
            max_soc_pct=vehicle.max_soc_pct,
            carries_over=bool(stays),
        )

    for trip in trips:
        if trip.start_s > arrival_s:
            stays.append(stay_until(trip.start_s, vehicle.target_pct(trip.window)))
            level_pct = vehicle.target_pct(trip.window) - vehicle.used_pct(trip.window)
        arrival_s = trip.end_s
    if arrival_s < end_s:
        last = stay_until(end_s, min(final_pct, vehicle.max_soc_pct))
        most_kwh = site.rating(charger).max_kw * (end_s - arrival_s) / HOUR_S
        stays.append(replace(last, energy_kwh=min(last.energy_kwh, most_kwh), is_cut_short=True))
    return stays


def timetabled_stays(site: Site, start_s: float, end_s: float) -> list[Stay]:
    """For a case: each car begins at its initial level, and is to end no lower."""
    stays = []
    for charger in site.chargers:
        if vehicle := charger.vehicle:
            trips = occurrences(vehicle.trips, site.zone, start_s, end_s)
            soc_pct = (vehicle.initial_soc_pct, vehicle.initial_soc_pct)
            stays += stays_between(site, charger, trips, (start_s, end_s), soc_pct)
    return stays


def timetabled_jobs(
    appliance: Appliance, zone: ZoneInfo, start_s: float, end_s: float
) -> list[Job]:
    """The runs whose hours touch a period."""
    runs = occurrences(appliance.runs, zone, start_s, end_s)
    return [Job(appliance.id, run.start_s, run.end_s, 60 * appliance.run_minutes) for run in runs]
