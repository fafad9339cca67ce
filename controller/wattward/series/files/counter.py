"""Energy from a meter's running total, which dips, spikes and is reset."""

import numpy as np

from wattward.series.clock import DAY_S, HOUR_S, iso
from wattward.series.files.source import Source, counted, duration_text, listed
from wattward.series.slots import Bools, Floats

_LOOK_AHEAD = 2000  # readings within which a dip must recover
_LONG_SILENCE_S = 6 * HOUR_S


def is_counter(source: Source, values_kwh: Floats) -> bool:
    """A total nearly always rises, and by little compared with where it stands."""
    known = values_kwh[~np.isnan(values_kwh)]
    changes = np.diff(known)
    rises, falls = changes[changes > 0], int((changes < 0).sum())
    if len(rises) < max(2, 4 * falls):
        return False
    stands_high = np.median(known) > 30 * np.median(rises)
    if stands_high and len(rises) >= 9 * falls:
        source.note("the values are a meter's running total; if not, give --no-counter.")
        return True
    if stands_high or len(rises) >= 12:
        message = "the values mostly rise, so they may be a meter's running total."
        raise source.error(f"{message} Give --counter if so, and --no-counter if not.")
    return False


def energy_used(source: Source, times_s: Floats, readings_kwh: Floats) -> tuple[Floats, Floats]:
    """The times of the sound readings, and the energy since the first of them."""
    known = ~np.isnan(readings_kwh)
    times_s, readings_kwh = times_s[known], readings_kwh[known]
    if len(times_s) < 2:
        raise source.error("a counter needs at least two readings. Export a longer period.")
    if (np.diff(readings_kwh) < 0).sum() > 2 + len(times_s) / 4:
        raise source.error("the values fall too often to be a counter. Give --no-counter.")
    sound = _sound_readings(times_s, readings_kwh)
    if not sound.all():
        count, when = counted(int((~sound).sum()), "reading"), _when(times_s[~sound])
        source.note(f"left out {count} in a dip or spike of the counter ({when}).")
    times_s, readings_kwh = times_s[sound], readings_kwh[sound]
    used_kwh = np.diff(readings_kwh)
    if (resets := used_kwh < 0).any():
        # After a reset the reading is what was used since; a new meter may start anywhere.
        fresh_kwh = readings_kwh[1:][resets]
        used_kwh[resets] = np.where(fresh_kwh <= 2 * used_kwh.max(), fresh_kwh.clip(0), 0)
        count, when = counted(int(resets.sum()), "reset"), _when(times_s[1:][resets])
        source.note(f"{count} of the counter ({when}).")
    _report_silences(source, times_s)
    return times_s, np.append(0.0, used_kwh.cumsum())


def _when(times_s: Floats) -> str:
    return listed([iso(time_s) for time_s in times_s], 3)


def _sound_readings(times_s: Floats, readings: Floats) -> Bools:
    sound = np.ones(len(readings), dtype=bool)
    for fall in (np.flatnonzero(np.diff(readings) < 0) + 1).tolist():
        if not sound[fall]:
            continue
        if fall >= 2 and sound[fall - 2] and 0 < readings[fall - 2] <= readings[fall]:
            sound[fall - 1] = False
        else:
            sound[fall : fall + _dip_length(times_s, readings, fall)] = False
    return sound


def _dip_length(times_s: Floats, readings: Floats, fall: int) -> int:
    """0 for a reset. A dip is shallow or jumps back; after a reset the counter climbs."""
    level, depth = readings[fall - 1], readings[fall - 1] - readings[fall]
    length = int((readings[fall : fall + _LOOK_AHEAD] >= level).argmax())
    back = fall + length
    jumps_back = readings[back - 1] - readings[fall] < depth / 10
    is_shallow = depth < level / 100 and times_s[back] - times_s[fall] <= DAY_S
    return length if jumps_back or is_shallow else 0


def _report_silences(source: Source, times_s: Floats) -> None:
    distances_s = np.diff(times_s)
    usual_s = float(np.median(distances_s))
    least_s = 1.5 * usual_s if (distances_s == usual_s).mean() > 0.5 else _LONG_SILENCE_S
    if count := int((distances_s > max(least_s, 1.5 * usual_s)).sum()):
        longest = distances_s.argmax()
        source.note(
            f"{counted(count, 'gap')} between readings, the longest of "
            f"{duration_text(distances_s[longest])} from {iso(times_s[longest])}; "
            "the energy counted across each is spread evenly over it."
        )
