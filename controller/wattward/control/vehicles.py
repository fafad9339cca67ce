"""A charger's own car: its timetable stands in for the driver's requests, days ahead."""

from dataclasses import replace

from wattward.control.state import State, Wishes
from wattward.series.clock import DAY_S
from wattward.series.timetable import occurrences
from wattward.site.devices import Charger
from wattward.site.model import Site

_SKIPPED_AFTER_S = 1800.0  # a car that is still here then is not making that trip
_LOOK_AHEAD_S = 8 * DAY_S


def follow_timetable(site: Site, state: State, charger: Charger, now_s: float) -> None:
    """Fill in what the driver has not said, and move on once a departure has passed."""
    vehicle, visit = charger.vehicle, state.visits.get(charger.id)
    if vehicle is None or visit is None:
        return
    visit.capacity_kwh = visit.capacity_kwh or vehicle.capacity_kwh
    wishes = state.wishes.get(charger.id) or Wishes(asked_s=now_s)
    if wishes.departure_s is not None and now_s > wishes.departure_s + _SKIPPED_AFTER_S:
        wishes = replace(wishes, departure_s=None, energy_kwh=None, target_soc_pct=None)
    has_target = wishes.energy_kwh is not None or wishes.target_soc_pct is not None
    if wishes.departure_s is not None and has_target:
        return
    trips = occurrences(vehicle.trips, site.zone, now_s, now_s + _LOOK_AHEAD_S)
    if trip := next((trip for trip in trips if trip.start_s > now_s), None):
        state.wishes[charger.id] = replace(
            wishes,
            departure_s=wishes.departure_s or trip.start_s,
            target_soc_pct=wishes.target_soc_pct if has_target else vehicle.target_pct(trip.window),
            min_soc_pct=vehicle.min_soc_pct if wishes.min_soc_pct is None else wishes.min_soc_pct,
            max_soc_pct=wishes.max_soc_pct or vehicle.max_soc_pct,
            allow_discharge=wishes.allow_discharge and vehicle.allow_discharge,
        )
        state.request_plan("timetable")
