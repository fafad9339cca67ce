"""Generates the demo's case: fifteen flats, their cars, a roof of PV and day-ahead prices."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from importlib.resources import files
from pathlib import Path

import numpy as np

from wattward.control.events import Forecast
from wattward.series.case import Case
from wattward.series.case_folder import load_case
from wattward.series.clock import HOUR_S, QUARTER_S, iso
from wattward.series.slots import Floats, Slots
from wattward.site.load import load_site
from wattward.site.model import Site

_START_HOUR = 15
START_S = datetime.fromisoformat(f"2025-05-13T{_START_HOUR}:00+02:00").timestamp()
_AHEAD_HOURS = 48  # of prices and forecasts beyond the end
_PLUGS_IN = 0.8  # share of the flats, on any evening
_SHORTEST_STAY_H = 1.0


def generate(folder: Path, hours: float, seed: int) -> Case:
    """Write a case folder for `hours` from `START_S`, and read it as any other."""
    (folder / "site.yaml").write_bytes(files(__package__).joinpath("site.yaml").read_bytes())
    site = load_site(folder)
    times_s = START_S + QUARTER_S * np.arange(4 * (hours + _AHEAD_HOURS))
    _write(folder / "series.csv", _series(site, times_s, np.random.default_rng([seed, 0])))
    _write(folder / "sessions.csv", _stays(site, hours, np.random.default_rng([seed, 1])))
    return load_case(folder)


def forecasts(case: Case) -> list[Forecast]:
    """What a forecast service would publish: the usual day, without its clouds and kettles."""
    hour = _hour_of_day(case.edges_s[:-1])
    return [
        Forecast("load", Slots(case.edges_s, _usual_load_kw(hour))),
        Forecast("pv", Slots(case.edges_s, case.site.pv_peak_kw * _usual_sun(hour))),
    ]


def _series(site: Site, times_s: Floats, random: np.random.Generator) -> Iterator[Sequence[object]]:
    hour = _hour_of_day(times_s)
    kettles, clouds, market = random.normal(1, (0.12, 0.15, 0.02), (len(hour), 3)).T
    pv_kw = site.pv_peak_kw * (_usual_sun(hour) * clouds).clip(0, 1)
    buy = _usual_price(hour) * market
    table = np.c_[_usual_load_kw(hour) * kettles, pv_kw, buy, np.full(len(hour), 0.07)].round(4)
    yield "time", "load_kw", "pv_kw", "buy_price", "sell_price"
    yield from ((iso(time_s), *row) for time_s, row in zip(times_s, table.tolist(), strict=True))


def _stays(site: Site, hours: float, random: np.random.Generator) -> Iterator[Sequence[object]]:
    """Drivers leave a little later than they say. A stay cut by the end needs less energy."""
    yield "charger", "arrival", "departure", "energy_kwh", "stated_departure", "stated_kwh"
    for day in range(int(hours // 24) + 1):
        for charger in site.chargers:
            arrival_h = 24 * day + random.triangular(15.2, 17.5, 21.5) - _START_HOUR
            departure_h = 24 * day + random.triangular(30, 31.5, 34) - _START_HOUR
            full_kwh, late_h, luck = random.uniform((8, 0.25, 0), (30, 0.5, 1))
            end_h = min(departure_h, hours)
            if luck < _PLUGS_IN and end_h - arrival_h >= _SHORTEST_STAY_H:
                energy_kwh = round(full_kwh * (end_h - arrival_h) / (departure_h - arrival_h), 1)
                arrival, departure, stated = map(_time, (arrival_h, end_h, end_h - late_h))
                yield charger.id, arrival, departure, energy_kwh, stated, energy_kwh


def _usual_load_kw(hour: Floats) -> Floats:
    return 3.5 + 4 * _bump(hour, 7.5, 1.2) + 2 * _bump(hour, 13, 2.5) + 9 * _bump(hour, 19.5, 2)


def _usual_sun(hour: Floats) -> Floats:
    return np.asarray(0.65 * np.sin(np.pi * (hour - 6) / 14.5).clip(min=0) ** 2)


def _usual_price(hour: Floats) -> Floats:
    dear = 0.16 * _bump(hour, 19.5, 1.8) + 0.07 * _bump(hour, 7.5, 1.2)
    return 0.29 + dear - 0.06 * _bump(hour, 3, 2) - 0.08 * _bump(hour, 13.5, 2)


def _bump(hour: Floats, at_hour: float, width_h: float) -> Floats:
    return np.exp(-0.5 * (((hour - at_hour + 12) % 24 - 12) / width_h) ** 2)


def _hour_of_day(times_s: Floats) -> Floats:
    return (_START_HOUR + (times_s - START_S) / HOUR_S) % 24


def _time(hours: float) -> str:
    return iso(START_S + 60 * round(60 * hours))


def _write(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
