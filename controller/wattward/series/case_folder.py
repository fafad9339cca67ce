"""Reads a case folder: site.yaml, series.csv and sessions.csv."""

import csv
from pathlib import Path

import numpy as np

from wattward.errors import InputError
from wattward.series.case import Case, Stay
from wattward.series.clock import parse_time
from wattward.site.load import load_site
from wattward.site.model import Site


def load_case(folder: Path | str, sessions: Path | None = None) -> Case:
    """Read a case, with `sessions` in place of its own stays if given. Raises `InputError`."""
    folder = Path(folder)
    site = load_site(folder / "site.yaml")
    rows = _rows(folder / "series.csv")
    times_s = np.array([parse_time(row["time"], site.zone) for row in rows])
    edges_s = np.append(times_s, 2 * times_s[-1] - times_s[-2])
    columns = {k: np.array([float(row[k]) for row in rows]) for k in rows[0] if k != "time"}
    columns.setdefault("pv_kw", np.zeros(len(rows)))
    path = sessions or folder / "sessions.csv"
    stays = [_stay(row, site) for row in _rows(path)] if sessions or path.exists() else []
    stays.sort(key=lambda stay: stay.arrival_s)
    return Case(site, edges_s, columns, tuple(stays), (), folder)


def _rows(path: Path) -> list[dict[str, str]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
    except OSError as cause:
        raise InputError(f"{path}: cannot be read: {cause.strerror}. Check the path.") from None


def _stay(row: dict[str, str], site: Site) -> Stay:
    charger, driver = row.pop("charger"), row.pop("driver", None) or None
    times = [row.pop(key, "") for key in ("arrival", "departure", "stated_departure")]
    return Stay(
        charger,
        parse_time(times[0], site.zone),
        parse_time(times[1], site.zone),
        stated_departure_s=parse_time(times[2], site.zone) if times[2] else None,
        driver=driver,
        **{key: float(text) for key, text in row.items() if text},
    )
