"""Spellings of time, zones, clock changes, steps and counters."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from wattward.errors import InputError
from wattward.series.clock import iso

OSLO = "Europe/Oslo"
CHANGES = [datetime(2024, 3, 30, 22, tzinfo=UTC), datetime(2024, 10, 26, 22, tzinfo=UTC)]


def table(heading, times, values):
    return "\n".join([heading, *(f'"{t}",{v}' for t, v in zip(times, values, strict=True))])


def hourly(heading, values):
    return table(heading, [CHANGES[0] + timedelta(hours=i) for i in range(len(values))], values)


def on_the_wall(moment):
    return moment.astimezone(ZoneInfo(OSLO)).replace(tzinfo=None)


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda t, pattern=pattern: t.strftime(pattern)
            for pattern in (
                "%Y-%m-%dT%H:%M:%S.000Z",
                "%Y/%m/%d %H:%M",
                "%Y%m%dT%H%M%SZ",
                "%d.%m.%y %H:%M",
                "%d/%m/%Y %Hh%M",
                "%m/%d/%Y %I:%M:%S %p",
                "%a, %d %b %Y %H:%M:%S GMT",
                "%B %d, %Y %I:%M %p",
                "%d-%b-%y %H:%M",
                "%d. März %Y %H:%M",
                "%d.%m.%Y %H:%M - 00:00",
            )
        ),
        lambda t: t.astimezone(ZoneInfo("Asia/Kolkata")).isoformat(),
        lambda t: f"{on_the_wall(t)} (CET)",
        lambda t: int(t.timestamp()),
        lambda t: int(t.timestamp() * 1000),
        lambda t: t.timestamp() / 86400 + 25569,
    ],
)
def test_spellings_of_time(read, spell):
    times = [datetime(2024, 3, 14, hour, tzinfo=UTC) for hour in (11, 12, 13)]
    series, _ = read(table("time,kW", map(spell, times), [1, 2, 3]))
    assert series.edges_s[:-1].tolist() == [time.timestamp() for time in times]


def test_day_or_month_first_is_shown_by_the_file_or_asked_for(read):
    one_day = table("time,kW", ["03/04/2024 10:00", "03/04/2024 11:00"], [1, 2])
    with pytest.raises(InputError, match=r":2: .*--date-order"):
        read(one_day)
    overnight = table("time,kW", ["03/04/2024 23:00", "03/05/2024 00:00"], [1, 2])
    for series, _ in (
        read(one_day, date_order="mdy"),
        read(one_day.replace("time", "time (MM/DD/YYYY)")),
        read(overnight),
    ):
        assert iso(series.edges_s[0]).startswith("2024-03-04")


def test_a_zone_is_never_assumed(read):
    text = table("time,kW", ["2024-07-01 10:00", "2024-07-01 11:00"], [1, 2])
    with pytest.raises(InputError, match="--timezone"):
        read(text, zone=None)
    for series, _ in (
        read(text, zone="europe/oslo"),
        read(text, zone="UTC+2"),
        read(text.replace("time", "time (CET/CEST)"), zone=None),
        read(f"Time zone: Europe/Oslo\n{text}", zone=None),
    ):
        assert iso(series.edges_s[0]) == "2024-07-01T08:00:00Z"


@pytest.mark.parametrize("start", CHANGES)
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("label", ["start", "end by the earlier clock", "end by its own clock"])
def test_clock_changes(read, start, direction, label):
    step = timedelta(minutes=15)
    spell = {
        "start": on_the_wall,
        "end by the earlier clock": lambda time: on_the_wall(time) + step,
        "end by its own clock": lambda time: on_the_wall(time + step),
    }[label]
    times = [spell(start + i * step) for i in range(24)]
    text = table("time,kW", times[::direction], range(1, 25)[::direction])
    series, _ = read(text, zone=OSLO, label="end" if "own" in label else None)
    assert series.edges_s[0] == start.timestamp()
    assert series.values.tolist() == list(range(1, 25))


def test_a_day_of_25_numbered_hours(read):
    text = "date,hour,kW\n" + "".join(f"2024-10-27,{n},{n}\n" for n in range(1, 26))
    series, _ = read(text + "2024-10-28,1,26\n", zone=OSLO)
    assert series.values.tolist() == list(range(1, 27))


def test_the_skipped_hour_may_be_padded_but_not_used(read):
    times = [f"2024-03-31 0{hour}:00" for hour in (1, 2, 3)]
    assert read(table("start,kW", times, [1, "", 3]), zone=OSLO)[0].values.tolist() == [1, 3]
    with pytest.raises(InputError, match=r":3: .*does not exist.*--timezone UTC"):
        read(table("start,kW", times, [1, 2, 3]), zone=OSLO)


def test_absent_rows_are_reported_gaps(read):
    times = [f"2024-03-14 {clock}" for clock in ("10:00", "10:30", "11:00", "12:00")]
    series, notes = read(table("time,kWh", times, [1, 3, 2, 1]))
    np.testing.assert_array_equal(series.values, [2, 6, 4, np.nan, 2])
    assert "1 gap of 30 min from 2024-03-14T11:30:00Z" in notes


def test_a_change_of_step_keeps_the_energy(read):
    minutes = [*range(0, 480, 60), *range(480, 600, 15)]
    times = [CHANGES[0] + timedelta(minutes=minute) for minute in minutes]
    assert read(table("time,kWh", times, [1] * 16))[0].values.tolist() == [1] * 32 + [4] * 8


def test_power_logged_on_change_is_held_but_not_for_ever(read):
    clocks = ["10:00", "10:05", "10:15", "10:22", "10:30", "18:00"]
    series, _ = read(table("time,kW", [f"2024-03-14 {c}" for c in clocks], [3, 6, 2, 2, 1, 7]))
    assert series.values[[0, 1, -1]] == pytest.approx([5, 2, 7])
    assert np.isnan(series.values[2:-1]).all()


@pytest.mark.parametrize(
    ("readings", "expected", "note"),
    [
        ([500, 501, 0, 503, 504], [1, 1, 1, 1], "dip or spike"),
        ([500, 501, 360, 360, 504], [1, 1, 1, 1], "dip or spike"),
        ([500, 501, 9999, 503, 504], [1, 1, 1, 1], "dip or spike"),
        ([500, 502, 1, 3, 4], [2, 1, 2, 1], "1 reset"),
        ([500, 502, 300, 302, 303], [2, 0, 2, 1], "1 reset"),
        ([0, 2, 4, 0, 1, 3, 5], [2, 2, 0, 1, 2, 2], "1 reset"),
        ([500, 501, "unavailable", 505, 506], [1, 2, 2, 1], "spread evenly"),
    ],
)
def test_counters(read, readings, expected, note):
    series, notes = read(hourly("time,kWh", readings), counter=True)
    assert series.values.tolist() == expected
    assert note in notes


def test_a_counter_is_recognised_only_where_it_is_clear(read):
    assert read(hourly("time,Wh", [900_000, 901_000, 903_000]))[0].values.tolist() == [1, 2]
    rising = hourly("time,kWh", range(20))
    with pytest.raises(InputError, match="--counter"):
        read(rising)
    assert read(rising, counter=False)[0].values.tolist() == list(range(20))
