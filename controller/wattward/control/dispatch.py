"""Turns the plan into wishes against live readings: who takes up what the forecast got wrong.

Batteries do, as far as the plan's intent allows. Cars take what is left of a surplus. The peak
budget then narrows both. Limits are not judged here; that is the guard's job.
"""

import math
from dataclasses import dataclass

from wattward.control import quarters
from wattward.control.cars import CarClaim
from wattward.control.courses import ramp_range_kw
from wattward.control.guard import Claim
from wattward.control.view import View
from wattward.series.clock import HOUR_S, QUARTER_S
from wattward.site.devices import Battery

_ZERO_KW = 0.01
_LAST_SECONDS = 30.0  # the end of a quarter hour is no time to catch up in


@dataclass(slots=True)
class BatteryClaim(Claim):
    planned_kw: float = 0.0
    most_in_kw: float = 0.0
    most_out_kw: float = 0.0
    lasting_out_kw: float = 0.0  # what cars may count on
    battery: Battery | None = None  # None if its level is unknown: it then runs by itself


def battery_claims(view: View, hold_h: float) -> list[BatteryClaim]:
    """The batteries whose power is known, with the range that their levels allow."""
    claims = []
    for battery in view.site.batteries:
        if (stored_kwh := view.stored_kwh(battery.id)) is None:
            if drawn_kw := view.drawn_kw.get(battery.id):
                loading = view.loading(battery.id)
                claims.append(BatteryClaim(battery.id, loading, 0.0, "", drawn_kw, fixed=True))
            continue
        room_kw = (battery.ceiling_kwh - stored_kwh) / battery.charge_efficiency / hold_h
        spare_kw = (stored_kwh - battery.floor_kwh) * battery.discharge_efficiency / hold_h
        offer = view.state.offer(battery.id)
        low_kw, high_kw = ramp_range_kw(view.site, view.state, battery.id)
        claims.append(
            BatteryClaim(
                device=battery.id,
                loading=view.loading(battery.id),
                power_kw=0.0,
                reason="",
                measured_kw=view.drawn_kw[battery.id],
                offered_kw=offer.power_kw,
                fixed=offer.ignored_since_s is not None,
                planned_kw=view.planned_kw(battery.id) or 0.0,
                most_in_kw=max(0.0, min(battery.max_charge_kw, room_kw, high_kw))
                * view.may_go(battery.id, 1),
                most_out_kw=max(0.0, min(battery.max_discharge_kw, spare_kw, -low_kw))
                * view.may_go(battery.id, -1),
                lasting_out_kw=_lasting_kw(view, battery, spare_kw * hold_h),
                battery=battery,
            )
        )
    return claims


def _lasting_kw(view: View, battery: Battery, spare_kwh: float) -> float:
    """An empty battery stops at once, so this falls to 0 while cars still have time to follow."""
    if not (reaction_h := view.site.control.reaction_seconds / HOUR_S):
        return math.inf
    return max(0.0, spare_kwh / reaction_h - 2 * battery.max_discharge_kw) / 4


