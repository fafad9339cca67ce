"""How much of each limit is taken by what the controller does not command."""

import math

from wattward.control import meters
from wattward.control.state import MeterTrack, State, Telemetry
from wattward.control.visits import active_phases, are_phases_certain
from wattward.site.base import WiredDevice
from wattward.site.model import Site
from wattward.site.wiring import GRID, Limit, Vector, Wiring

_ZERO: Vector = (0.0, 0.0, 0.0, 0.0)
_TOGETHER_S = 0.5  # readings this close describe the same moment
_SETTLED_S = 2.0  # by now, the device readings that go with a meter reading have come
_LAG_NEEDS_TICK_S = 15.0


class Bases:
    """Brings every meter's base up to date. A silent device is part of the base."""

    def __init__(
        self,
        site: Site,
        wiring: Wiring,
        state: State,
        now_s: float,
        drawn_kw: dict[str, float],
        silent: list[str],
    ) -> None:
        self._site, self._wiring, self._state, self._now_s = site, wiring, state, now_s
        self._drawn_kw, self._silent = drawn_kw, silent
        self._possible: dict[str, list[Vector]] = {}
        self.blind: list[str] = []  # the points whose meter is stale
        for point in (GRID, *(circuit.id for circuit in site.circuits if circuit.metered)):
            telemetry = state.meters.get(point)
            if telemetry and telemetry.is_fresh(now_s, site.control.stale_after_seconds):
                self._possible[point] = self._track(point, telemetry)
            else:
                self.blind.append(point)
                if point in state.tracks:
                    meters.forget_trail(state.tracks[point])
        base = None if GRID in self.blind else meters.likeliest_base(state.tracks[GRID])
        self.grid_kw = base[0] if base else None

    def use(self, limit: Limit) -> float:
        return self._use_at(limit.point, limit)

    def _use_at(self, point: str, limit: Limit) -> float:
        site, wiring = self._site, self._wiring
        if point in self._possible:
            return max(limit.use(base) for base in self._possible[point])
        if point == GRID:
            return max(0.0, limit.use(wiring.balanced(site.grid.fallback_load_kw)))
        # No meter would notice that a silent device goes on drawing.
        here = (n for n in self._silent if point in (wiring.points[n][0], site.device[n].converter))
        flows = [self._flow(name) for name in here]
        flows.append(wiring.other_flow(point))
        below = sum(self._use_at(child, limit) for child in wiring.children[point])
        return below + sum(max(0.0, limit.use(flow)) for flow in flows)

    def _track(self, point: str, telemetry: Telemetry) -> list[Vector]:
        """The bases that a meter's readings allow. Limits must hold for each of them."""
        tracks, now_s = self._state.tracks, self._now_s
        track = tracks.get(point) or tracks.setdefault(point, MeterTrack())
        if track.silent != self._silent:
            # A device that drops out of the sum, or joins it, would look like a late meter.
            base = track.base
            meters.forget_trail(track)
            track.base, track.silent = base, list(self._silent)
        meter, meter_s = self._meter_flow(telemetry), telemetry.seen_s
        devices, low, high = self._device_flows(point, meter_s)
        # Offers made after the meter was read say nothing about what it saw.
        is_settling = now_s - meter_s <= _SETTLED_S and not telemetry.is_overtaken
        if meter_s != track.meter_s or is_settling or track.base is None:
            limits = (limit for limit in self._wiring.limits if limit.point == point)
            overloaded = low != high and any(x.use(meter) > x.capacity + 0.1 for x in limits)
            meters.update_base(track, meter, low, high, overloaded)
        if self._site.control.tick_seconds <= _LAG_NEEDS_TICK_S:
            meters.update_lag(track, meter, meter_s, devices, now_s)
        track.meter_s = meter_s
        bases = meters.possible_bases(track)
        evenly = [self._wiring.balanced(base[0]) for base in bases]
        if telemetry.current_a is None:
            return evenly
        # Current taken off the wrong phase would show as room that is not there.
        return bases + evenly if self._has_guessed_phases(point) else bases

    def _meter_flow(self, telemetry: Telemetry) -> Vector:
        voltage_v, power_kw = self._site.grid.voltage_v, telemetry.power_kw
        if (current_a := telemetry.current_a) is None:
            return self._wiring.balanced(power_kw or 0.0)
        if power_kw is None:
            return (sum(current_a) * voltage_v / 1000, *current_a)
        if power_kw < 0 or min(self._drawn_kw.values(), default=0) < 0:
            current_a = meters.signed(current_a, power_kw, voltage_v)
        return (power_kw, *current_a)

    def _device_flows(self, point: str, meter_s: float) -> tuple[Vector, Vector, Vector]:
        """The devices' flow now, and its least and greatest when the meter was read."""
        flows, less, more = [_ZERO], [_ZERO], [_ZERO]
        for name, drawn_kw in self._drawn_kw.items():
            others_kw = self._others_possible_kw(name, drawn_kw, meter_s)
            if (drawn_kw or others_kw) and point in self._wiring.points[name]:
                flows.append(self._flow(name))
                for changes, extreme in ((less, min), (more, max)) if others_kw else ():
                    if change_kw := extreme(drawn_kw, *others_kw) - drawn_kw:
                        per_kw = self._wiring.flow(name, self._phases(name))
                        changes.append(_times(change_kw, per_kw))
        total = _sum(flows)
        return total, _sum([total, *less]), _sum([total, *more])

    def _others_possible_kw(self, name: str, drawn_kw: float, meter_s: float) -> tuple[float, ...]:
        """When the meter was read, a device drew something within `drawn_kw` and these."""
        telemetry, offer = self._state.telemetry[name], self._state.offers.get(name)
        if telemetry.power_s > meter_s and telemetry.previous_kw is not None:
            return (
                -telemetry.previous_kw if name in self._site.sources else telemetry.previous_kw,
            )
        if offer and not offer.answered and telemetry.power_s < meter_s - _TOGETHER_S:
            if name in self._site.sources:
                return (max(offer.power_kw, drawn_kw),)
            return (offer.power_kw, *(offer.passed_kw or ()))
        return ()

    def _has_guessed_phases(self, point: str) -> bool:
        return any(
            drawn_kw > 0
            and (charger := self._site.charger.get(name))
            and point in self._wiring.points[name]
            and not (self._wiring.is_placed(charger) and self._are_phases_seen(name))
            for name, drawn_kw in self._drawn_kw.items()
        )

    def _are_phases_seen(self, name: str) -> bool:
        is_metered = self._state.telemetry[name].current_a is not None
        return is_metered or are_phases_certain(self._site, self._state, self._site.charger[name])

    def _phases(self, name: str) -> int | None:
        charger = self._site.charger.get(name)
        return active_phases(self._state, charger) if charger else None

    def _flow(self, name: str) -> Vector:
        """What a device drew when it last reported."""
        telemetry, device = self._state.telemetry.get(name), self._site.device[name]
        if telemetry is None or not telemetry.power_kw:
            return _ZERO
        assert isinstance(device, WiredDevice)
        drawn_kw = -telemetry.power_kw if name in self._site.sources else telemetry.power_kw
        if not telemetry.current_a or not self._wiring.is_placed(device):
            return _times(drawn_kw, self._wiring.flow(name, self._phases(name)))
        flow = [drawn_kw, 0.0, 0.0, 0.0]
        terminals = self._wiring.terminals(device)
        for phase, current_a in zip(terminals, telemetry.current_a, strict=False):
            flow[1 + phase] = math.copysign(current_a, drawn_kw)
        return tuple(flow)


def _times(factor: float, flow: Vector) -> Vector:
    return (factor * flow[0], factor * flow[1], factor * flow[2], factor * flow[3])


def _sum(flows: list[Vector]) -> Vector:
    return tuple(map(sum, zip(*flows, strict=True)))
