"""From what a local clock showed to seconds since 1970, across clock changes."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from wattward.errors import InputError, did_you_mean
from wattward.series.clock import DAY_S, QUARTER_S
from wattward.series.files.source import quoted
from wattward.series.files.stamps import Stamps, offset_of
from wattward.series.files.table import Table
from wattward.series.slots import Bools, Floats

# In a heading, these stand for a region's clock with its summer time.
_REGIONS = {
    "CES?T|MES?Z": "Europe/Brussels",
    "EES?T": "Europe/Helsinki",
    "WET|BST": "Europe/London",
}


def zone_named(name: str) -> tzinfo:
    """The zone that `--timezone` names: 'Europe/Oslo', or a fixed offset such as 'UTC+1'."""
    names = {known.lower(): known for known in sorted(available_timezones())}
    if name.lower() in names and not re.match(r"(?i)gmt[-+]", name):
        return ZoneInfo(names[name.lower()])
    if np.isnan(offset_s := offset_of(name)):
        hint = did_you_mean(name, names)
        raise InputError(f"--timezone: {quoted(name)} is not a time zone. {hint}")
    return timezone(timedelta(seconds=offset_s))


def zone_of(table: Table, heading: str, stamps: Stamps) -> tzinfo:
    """The zone of the times that have no offset of their own."""
    source, hints = table.source, table.source.hints
    local = np.flatnonzero(np.isnan(stamps.offset_s) & ~np.isnan(stamps.wall_s))
    if not len(local):
        return UTC
    stated = _zone_in(heading) or _zone_in_preamble(table)
    if hints.zone:
        if stated and str(stated) != str(hints.zone):
            source.note(f"times are read in {hints.zone} as asked, though the file says {stated}.")
        return hints.zone
    if stated:
        source.note(f"times are in {stated}, as the header says.")
        return stated
    if hints.site_zone:
        source.note(f"times have no zone; read in the site's, {hints.site_zone}.")
        return hints.site_zone
    message = "times have no zone. Name it with --timezone, such as Europe/Berlin or UTC."
    message += " With --into, a site.yaml in that folder also gives it."
    raise source.error(message, table.lines[local[0]])


def instants(stamps: Stamps, zone: tzinfo) -> tuple[Floats, Floats]:
    """Each time by the offset before a clock change, and by the offset after it.

    Mostly the two are equal. The first is the smaller in the hour that repeats, and the larger in
    the hour that is skipped.
    """
    before_s, after_s = stamps.offset_s.copy(), stamps.offset_s.copy()
    local = np.isnan(stamps.offset_s) & ~np.isnan(stamps.wall_s)
    for fold, offsets_s in enumerate((before_s, after_s)):
        offsets_s[local] = _offsets_s(stamps.wall_s[local], zone, fold)
    return stamps.wall_s - before_s, stamps.wall_s - after_s


def in_row_order(stamps: Stamps, zone: tzinfo) -> Floats:
    """For rows that run forwards in time. NaN where the clock never showed the time."""
    before_s, after_s = instants(stamps, zone)
    times_s = np.where(before_s > after_s, np.nan, before_s)
    repeated = np.flatnonzero(before_s < after_s)
    second = repeated[_is_second_pass(stamps.wall_s[repeated])]
    times_s[second] = after_s[second]
    return times_s


def _is_second_pass(wall_s: Floats) -> Bools:
    """A time seen before is in the second pass, as is a lone one after the clock went back."""
    _, first, index, count = np.unique(
        wall_s, return_index=True, return_inverse=True, return_counts=True
    )
    went_back = wall_s < np.maximum.accumulate(wall_s)
    return np.where(count[index] > 1, first[index] != np.arange(len(wall_s)), went_back)


def _offsets_s(wall_s: Floats, zone: tzinfo, fold: int) -> Floats:
    def look_up(times_s: Floats) -> Floats:
        distinct, index = np.unique(times_s, return_inverse=True)
        moments = (datetime.fromtimestamp(t, UTC).replace(tzinfo=zone, fold=fold) for t in distinct)
        return np.array([(m.utcoffset() or timedelta()).total_seconds() for m in moments])[index]

    # Only the days on which the clock changes need more than a look at their ends.
    midnight_s = wall_s // DAY_S * DAY_S
    offsets_s = look_up(midnight_s - QUARTER_S)
    changing = offsets_s != look_up(midnight_s + DAY_S)
    offsets_s[changing] = look_up(wall_s[changing] // QUARTER_S * QUARTER_S)
    return offsets_s


def _zone_in_preamble(table: Table) -> tzinfo | None:
    text = " ".join(table.preamble)
    said = re.search(r"(?i)(time ?zone|zeitzone|tijdzone|fuseau|all times)(.{0,50})", text)
    return _zone_in(said[2]) if said else None


def _zone_in(text: str) -> tzinfo | None:
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+", text):
        if name in available_timezones():
            return ZoneInfo(name)
    text = text.upper().replace("_", " ")
    for abbreviations, name in _REGIONS.items():
        if re.search(rf"\b({abbreviations})\b", text):
            return ZoneInfo(name)
    fixed = re.search(r"(UTC|GMT)( ?[-+]\d\d?(:?\d\d)?)?\b", text)
    if fixed and not np.isnan(offset_s := offset_of(fixed[0])):
        return timezone(timedelta(seconds=offset_s))
    return None
