"""Dates and times as people and programs spell them."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np

from wattward.series.clock import DAY_S, HOUR_S
from wattward.series.files.source import DateOrder, Source, quoted
from wattward.series.files.words import plain
from wattward.series.slots import Floats

# Only abbreviations that mean one offset wherever they are used.
OFFSETS_H = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6},
    **{"PST": -8, "PDT": -7, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "JST": 9},
}
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "ma[yijg]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckt]t", "nov", "de[czs]|dic"),
)
_NAME = r"[^\W\d_]{3,10}\.?"
_DATE = (
    r"\d{4}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)|20\d\d[01]\d[0-3]\d"
    rf"|\d\d?\.?[-/ ]?{_NAME}[-/ ]?(?:\d{{4}}|\d\d)|{_NAME} \d\d?(?:st|nd|rd|th)?,? \d{{4}}"
)
_CLOCK = r"\d\d?[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:\s?[ap]\.?m\.?)?|\d\d?\s?[ap]m"
_ZONE = r"(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?|[A-Z]{1,4}"
_STAMP = re.compile(
    rf"(?:{_NAME},? )??({_DATE})"
    rf"(?:(?:T|_|,?\s+(?:at |- )?)?({_CLOCK}|\d{{4}}(?:\d\d)?)(?: Uhr)?\s*\(?({_ZONE})?\)?)?"
    r"(?:\s+(?:[-\u2013]|to|bis)\s+\d.*|/\d{4}-.*|\[[\w/]+\])?",  # an interval's end, or a zone
    re.IGNORECASE,
)
_CLOCK_CELL = re.compile(
    rf"((?=\d+\s?[:hap])(?:{_CLOCK}))(?: Uhr)?(?:\s*[-\u2013]\s*(?:{_CLOCK}))?", re.IGNORECASE
)
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_YEARS = range(1971, 2200)
_SPREADSHEET_EPOCH_DAYS = 25569


@dataclass(frozen=True)
class Stamps:
    """What a clock showed, as seconds since its own 1970, and its offset. NaN is not stated."""

    wall_s: Floats
    offset_s: Floats


def is_stamp(text: str) -> bool:
    """Whether a cell is a date, with or without a time, or an interval that begins with one."""
    match = _STAMP.fullmatch(text) if len(text) < 100 else None
    return match is not None and not all(math.isnan(_day_s(match[1], o)) for o in ("dmy", "mdy"))


def has_clock(text: str) -> bool:
    return bool((match := _STAMP.fullmatch(text)) and match[2])


def clock_in(text: str) -> str | None:
    """The time of day in a cell without a date; the first, if it holds an interval."""
    if hours := re.fullmatch(r"([0-2]\d)\s[-\u2013]\s[0-2]\d", text):
        return f"{hours[1]}:00"
    return match[1] if (match := _CLOCK_CELL.fullmatch(text)) else None


def is_serial(text: str) -> bool:
    """Whether a cell could be a Unix time or a spreadsheet's day number."""
    return bool(re.fullmatch(r"(1\d{9}(\d{3}){0,3}|[3-6]\d{4})([.,]\d+)?", text))


def read_stamps(source: Source, cells: Sequence[str], lines: Sequence[int], heading: str) -> Stamps:
    """Cells without a digit give NaN. Any other that is not a time raises `InputError`."""
    if all(is_serial(cell) for cell in cells if cell):
        return _from_serials(cells)
    parts = [m.groups("") if (m := _STAMP.fullmatch(cell)) else ("", "", "") for cell in cells]
    days, clocks, zones = zip(*parts, strict=True)
    order = source.hints.date_order or _order_in(heading)
    order = order or _date_order(source, set(days), has_hours=len(set(clocks)) > 1)
    if order is None:
        row = next(i for i, day in enumerate(days) if day)
        message = (
            f"{quoted(days[row])} can be day first or month first. Write dates as 2024-01-31, "
            "or import the file with --date-order dmy or --date-order mdy."
        )
        raise source.error(message, lines[row])
    wall_s = _each(lambda day: _day_s(day, order), days) + _each(_clock_s, clocks)
    offset_s = _each(offset_of, zones)
    wall_s[np.isnan(offset_s) & np.array(zones, dtype=bool)] = np.nan
    for row in np.flatnonzero(np.isnan(wall_s)).tolist():
        if re.search(r"\d", cells[row]):
            message = f"{quoted(cells[row])} is not a time. Write it as 2024-01-31 13:00+01:00."
            raise source.error(message, lines[row])
    return Stamps(wall_s, offset_s)


