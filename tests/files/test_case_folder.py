import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from wattward.errors import InputError
from wattward.series.case_folder import load_case


def edit(path, change):
    changed = change(path.read_text(encoding="utf-8"))
    path.write_bytes(changed if isinstance(changed, bytes) else changed.encode())


def contents(case):
    return case.edges_s.tolist(), {k: v.tolist() for k, v in case.columns.items()}, case.stays


def respelt(pattern):
    def local(match):
        return (datetime.fromisoformat(match[0]) + timedelta(hours=1)).strftime(pattern)

    return lambda text: re.sub(r"2024\S{15}Z", local, text)


def write_hours(case, loads):
    monday = datetime(2024, 1, 7, 23, tzinfo=UTC)
    rows = (f"{monday + timedelta(hours=i)},{kw},0,0.3\n" for i, kw in enumerate(loads))
    (case / "series.csv").write_text("time,load_kw,pv_kw,buy_price\n" + "".join(rows))


def test_a_clean_case_is_read_exactly_and_without_notes(case):
    loaded = load_case(case)
    assert np.diff(loaded.edges_s).tolist() == [1800] * 4
    assert loaded.columns["buy_price"].tolist() == [0.31, 0.1 + 0.2, -0.05, 0.28]
    assert [(stay.charger, stay.driver) for stay in loaded.stays] == [("left", "Zoë"), ("01", None)]
    assert loaded.notes == ()


RESAVED = {
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "capitals": lambda text: text.upper().replace("ZOË", "Zoë"),
    "header in words": lambda text: re.sub(r"_(kwh?)", r" (\1)", text).replace("_", " "),
    "leading zero lost": lambda text: text.replace("\n01,", "\n1,"),
    "local, day first": respelt("%d.%m.%Y %H:%M"),
    "local, month first": respelt("%m/%d/%Y %I:%M %p"),
    "title and empty rows": lambda text: "My house,,,\n\n" + text.replace("\n", "\n,,,\n"),
}


@pytest.mark.parametrize("change", RESAVED.values(), ids=RESAVED)
def test_saving_again_changes_nothing(case, change):
    expected = contents(load_case(case))
    edit(case / "series.csv", change)
    edit(case / "sessions.csv", change)
    assert contents(load_case(case)) == expected


def test_dates_of_stays_on_one_day_follow_the_series(case):
    stay = "charger,arrival,departure,energy_kwh\nleft,03/04/2024 23:00,03/04/2024 23:30,1\n"
    (case / "sessions.csv").write_text(stay)
    loaded = load_case(case)
    assert loaded.stays[0].arrival_s == loaded.edges_s[0]


def test_short_gaps_are_interpolated(case):
    edit(
        case / "series.csv",
        lambda text: re.sub(r".*T22:30.*\n", "", text + "2024-03-05 01:00,1,0,1"),
    )
    loaded = load_case(case)
    assert loaded.columns["pv_kw"][:3] == pytest.approx([0, 0.1, 0.2])
    assert any("pv_kw: 1 gap of 30 min" in n and "interpolated" in n for n in loaded.notes)


def test_long_gaps_are_filled_from_like_days(case):
    loads = [hour % 24 + 100 * (hour // 24 % 7 >= 5) for hour in range(21 * 24)]
    write_hours(case, ["" if 11 <= hour // 24 <= 12 else kw for hour, kw in enumerate(loads)])
    loaded = load_case(case)
    assert loaded.columns["load_kw"].tolist() == loads
    assert "load_kw: 1 gap of 2 days from 2024-01-18T23:00:00Z, filled from like" in loaded.notes[0]


def test_a_case_is_cut_to_the_period_of_its_load(case):
    write_hours(case, [""] * 48 + [1] * 24)
    assert load_case(case).columns["load_kw"].tolist() == [1] * 24


def test_rows_at_no_regular_step_hold_until_the_next(case):
    rows = "".join(f"2024-03-04 {hour}:00,1,0,0.3\n" for hour in (0, 6, 7, 22))
    (case / "series.csv").write_text("time,load_kw,pv_kw,buy_price\n" + rows)
    assert (np.diff(load_case(case).edges_s)[:3] / 3600).tolist() == [6, 1, 15]


def test_optional_and_unknown_columns(case):
    edit(case / "site.yaml", lambda text: re.sub(r"pv:.*", "tariff: {buy_price: 0.3}", text))
    edit(case / "series.csv", lambda text: text.replace("pv_kw,buy_price", "left_kw,by_price"))
    loaded = load_case(case)
    assert set(loaded.columns) == {"load_kw", "left_kw", "pv_kw"}
    assert not loaded.columns["pv_kw"].any()
    assert "'by_price' is not used. Did you mean 'buy_price'?" in loaded.notes[0]


def test_other_sessions_take_the_place_of_the_own(case, tmp_path):
    other = tmp_path / "none.csv"
    with pytest.raises(InputError, match="cannot be read"):
        load_case(case, other)
    other.write_text("charger,arrival,departure,energy_kwh\n")
    assert load_case(case, other).stays == ()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("series.csv", "load_kw", "lod", "no values for load_kw.*'lod'"),
        ("series.csv", "pv_kw", "sun", "the site has PV"),
        ("series.csv", "buy_price", "sell_price", "tariff.buy_price"),
        ("series.csv", "buy_price", "buy_price (EUR/MWh)", "must be per-kWh"),
        ("series.csv", "pv_kw", "Load kW", "two columns for load_kw"),
        ("series.csv", "2.5", "about 2", ":3: 'about 2'"),
        ("series.csv", "2.5", "inf", ":3: 'inf'"),
        ("series.csv", "2.5", "2500 W", "marked W"),
        ("series.csv", ",0.2,", ",-6,", "mostly negative"),
        ("series.csv", "2024-03-04T23:30", "2025-03-04T23:30", "mistyped date"),
        ("sessions.csv", "left", "lefft", ":3: .*Did you mean 'left'"),
        ("sessions.csv", "7.25", "-1", ":3: energy_kwh is negative"),
        ("sessions.csv", "7.25", "", ":3: energy_kwh is missing"),
        ("sessions.csv", "T23:45", "T21:45", ":2: departure is not after arrival"),
        ("sessions.csv", "01,2024-03-04T23", "left,2024-03-04T22", ":3: .*overlaps line 2"),
        ("sessions.csv", "departure", "gone", "no column departure"),
    ],
)
def test_faults_name_the_file_the_line_and_the_cause(case, name, old, new, message):
    edit(case / name, lambda text: text.replace(old, new))
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load_case(case)


def test_wholesale_prices_without_a_spot_tariff_are_pointed_out(case):
    edit(case / "series.csv", lambda text: text.replace("buy_price", "spot_price"))
    assert "set tariff.spot" in " ".join(load_case(case).notes)
