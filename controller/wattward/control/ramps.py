"""Holds wishes to their ramps. Only a limit, or a full or empty store, stops one faster."""

from wattward.control.cars import CarClaim
from wattward.control.courses import ramp_range_kw
from wattward.control.dispatch import BatteryClaim
from wattward.control.view import View

_REASON = "ramping"


def hold_cars(view: View, cars: list[CarClaim]) -> None:
    for car in cars:
        if car.device in view.site.ramps_kw:
            low_kw, high_kw = ramp_range_kw(view.site, view.state, car.device)
            power_kw = min(max(0.0, high_kw), max(min(low_kw, car.most_kw), car.power_kw))
            if abs(power_kw - car.power_kw) > 1e-3:
                size_kw = car.rounded(abs(power_kw))
                car.power_kw, car.reason = size_kw if power_kw > 0 else -size_kw, _REASON


def hold_batteries(view: View, batteries: list[BatteryClaim]) -> None:
    for battery in batteries:
        low_kw, high_kw = ramp_range_kw(view.site, view.state, battery.device)
        low_kw, high_kw = min(low_kw, battery.most_in_kw), max(high_kw, -battery.most_out_kw)
        if not low_kw - 1e-6 <= battery.power_kw <= high_kw + 1e-6:
            battery.power_kw, battery.reason = min(high_kw, max(low_kw, battery.power_kw)), _REASON
