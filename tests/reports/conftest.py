"""A small case whose names look like markup, and a way to read a report without a browser."""

import json
import math
from html.parser import HTMLParser

import pytest
import yaml
from typer.testing import CliRunner

from wattward.cli.main import app
from wattward.series.clock import iso

START_S = 1_780_185_600  # 2026-05-31, a UTC midnight, so that the case spans two months
SITE = {
    "name": "<i>Mill & yard",
    "currency": "<b>€",
    "grid": {"max_import_kw": 15},
    "tariff": {"sell_price": 0.05, "peak_price_per_kw": 1},
    "pv": [{"id": "roof", "peak_kw": 10}],
    "batteries": [{"id": "pack", "capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}],
    "chargers": [{"id": "<i>bay", "max_kw": 11}, {"id": "spare", "max_kw": 11}],
    "planner": {"step_minutes": 60, "horizon_hours": 12},
}


class Page(HTMLParser):
    """`tables` holds the rows of each, headings first, by its id."""

    def __init__(self, path):
        super().__init__()
        self.path, self.tables, self.tags, self.text = path, {}, set(), ""
        self._open = self._id = self._row = None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self._id = dict(attrs).get("id", self._id)
        self._open = dict(attrs).get("type", tag)
        if tag == "tr":
            self._row = []
            self.tables.setdefault(self._id, []).append(self._row)
        elif tag in ("td", "th"):
            self._row.append("")

    def handle_endtag(self, tag):
        self._open = None
        if tag == "tr":
            self._row = None

    def handle_data(self, data):
        if self._open == "application/json":
            self.data = json.loads(data)
        elif self._row:
            self._row[-1] += data
        elif self._open not in ("script", "module", "style"):
            self.text += data

    def column(self, table, heading):
        """By each row's first cell."""
        headings, *rows = self.tables[table]
        return {row[0]: row[headings.index(heading)] for row in rows}


@pytest.fixture(scope="session")
def wattward():
    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.fixture
def report(wattward, tmp_path):
    """Runs a command, and gives its JSON, which must be all of stdout, and its page."""

    def run(*arguments):
        path = tmp_path / "report.html"
        return json.loads(wattward(*arguments, "--json", "--report", path)), Page(path)

    return run


@pytest.fixture
def make_case(tmp_path):
    def at(hour):
        return iso(START_S + 3600 * hour)

    def write(days=2, **sections):
        rows = [
            f"{at(h)},{3 + h % 5 / 2},{max(0, 8 * math.sin(math.pi * (h % 24 - 6) / 12)):.2f},"
            f"{0.2 + 0.2 * (16 < h % 24 < 22) + h / 1000}"
            for h in range(24 * days)
        ]
        stays = [f"<i>bay,{at(22)},{at(23)},30,{at(23)},30,</script><img src=x>"]  # cannot be met
        stays += [f"spare,{at(h)},{at(h + 3)},5,{at(h + 3)},5," for h in range(3, 24 * days - 3, 3)]
        files = {
            "site.yaml": [yaml.safe_dump(SITE | sections)],
            "series.csv": ["time,load_kw,pv_kw,buy_price", *rows],
            "sessions.csv": [
                "charger,arrival,departure,energy_kwh,stated_departure,stated_kwh,driver",
                *stays,
            ],
        }
        for name, lines in files.items():
            (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path

    return write
