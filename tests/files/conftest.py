import os
from pathlib import Path

import pytest

from wattward.series.files.export import read_series
from wattward.series.files.source import Hints, Source
from wattward.series.files.zones import zone_named

SHARED = Path(__file__).parents[3] / "shared"
SITE = """\
name: home
timezone: Europe/Oslo
grid: {max_import_kw: 20}
pv: [{id: roof, peak_kw: 8}]
chargers: [{id: left, max_kw: 11}, {id: 01, max_kw: 11}]
"""
SERIES = """\
time,load_kw,pv_kw,buy_price
2024-03-04T22:00:00Z,1.125,0.0,0.31
2024-03-04T22:30:00Z,2.5,0.1,0.30000000000000004
2024-03-04T23:00:00Z,1250.75,0.2,-0.05
2024-03-04T23:30:00Z,4.0,0.3,0.28
"""
SESSIONS = """\
charger,arrival,departure,energy_kwh,driver
01,2024-03-04T23:00:00Z,2024-03-04T23:45:00Z,3.5,
left,2024-03-04T22:00:00Z,2024-03-04T23:00:00Z,7.25,Zoë
"""


@pytest.fixture
def shared():
    if not SHARED.is_dir() and not os.environ.get("CI"):
        pytest.skip("the folder of shared data is absent")
    return SHARED


@pytest.fixture
def source(tmp_path):
    """Makes a `Source` from text, bytes or a path. Times are in UTC unless `zone` is given."""

    def make(content, zone="UTC", **hints):
        path = content if isinstance(content, Path) else tmp_path / "export.csv"
        if path is not content:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Source(path, Hints(zone=zone_named(zone) if zone else None, **hints))

    return make


@pytest.fixture
def read(source):
    """Imports a series, and returns it with the notes as one text."""

    def run(content, kind="load_kw", **hints):
        made = source(content, **hints)
        return read_series(made, kind), "\n".join(made.notes)

    return run


@pytest.fixture
def case(tmp_path):
    """The folder of a small, clean case."""
    folder = tmp_path / "case"
    folder.mkdir()
    for name, text in (("site.yaml", SITE), ("series.csv", SERIES), ("sessions.csv", SESSIONS)):
        (folder / name).write_text(text, encoding="utf-8")
    return folder
