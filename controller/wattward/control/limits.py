"""The grid operator's limit, and the formula of §14a EnWG."""

from wattward.control.events import OperatorLimit
from wattward.control.state import State
from wattward.site.model import Site

_DEVICE_KW = 4.2
_LARGE_HEAT_PUMP_KW, _LARGE_HEAT_PUMP_SHARE = 11.0, 0.4
_NO_LIMIT = OperatorLimit()


def limit_in_force(state: State, now_s: float) -> OperatorLimit:
    until_s = state.limit.until_s
    return state.limit if until_s is None or now_s < until_s else _NO_LIMIT


def controllable_limit_kw(site: Site, limit: OperatorLimit) -> float | None:
    """What controllable devices may take from the grid. A figure from the operator comes first."""
    if limit.max_controllable_kw is not None or not limit.dimmed:
        return limit.max_controllable_kw
    ratings_kw = [site.rating(charger).max_kw for charger in site.chargers]
    ratings_kw += [battery.max_charge_kw for battery in site.batteries]
    heat_pumps_kw = sum(load.power_kw for load in site.thermal_loads if load.cop > 1)
    devices = sum(rating_kw > _DEVICE_KW for rating_kw in (*ratings_kw, heat_pumps_kw))
    return dimmed_power_kw(devices, heat_pumps_kw)


def dimmed_power_kw(devices: int, heat_pumps_kw: float = 0.0) -> float:
    """The power that the operator must leave. All heat pumps together count as one device."""
    is_large = heat_pumps_kw > _LARGE_HEAT_PUMP_KW
    first_kw = _LARGE_HEAT_PUMP_SHARE * heat_pumps_kw if is_large else _DEVICE_KW
    simultaneity = max(0.45, 0.9 - 0.05 * devices)
    return first_kw + max(0, devices - 1) * simultaneity * _DEVICE_KW
