"""Estimates the base: what flows through a meter beyond the controlled devices.

The base is the meter less the devices, but the two are never read at the same moment. Taking
the difference naively counts a change twice, and the loop oscillates. So:

- A device whose reading is older or newer than the meter's gives a range, not a value. The base
  stays where it was for as long as that range can explain the meter.
- A meter may be late throughout. Each lag from 0 to 90 s gives a base; the right one is the
  smoothest, since only it does not jump when a device changes.
"""

from itertools import product

import numpy as np

from wattward.control.events import Currents
from wattward.control.state import NEVER, MeterTrack
from wattward.site.wiring import Vector

_LAGS_S = np.arange(91.0)
_JUMP_KW = 1.0  # no single jump counts for more than this
_FORGETTING = 0.995  # per reading that tells lags apart
_LIKELY, _PROVEN = 0.5, 1.5  # jumps explained
_EDGE_S = 2.0


def signed(current_a: Currents, power_kw: float, voltage_v: float) -> Currents:
    """Most meters give no direction per phase. A phase feeds in only if the total proves it."""
    if min(current_a) < 0:
        return current_a
    total_a = 1000 * power_kw / voltage_v
    errors = {
        signs: abs(sum(s * a for s, a in zip(signs, current_a, strict=True)) - total_a)
        for signs in product((1, -1), repeat=3)
    }
    margin_a = min(errors.values()) + 0.1 * sum(current_a) + 1
    fits = [signs for signs, error in errors.items() if error <= margin_a]
    a, b, c = (current_a[k] * max(signs[k] for signs in fits) for k in range(3))
    return a, b, c


def update_base(
    track: MeterTrack, meter: Vector, low: Vector, high: Vector, overloaded: bool
) -> None:
    """`low` and `high` bound the devices' flow at the moment the meter was read."""
    if overloaded:
        # Assume the worst: what the devices may not yet draw is someone else's.
        track.base = tuple(
            m - (lo if m > 0 else hi) for m, lo, hi in zip(meter, low, high, strict=True)
        )
    else:
        track.base = _nearest(track.base, meter, low, high)


def update_lag(
    track: MeterTrack, meter: Vector, meter_s: float, devices: Vector, now_s: float
) -> None:
    """Call every cycle, after `update_base`."""
    trail = track.trail
    if not trail or trail[-1][1:] != devices:
        trail.append((now_s, *devices))
    while len(trail) > 1 and trail[1][0] < now_s - _LAGS_S[-1] - 2 * _EDGE_S:
        del trail[0]
    if meter_s == track.meter_s or track.base is None:
        return
    table = np.array(trail)

    def rows_at(times_s: np.ndarray) -> np.ndarray:
        return (table[:, 0].searchsorted(times_s, side="right") - 1).clip(min=0)

    bases_kw = meter[0] - table[rows_at(meter_s - _LAGS_S), 1]
    bases_kw[0] = track.base[0]
    jumps = np.abs(bases_kw - (track.bases_kw or bases_kw)).clip(max=_JUMP_KW)
    roughness = np.array(track.roughness or 0 * jumps)
    if np.ptp(jumps) > 0.1 * _JUMP_KW:
        roughness = _FORGETTING * (roughness - roughness.min()) + jumps
    track.bases_kw, track.roughness = bases_kw.tolist(), roughness.tolist()
    if _evidence(track) < _LIKELY:
        track.lagged_base = None
        return
    first, last = rows_at(meter_s - roughness.argmin() + np.array([-_EDGE_S, _EDGE_S]))
    then = table[first : last + 1, 1:]
    low, high = tuple(then.min(axis=0).tolist()), tuple(then.max(axis=0).tolist())
    track.lagged_base = _nearest(track.lagged_base, meter, low, high)


def forget_trail(track: MeterTrack) -> None:
    """Start from the next reading. What has been learnt about the lag is kept."""
    track.trail, track.bases_kw, track.base, track.lagged_base = [], [], None, None
    track.meter_s = NEVER


def likeliest_base(track: MeterTrack) -> Vector | None:
    return track.lagged_base or track.base


def possible_bases(track: MeterTrack) -> list[Vector]:
    """Limits must hold for each of these."""
    if track.lagged_base and _evidence(track) >= _PROVEN:
        return [track.lagged_base]
    return [base for base in (track.base, track.lagged_base) if base]


def _evidence(track: MeterTrack) -> float:
    return (track.roughness[0] - min(track.roughness)) / _JUMP_KW


def _nearest(before: Vector | None, meter: Vector, low: Vector, high: Vector) -> Vector:
    return tuple(
        min(max(before[k] if before else np.inf, meter[k] - high[k]), meter[k] - low[k])
        for k in range(4)
    )