def offset_of(zone: str) -> float:
    """Seconds east of UTC for 'Z', '+01:00', 'UTC-8' or 'CEST'; NaN for anything else."""
    match = re.fullmatch(r"(?:UTC|GMT)? ?([-+])(1[0-4]|0?\d)(?::?([0-5]\d))?", zone.upper())
    if match:
        return float(f"{match[1]}1") * (int(match[2]) * HOUR_S + int(match[3] or 0) * 60)
    return OFFSETS_H.get(zone.upper(), math.nan) * HOUR_S


def _each(read: Callable[[str], float], texts: Iterable[str]) -> Floats:
    """A year has few distinct days and times of day, so each is read once."""
    return np.fromiter(map(cache(read), texts), float)


def _from_serials(cells: Sequence[str]) -> Stamps:
    numbers = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
    is_unix = numbers > 1e8
    unix_s = numbers / 1000 ** np.round((np.log10(numbers) - 9) / 3)  # from ms, µs or ns
    wall_s = np.where(is_unix, unix_s, np.round((numbers - _SPREADSHEET_EPOCH_DAYS) * DAY_S))
    return Stamps(wall_s, np.where(is_unix, 0.0, np.nan))


def _order_in(heading: str) -> DateOrder | None:
    pattern = re.search(r"(?i)\b(dd?|tt|mm?)[-/.](dd?|mm?)[-/.](yy|jj)", heading)
    return None if pattern is None else "mdy" if pattern[1][0] in "mM" else "dmy"


def _date_order(source: Source, days: set[str], has_hours: bool) -> DateOrder | None:
    """The order that makes more dates valid, or else makes the days follow one another."""
    days = days - {""}
    dmy, mdy = (np.array([_day_s(day, order) for day in days]) for order in ("dmy", "mdy"))
    if np.array_equal(dmy, mdy, equal_nan=True):
        return "dmy"
    lead = int(np.isnan(mdy).sum() - np.isnan(dmy).sum())
    if not lead and all("." in day for day in days):
        lead = 1  # nobody writes the month first with dots
    if not lead and has_hours:
        lead = _has_next_days(dmy) - _has_next_days(mdy)
    if not lead and (period_s := source.hints.period_s):
        lead = _days_within(dmy, *period_s) - _days_within(mdy, *period_s)
    if not lead:
        return None
    source.note(f"dates are {'day' if lead > 0 else 'month'} first.")
    return "dmy" if lead > 0 else "mdy"


def _days_within(days_s: Floats, start_s: float, end_s: float) -> int:
    return int(((days_s > start_s - 2 * DAY_S) & (days_s < end_s + DAY_S)).sum())


def _has_next_days(days_s: Floats) -> bool:
    steps_s = np.diff(np.unique(days_s))
    return len(steps_s) > 0 and bool((steps_s == DAY_S).all())


def _day_s(text: str, order: str) -> float:
    numbers = re.findall(r"\d+", text)
    try:
        if name := re.search(_NAME, text):
            word = plain(name[0])
            month = [bool(re.match(prefix, word)) for prefix in _MONTHS].index(True) + 1
            day, year = map(int, numbers)
        elif len(numbers) == 1:
            year, month, day = int(text[:4]), int(text[4:6]), int(text[6:])
        else:
            first, second, third = map(int, numbers)
            if len(numbers[0]) == 4:
                year, month, day = first, second, third
            else:
                day, month = (first, second) if order == "dmy" else (second, first)
                year = third
        moment = date(year + 2000 if year < 100 else year, month, day)
    except ValueError:
        return math.nan
    return (moment.toordinal() - _EPOCH_DAY) * DAY_S if moment.year in _YEARS else math.nan


def _clock_s(text: str) -> float:
    match = re.match(r"(\d\d?)[:.h]?(\d\d)?[:.]?(\d\d(?:[.,]\d+)?)?\s?([ap]?)", text.lower())
    if not match:
        return 0.0
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in match.groups()[:3])
    if match[4] and hour <= 12:
        hour = hour % 12 + 12 * (match[4] == "p")
    clock_s = hour * HOUR_S + minute * 60 + second
    return clock_s if minute < 60 and second < 61 and clock_s <= DAY_S else math.nan
