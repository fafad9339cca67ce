"""Real exports give the totals that were computed from them independently."""

import csv
from datetime import UTC, datetime

import numpy as np
import pytest

from wattward.series.case_folder import load_case
from wattward.series.files.stay_export import read_stays

BERLIN = "Europe/Berlin"
GERMANY = {"zone": BERLIN, "columns": ("Deutschland",)}


def energy_kwh(series):
    return np.nansum(series.values * np.diff(series.edges_s)) / 3600


@pytest.mark.parametrize(
    ("name", "hints", "count", "mean_per_mwh"),
    [
        ("entsoe-de-2019.csv", {"zone": None}, 8760, 37.667),
        ("entsoe-fi-2025.csv", {"zone": None}, 35040, 40.478),
        ("smard-2024.csv", GERMANY, 8784, 78.512),
        ("smard-2019.xlsx", GERMANY, 8760, 37.667),
    ],
)
def test_prices(read, shared, name, hints, count, mean_per_mwh):
    series, _ = read(shared / "files" / name, "buy_price", **hints)
    assert len(series) == count
    assert 1000 * series.values.mean() == pytest.approx(mean_per_mwh, abs=0.0005)


@pytest.mark.parametrize(
    ("name", "kind", "hints", "total"),
    [
        ("aew-site-a-2019.csv", "pv_kw", {"zone": "Europe/Zurich"}, "62437.5"),
        ("london-home-2013.csv", "load_kw", {"zone": "UTC"}, "7010.2"),
        ("home-assistant-history.csv", "pv_kw", {"zone": None, "unit": "kWh"}, "3862.0"),
        ("grafana-counter.csv", "load_kw", {"zone": "UTC"}, "634.0"),
        ("fluvius-quarter-hours.csv", "load_kw", {"zone": "Europe/Brussels"}, "18.192"),
        ("sma-inverter.csv", "pv_kw", {"zone": BERLIN, "columns": ("Metering.TotWhOut",)}, "600.5"),
        ("enedis-load-curve.csv", "load_kw", {"zone": None}, "7302.6"),
    ],
)
def test_energy(read, shared, name, kind, hints, total):
    series, _ = read(shared / "files" / name, kind, **hints)
    assert f"{energy_kwh(series):.{len(total.partition('.')[2])}f}" == total


def test_a_year_of_a_file_that_runs_backwards(read, shared):
    path = shared / "files" / "ucsd-parking-pv.csv"
    series, _ = read(path, "pv_kw", zone="America/Los_Angeles", unit="kW")
    year = series.between(*(datetime(y, 1, 1, 8, tzinfo=UTC).timestamp() for y in (2019, 2020)))
    assert (np.isfinite(year.values).sum(), round(energy_kwh(year))) == (35040, 500997)


def test_annotated_tables(read, shared):
    path = shared / "files" / "influxdb-annotated.csv"
    series, _ = read(path, zone=None, unit="kW", columns=("altitude",))
    assert series.values.tolist() == [549, 547, 563, 560, 544]


@pytest.mark.parametrize(
    ("name", "zone", "used", "total"),
    [
        ("trondheim-sessions.csv", "Europe/Oslo", 6827, "6,878 rows with 87,493.3 kWh"),
        ("acn-jpl-sessions.csv.gz", None, 6026, "6,026 rows with 86,060.4 kWh"),
    ],
)
def test_stays(source, shared, name, zone, used, total):
    export = source(shared / "files" / name, zone=zone)
    assert len(read_stays(export)) == used
    assert f"of {total} in the file" in export.notes[-1]


@pytest.mark.parametrize(("name", "stays"), [("apartments", 5077), ("workplace", 11807)])
def test_cases_are_read_to_the_last_bit(shared, name, stays):
    case = load_case(shared / "cases" / name)
    with (case.folder / "series.csv").open() as file:
        rows = list(csv.DictReader(file))
    for column, values in case.columns.items():
        assert values.tolist() == [float(row[column]) for row in rows]
    assert (len(case.stays), case.notes) == (stays, ())
