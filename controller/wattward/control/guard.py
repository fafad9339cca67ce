"""The last word on every setpoint: no circuit, phase or operator's limit is ever overbooked.

Devices claim power in order of rank. `fit` shares the room: everyone's minimum first, then the
rest. What relieves a limit (a discharging battery, a car on another phase) counts only as far as
it is measured and will go on. `sequence` then holds each raise back until the cuts that make
room for it have taken effect, counting whatever is offered or still drawn.
"""

import math
from dataclasses import dataclass

from wattward.site.wiring import Loading

_EPSILON = 1e-6
_ROUNDS = 5


@dataclass(slots=True)
class Claim:
    """All powers are positive when drawn. `power_kw` starts as a wish and only moves towards 0."""

    device: str
    loading: Loading
    power_kw: float
    reason: str
    measured_kw: float = 0.0
    offered_kw: float = 0.0
    least_kw: float = 0.0  # off, or at least this in either direction
    step_kw: float = 0.001
    sure_share: float = 1.0  # of a lowered offer: a third, for a car that may have one phase
    fixed: bool = False  # it takes `measured_kw` whatever it is told
    refused: bool = False  # it is fixed, and overloads a limit even with the others cut

    def rounded(self, size_kw: float) -> float:
        """The largest executable size within `size_kw`."""
        if size_kw < self.least_kw - _EPSILON:
            return 0.0
        return max(self.least_kw, math.floor(size_kw / self.step_kw + _EPSILON) * self.step_kw)


def fit(claims: list[Claim], room: list[float], names: list[str]) -> list[float]:
    """Narrow the claims until they fit together. Returns the room that is left."""
    active = [claim for claim in claims if claim.power_kw or claim.fixed]
    for round_ in range(_ROUNDS + 1):
        left = list(room)
        relief = [_sure_kw(claim) if round_ < _ROUNDS else 0.0 for claim in active]
        for claim, sure_kw in zip(active, relief, strict=True):
            for row, share in claim.loading if sure_kw or claim.fixed else ():
                if claim.fixed:
                    left[row] -= share * claim.measured_kw
                elif share * sure_kw < 0:
                    left[row] -= share * sure_kw
        _share([claim for claim in active if not claim.fixed], left, names)
        # A cut may have taken away relief that others were given room for.
        if all(
            abs(_sure_kw(c)) >= abs(kw) - _EPSILON for c, kw in zip(active, relief, strict=True)
        ):
            break
    for claim in active:
        if claim.fixed and any(
            share * claim.power_kw > 0 and left[row] < -_EPSILON for row, share in claim.loading
        ):
            claim.refused = True
    return left


def sequence(claims: list[Claim], room: list[float]) -> None:
    """Hold back raises that would fit only once other devices have followed their cuts."""
    left = list(room)
    active = [c for c in claims if c.power_kw or c.offered_kw or c.measured_kw]
    for claim in active:
        for row, share in claim.loading:
            taken = share * claim.measured_kw
            if not claim.fixed:
                taken = max(taken, share * claim.offered_kw, min(0.0, share * claim.power_kw))
            left[row] -= taken
    for claim in active:
        sign = math.copysign(1, claim.power_kw)
        offered_kw = max(0.0, sign * claim.offered_kw)
        if claim.fixed or abs(claim.power_kw) <= offered_kw + _EPSILON:
            continue
        held_kw = max(offered_kw, sign * claim.measured_kw)
        most_kw, _ = _most_kw(claim, sign, left)
        size_kw = claim.rounded(min(abs(claim.power_kw), max(offered_kw, held_kw + most_kw)))
        if size_kw < abs(claim.power_kw) - _EPSILON:
            claim.power_kw, claim.reason = sign * size_kw, "waiting for others to make room"
        _take(claim, sign * max(0.0, size_kw - held_kw), left)


def _share(claims: list[Claim], left: list[float], names: list[str]) -> None:
    for claim in claims:
        if claim.least_kw and claim.power_kw:
            sign = math.copysign(1, claim.power_kw)
            most_kw, row = _most_kw(claim, sign, left)
            if most_kw < claim.least_kw - _EPSILON:
                claim.power_kw, claim.reason = 0.0, f"held by {names[row]}"
            else:
                _take(claim, sign * claim.least_kw, left)
    for claim in claims:
        if claim.power_kw:
            sign = math.copysign(1, claim.power_kw)
            most_kw, row = _most_kw(claim, sign, left)
            most_kw = claim.least_kw + max(0.0, most_kw)
            if most_kw < abs(claim.power_kw) - _EPSILON:
                claim.reason = f"held by {names[row]}"
            size_kw = claim.rounded(min(abs(claim.power_kw), most_kw))
            claim.power_kw = sign * size_kw
            _take(claim, sign * max(0.0, size_kw - claim.least_kw), left)


def _sure_kw(claim: Claim) -> float:
    """The part of a claim that flows now and will go on flowing."""
    if claim.power_kw > 0:
        share = claim.sure_share if claim.power_kw < claim.offered_kw - _EPSILON else 1.0
        return min(share * claim.power_kw, max(0.0, claim.measured_kw))
    return max(claim.power_kw, min(0.0, claim.measured_kw))


def _most_kw(claim: Claim, sign: float, left: list[float]) -> tuple[float, int]:
    """How much more fits in a direction, and the limit that decides it."""
    most_kw, tightest = math.inf, 0
    for row, share in claim.loading:
        if (taken := share * sign) > 0 and (fits_kw := left[row] / taken) < most_kw:
            most_kw, tightest = fits_kw, row
    return most_kw, tightest


def _take(claim: Claim, power_kw: float, left: list[float]) -> None:
    for row, share in claim.loading:
        if share * power_kw > 0:
            left[row] -= share * power_kw