class Dispatch:
    def __init__(
        self, view: View, cars: list[CarClaim], batteries: list[BatteryClaim], net_kw: float
    ) -> None:
        """`net_kw` is the load less what PV can supply."""
        self._view, self._cars, self._net_kw = view, cars, net_kw
        self._batteries = [claim for claim in batteries if not claim.fixed]
        self._net_kw += sum(claim.measured_kw for claim in batteries if claim.fixed)
        self._planned_grid_kw = float(view.plan.grid_kw[view.step]) if view.plan else 0.0
        self._budget_kw = self._peak_allowance_kw()
        for claim in self._batteries:
            if claim.battery and not claim.battery.feed_cars and self._cars_draw():
                claim.most_out_kw = min(claim.most_out_kw, self._left_for_house(claim))

    def steer_cars(self) -> None:
        self._hand_on_unused_power()
        surplus_kw = -self._without_batteries_kw()
        self._raise([car for car in self._cars if car.follows_sun], surplus_kw, "solar surplus")
        if self._view.plan and abs(self._planned_grid_kw) < _ZERO_KW:
            self._follow_surplus()
        support_kw = sum(claim.most_out_kw for claim in self._batteries)
        if (over_kw := self._without_batteries_kw() - support_kw - self._budget_kw) > _ZERO_KW:
            self._lower(self._cars, over_kw, "held by the peak budget", may_stop=True)
        self._keep_cars_from_exporting()

    def steer_batteries(self, left: list[float]) -> None:
        """`left` is the room on each limit with the cars served and the batteries idle."""
        if not self._batteries:
            return
        demand_kw = self._without_batteries_kw()
        total_kw, reason = self._intended_kw(demand_kw)
        if total_kw > self._budget_kw - demand_kw + 1e-6:
            total_kw, reason = self._budget_kw - demand_kw, "holding the peak"
        for row, share in self._batteries[0].loading:
            if share > 0 and left[row] < min(0.0, share * total_kw) - 1e-6:
                total_kw, reason = left[row] / share, f"relieving {self._view.names[row]}"
        unsellable_kw = -demand_kw - self._export_allowance_kw()
        if unsellable_kw > max(total_kw, 0.0):
            total_kw, reason = unsellable_kw, "storing what cannot be sold"
        self._split(total_kw, demand_kw, reason)

    def _cars_draw(self) -> bool:
        cars = (car for car in self._cars if car.device in self._view.site.charger)
        return any(car.power_kw > 0 or car.measured_kw > _ZERO_KW for car in cars)

    def _keep_cars_from_exporting(self) -> None:
        for car in self._cars:
            if car.power_kw < 0 and not self._view.site.charger[car.device].export_to_grid:
                stored_kw = sum(min(max(0.0, b.planned_kw), b.most_in_kw) for b in self._batteries)
                if (over_kw := -self._without_batteries_kw() - stored_kw) > 1e-6:
                    car.power_kw = -car.rounded(max(0.0, -car.power_kw - over_kw))
                    car.reason = "giving only what the site uses"

    def _left_for_house(self, claim: BatteryClaim) -> float:
        barred = [c for c in self._batteries if c.battery and not c.battery.feed_cars]
        earlier_kw = sum(other.most_out_kw for other in barred[: barred.index(claim)])
        return max(0.0, self._net_kw - earlier_kw)

    def _without_batteries_kw(self) -> float:
        return self._net_kw + sum(car.expected_kw for car in self._cars)

    def _peak_allowance_kw(self) -> float:
        """The import that, held to the end of this quarter hour, just meets the budget."""
        view, state = self._view, self._view.state
        if view.plan is None or view.plan.peak_budget_kw is None:
            return math.inf
        budget_kw = max(view.plan.peak_budget_kw, state.month_peak_kw)
        left_s = state.quarter.start_s + QUARTER_S - view.now_s
        spent_kwh = quarters.imported_kwh(state, view.now_s, budget_kw)
        ahead_kwh = budget_kw * (QUARTER_S - left_s) / HOUR_S - spent_kwh
        return max(0.0, budget_kw + ahead_kwh * HOUR_S / max(left_s, _LAST_SECONDS))

    def _export_allowance_kw(self) -> float:
        view = self._view
        if view.plan and view.plan.sell[view.step] < 0:
            return math.inf  # the plan knows whether storing or curtailing pays
        operator_kw = view.operator.max_export_kw
        return min(view.site.grid.export_limit_kw, math.inf if operator_kw is None else operator_kw)

    def _hand_on_unused_power(self) -> None:
        unused_kw = 0.0
        for car in self._cars:
            if car.accepts_kw < math.inf:
                unused_kw += max(0.0, (self._view.planned_kw(car.device) or 0.0) - car.accepts_kw)
        if unused_kw > _ZERO_KW:
            others = [car for car in self._cars if not car.follows_sun]
            self._raise(others, unused_kw, "taking what other cars leave")

    def _follow_surplus(self) -> None:
        """The plan meant to neither buy nor sell. What batteries cannot take up, cars do."""
        running = [car for car in self._cars if car.power_kw > 0 and not car.follows_sun]
        demand_kw = self._without_batteries_kw()
        surplus_kw = -demand_kw - sum(claim.most_in_kw for claim in self._batteries)
        deficit_kw = demand_kw - sum(claim.most_out_kw for claim in self._batteries)
        if surplus_kw > _ZERO_KW:
            self._raise(running, surplus_kw, "following the surplus")
        elif deficit_kw > _ZERO_KW:
            relaxed = [car for car in running if not car.urgent]
            self._lower(relaxed, deficit_kw, "following the surplus", may_stop=False)

    def _raise(self, cars: list[CarClaim], by_kw: float, reason: str) -> None:
        for car in cars:
            if car.power_kw >= 0 and not car.fixed:
                size_kw = car.rounded(min(car.most_kw, car.power_kw + by_kw))
                if size_kw > car.power_kw:
                    before_kw = car.expected_kw
                    car.power_kw, car.reason = size_kw, reason
                    by_kw -= car.expected_kw - before_kw

    def _lower(self, cars: list[CarClaim], by_kw: float, reason: str, may_stop: bool) -> None:
        """The least deserving first: all down to their minimum, and only then off."""
        cars = [car for car in reversed(cars) if car.expected_kw > 0 and not car.fixed]
        for car in cars:
            if by_kw > _ZERO_KW and car.expected_kw > car.least_kw:
                before_kw = car.expected_kw
                car.power_kw, car.reason = car.rounded(max(car.least_kw, before_kw - by_kw)), reason
                by_kw -= before_kw - car.expected_kw
        for car in cars:
            if may_stop and by_kw > _ZERO_KW and car.may_stop and not car.urgent:
                by_kw -= car.expected_kw
                car.power_kw, car.reason = 0.0, reason

    def _intended_kw(self, demand_kw: float) -> tuple[float, str]:
        """The batteries' power by the plan's intent, given what the rest of the site demands."""
        planned_kw = sum(claim.planned_kw for claim in self._batteries)
        grid_kw, plan = self._planned_grid_kw, self._view.plan
        is_planned = plan and any(claim.device in plan.power_kw for claim in self._batteries)
        if not is_planned or abs(grid_kw) < _ZERO_KW:
            if plan and planned_kw < -demand_kw and self._is_curtailing():
                return max(planned_kw, min(0.0, -demand_kw)), "keeping room for later"
            return -demand_kw, "self-consumption"
        if grid_kw > 0 and planned_kw > _ZERO_KW:
            # Never buy more than planned just to reach a planned level.
            bought_kw = min(planned_kw, max(0.0, grid_kw - demand_kw))
            if plan and plan.buy[self._view.step] < 0:
                return planned_kw, "charging at a negative price"
            return max(bought_kw, -demand_kw), "charging from the grid, as planned"
        if grid_kw > 0 and planned_kw < -_ZERO_KW:
            return max(min(0.0, grid_kw - demand_kw), -demand_kw), "discharging, as planned"
        if grid_kw > 0:
            return max(0.0, -demand_kw), "saving its energy for later"
        if planned_kw < -_ZERO_KW:
            return min(planned_kw, -demand_kw), "selling, as planned"
        return min(planned_kw, -demand_kw), "keeping room for later"

    def _is_curtailing(self) -> bool:
        plan, step = self._view.plan, self._view.step
        return bool(
            plan
            and plan.sell[step] < 0
            and sum(kw[step] for kw in plan.curtailed_kw.values()) > _ZERO_KW
        )

    def _split(self, total_kw: float, demand_kw: float, reason: str) -> None:
        """Each battery starts from its planned power; the difference goes to those with room."""
        surplus_kw, own_use_kw = max(0.0, -demand_kw), max(0.0, demand_kw)
        ranges = []
        for claim in self._batteries:
            high_kw, low_kw = claim.most_in_kw, -claim.most_out_kw
            if claim.battery and not claim.battery.charge_from_grid:
                high_kw = min(high_kw, surplus_kw)
                surplus_kw -= high_kw
            if claim.battery and not claim.battery.export_to_grid:
                low_kw = max(low_kw, -own_use_kw)
                own_use_kw += low_kw
            low_kw, high_kw = (0.0, high_kw) if total_kw >= 0 else (low_kw, 0.0)
            claim.power_kw, claim.reason = min(high_kw, max(low_kw, claim.planned_kw)), reason
            ranges.append((low_kw, high_kw))
        rest_kw = total_kw - sum(claim.power_kw for claim in self._batteries)
        for claim, (low_kw, high_kw) in zip(self._batteries, ranges, strict=True):
            power_kw = min(high_kw, max(low_kw, claim.power_kw + rest_kw))
            rest_kw -= power_kw - claim.power_kw
            claim.power_kw = power_kw
