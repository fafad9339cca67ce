"""Fills the gaps in a case: short ones by a straight line, long ones from like days."""

from zoneinfo import ZoneInfo

import numpy as np

from wattward.series.clock import DAY_S, HOUR_S, iso, wall_s, weekday
from wattward.series.files.source import Source, counted, duration_text
from wattward.series.slots import Bools, Floats, Ints

SHORT_GAP_S = 2 * HOUR_S
LIKE_DAYS = 4


def describe_gaps(edges_s: Floats, missing: Bools) -> str:
    firsts, stops = _runs(missing)
    lengths_s = edges_s[stops] - edges_s[firsts]
    start = iso(edges_s[firsts[lengths_s.argmax()]])
    longest = f"{duration_text(lengths_s.max())} from {start}"
    if len(firsts) == 1:
        return f"1 gap of {longest}"
    total = duration_text(lengths_s.sum())
    return f"{counted(len(firsts), 'gap')} of {total} in all, the longest {longest}"


def filled(source: Source, name: str, edges_s: Floats, values: Floats, zone: ZoneInfo) -> Floats:
    """`values`, of which at least one is known, without NaN."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    starts_s, result = edges_s[:-1], values.copy()
    in_long_gap = np.zeros(len(values), dtype=bool)
    for first, stop in zip(*_runs(missing), strict=True):
        in_long_gap[first:stop] = edges_s[stop] - edges_s[first] > SHORT_GAP_S
    if in_long_gap.any():
        # People and markets keep the week and the local clock. The weather keeps neither.
        is_weather = name in ("pv_kw", "wind_kw", "outdoor_c")
        clock_s = starts_s if is_weather else wall_s(starts_s, zone)
        kinds = np.zeros(len(values), dtype=bool) if is_weather else weekday(clock_s) >= 5
        for day_kinds in (kinds, np.zeros_like(kinds)):
            wanted = in_long_gap & np.isnan(result)
            result[wanted] = _from_like_days(clock_s, day_kinds, values, wanted)
    rest = np.isnan(result)
    result[rest] = np.interp(starts_s[rest], starts_s[~rest], result[~rest])
    for rows, how in ((rest, "interpolated"), (missing & ~rest, "filled from like days")):
        if rows.any():
            source.note(f"{name}: {describe_gaps(edges_s, rows)}, {how}.")
    return result


def _runs(missing: Bools) -> tuple[Ints, Ints]:
    changes = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    return changes[::2], changes[1::2]


def _from_like_days(clock_s: Floats, day_kinds: Bools, values: Floats, wanted: Bools) -> Floats:
    """The mean at the same time of day on the nearest days of the same kind; NaN if none."""
    slots = clock_s % DAY_S + DAY_S * day_kinds
    # Sorted by slot and then by day, a row's nearest like days are its neighbours.
    places = slots * 1e6 + clock_s // DAY_S
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(places[known])]
    around = places[known].searchsorted(places[wanted])[:, None]
    around = around + np.arange(-LIKE_DAYS // 2, LIKE_DAYS // 2)
    donors = known[around.clip(0, len(known) - 1)]
    is_like = (around >= 0) & (around < len(known)) & (slots[donors] == slots[wanted][:, None])
    count = is_like.sum(axis=1)
    means: Floats = (values[donors] * is_like).sum(axis=1) / np.where(count, count, np.nan)
    return means
