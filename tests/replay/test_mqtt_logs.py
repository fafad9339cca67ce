"""Logs as people keep them. The meter shows 6 kW for 30 minutes, at 0.50 a kWh."""

import gzip
import json

import pytest

from wattward.control.controller import Controller
from wattward.errors import InputError
from wattward.replay import mqtt_log
from wattward.series.clock import iso

START_S = 1_780_272_000
SITE = """\
name: old mill
timezone: Europe/Berlin
grid: {max_import_kw: 20}
tariff: {buy_price: 0.5}
chargers: [{id: bay, max_kw: 11}]
control: {tick_seconds: 30}
"""
GRID, BAY = "wattward/old mill/grid/state", "wattward/old mill/charger/bay"
LINES = [f'{iso(START_S + 60 * minute)} {GRID} {{"power_kw": 6}}\n' for minute in range(31)]
TEXT = "".join(LINES)


@pytest.fixture
def replay(cli, tmp_path):
    site, log = tmp_path / "site.yaml", tmp_path / "mqtt.log"
    site.write_text(SITE)

    def run(content, *flags):
        log.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli.json("replay", log, "--site", site, *flags)

    return run


def json_lines(stamp, payload):
    times_s = range(START_S, START_S + 1801, 60)
    lines = ({"tst": stamp(time_s), "topic": GRID, "payload": payload} for time_s in times_s)
    return "\n".join(map(json.dumps, lines))


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        gzip.compress(TEXT.encode()),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n\r\n").encode("utf-16"),
        TEXT.replace('{"power_kw": 6}', '{\n  "power_kw": 6\n}'),
        TEXT.replace("T00:", "T02:").replace("Z", "+0200"),
        TEXT.replace("T00:", " 02:").replace("Z", ""),
        json_lines(int, {"power_kw": 6}),
        json_lines(lambda s: iso(s + 3600).replace("Z", ".000000Z+0100"), '{"power_kw": 6}'),
    ],
    ids=["plain", "gzip", "bom", "utf-16", "indented", "offset", "local", "epoch", "zulu-offset"],
)
def test_each_spelling_gives_the_same_bill(cli, replay, content):
    result = replay(content)
    assert (result["bill"], result["peak_kw"]) == pytest.approx((1.5, 6))
    assert (result["start"], result["messages"], cli.notes) == (iso(START_S), 31, "")


def test_json_lines_that_were_made_into_an_array_are_all_read(replay):
    lines = json_lines(int, {"power_kw": 6}).replace("\n", ",\n")
    assert replay(f"[\n{lines}\n]")["messages"] == 31


def test_a_window_is_in_local_time(replay):
    result = replay(TEXT, "--start", "2026-06-01T02:10:30", "--end", "2026-06-01T02:20:30")
    assert (result["bill"], result["messages"]) == pytest.approx((0.5, 10))


def test_junk_is_counted_and_an_unmetered_gap_is_not_billed(cli, replay):
    junk = ["Error: connection lost\n", f"{iso(START_S + 1800)} {BAY}7/state {{}}\n"]
    late = f'{iso(START_S + 7200)} {GRID} {{"power_kw": 0}}\n'
    result = replay("".join([*LINES, *junk, late]))
    assert result["bill"] == pytest.approx(1.5 + 0.75)  # the last reading holds for one step
    assert (result["unmetered_hours"], result["messages_dropped"]) == (1.25, 1)
    assert "mqtt.log:32: 1 line could not be read" in cli.notes
    assert "bay7/state' (unknown)" in cli.notes


def test_an_internal_error_is_shown_and_the_replay_goes_on(cli, replay, monkeypatch):
    monkeypatch.setattr(Controller, "tick", lambda *_: 1 / 0)
    result = replay(TEXT)
    assert (result["bill"], result["internal_errors"]) == pytest.approx((1.5, 61))
    assert "ZeroDivisionError" in cli.notes


def test_a_gzip_that_is_cut_short_is_read_up_to_the_cut(cli, replay):
    assert replay(gzip.compress(TEXT.encode())[:-8])["bill"] == pytest.approx(1.5)
    assert "cut short" in cli.notes


def test_what_if_charges_the_logged_car_within_another_limit(replay, tmp_path):
    lines = []
    for minute in range(61):
        stamp, car_kw = iso(START_S + 60 * minute), 9 * (minute < 20)
        state = json.dumps({"plugged": minute < 60, "power_kw": car_kw})
        lines += [f"{stamp} {BAY}/state {state}", f'{stamp} {GRID} {{"power_kw": {2 + car_kw}}}']
    was = tmp_path / "was.yaml"
    was.write_text(SITE.replace("tick_seconds: 30", "tick_seconds: 60, stale_after_seconds: 90"))
    (tmp_path / "site.yaml").write_text(SITE.replace("max_import_kw: 20", "max_import_kw: 6"))
    result = replay("\n".join(lines), "--what-if", "--recorded-site", was)
    assert result["recorded"]["peak_kw"] == pytest.approx(11)
    assert result["peak_kw"] <= 6 + 1e-6
    assert (result["wanted_kwh"], result["bill"]) == pytest.approx((3, 2.5), abs=1e-3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "-F %j"),
        (f'{GRID} {{"power_kw": 6}}\n' * 5000, r"no message with a time.*-F %j"),
        (bytes(range(256)) * 100, "no message"),
        (TEXT.replace("old mill", "other"), "no topic below wattward/old mill/"),
        (TEXT + LINES[0].replace("2026", "2029"), "time jumps"),
        ("x" * (mqtt_log.MAX_LINE_CHARS + 1), "one message a line"),
    ],
    ids=["empty", "no times", "binary", "other site", "jump", "endless line"],
)
def test_a_log_that_cannot_be_used_is_refused_with_the_fix(replay, content, message):
    with pytest.raises(InputError, match=message):
        replay(content)
