"""Reads a case folder: site.yaml, series.csv and sessions.csv."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wattward.errors import InputError
from wattward.series.case import Case, Stay
from wattward.series.clock import DAY_S, iso
from wattward.series.files.case_series import column_names, read_series_file, report_unknown
from wattward.series.files.case_stays import read_case_stays
from wattward.series.files.gaps import describe_gaps, filled
from wattward.series.files.source import Hints, Source, counted, file_in, listed, quoted
from wattward.series.files.table import read_table
from wattward.series.slots import Floats
from wattward.site.load import load_site
from wattward.site.model import Site

Columns = dict[str, Floats]


def load_case(folder: Path | str, sessions: Path | None = None) -> Case:
    """Read a case, with `sessions` in place of its own stays if given. Raises `InputError`."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: not a folder. Name one that holds site.yaml and series.csv.")
    site = load_site(file_in(folder, "site.yaml"))
    hints = Hints(site_zone=site.zone)
    notes: list[str] = []
    edges_s, columns = _series(Source(file_in(folder, "series.csv"), hints, notes), site)
    hints = replace(hints, period_s=(edges_s[0], edges_s[-1]))
    path = sessions or file_in(folder, "sessions.csv")
    stays = _stays(Source(path, hints, notes), site, edges_s) if sessions or path.exists() else []
    at_chargers = tuple(stay for stay in stays if stay.charger in site.charger)
    in_queues = tuple(stay for stay in stays if stay.charger in site.queue)
    return Case(site, edges_s, columns, at_chargers, tuple(notes), folder, in_queues)


def _series(source: Source, site: Site) -> tuple[Floats, Columns]:
    file = read_series_file(read_table(source), site)
    report_unknown(source, file.unknown, [n for n in column_names(site) if n not in file.values])
    span = _span_of_load(source, file.edges_s, file.values.get("load_kw"))
    edges_s = file.edges_s[span.start : span.stop + 1]
    columns = {}
    for name, values in file.values.items():
        if np.isnan(values[span]).all():
            source.note(f"the column {name} is empty, and is not used.")
        else:
            columns[name] = _without_gaps(source, site, name, edges_s, values[span])
    if lack := _lack(site, columns):
        others = listed([quoted(column.name) for column in file.unknown], 10)
        raise source.error(lack + (f" These columns were not recognised: {others}." * bool(others)))
    if "spot_price" in columns and "buy_price" not in columns and not site.tariff.spot:
        source.note("spot_price is billed with no surcharge or VAT; set tariff.spot in site.yaml.")
    columns["pv_kw"] = _available_pv(source, site, columns.get("pv_kw", np.zeros(len(edges_s) - 1)))
    return edges_s, columns


def _span_of_load(source: Source, edges_s: Floats, load_kw: Floats | None) -> slice:
    """Other series may reach far beyond the load. Those days are not made up."""
    count = len(edges_s) - 1
    if load_kw is None or np.isnan(load_kw).all():
        return slice(0, count)
    known = np.flatnonzero(~np.isnan(load_kw))
    first = known[0] if edges_s[known[0]] - edges_s[0] > DAY_S else 0
    stop = known[-1] + 1 if edges_s[-1] - edges_s[known[-1] + 1] > DAY_S else count
    if stop - first < count:
        source.note(f"cut to the period of load_kw, {iso(edges_s[first])} to {iso(edges_s[stop])}.")
    if 10 * len(known) < stop - first:
        gaps = describe_gaps(edges_s[first:], np.isnan(load_kw[first:stop]))
        raise source.error(f"load_kw is nearly all missing: {gaps}. Look for a mistyped date.")
    return slice(first, stop)


def _without_gaps(source: Source, site: Site, name: str, edges_s: Floats, values: Floats) -> Floats:
    tariff, missing = site.tariff, np.isnan(values)
    fixed = {"buy_price": tariff.buy_price, "sell_price": tariff.sell_price}.get(name)
    if fixed is None or tariff.periods or tariff.spot or not missing.any():
        return filled(source, name, edges_s, values, site.zone)
    source.note(f"{name}: {describe_gaps(edges_s, missing)}, given the tariff's fixed price.")
    return np.where(missing, fixed, values)


def _lack(site: Site, columns: Columns) -> str | None:
    tariff = site.tariff
    if "load_kw" not in columns:
        return "has no values for load_kw. Add the building's load under that name."
    if site.pv and "pv_kw" not in columns:
        return "has no values for pv_kw, though the site has PV. Add them, or remove the PV."
    if "wind_kw" not in columns and any(f"{wind.id}_kw" not in columns for wind in site.wind):
        return "has no values for wind_kw, though the site has wind. Add them, or remove the wind."
    if "outdoor_c" not in columns and any(x.ambient_c is None for x in site.thermal_loads):
        return "has no values for outdoor_c. Add them, or give each thermal load an ambient_c."
    in_series = "buy_price" in columns or "spot_price" in columns
    if not in_series and tariff.buy_price is None and not tariff.periods:
        return (
            "has no values for buy_price or spot_price, and the tariff has no price. "
            "Add one of these columns, or tariff.buy_price or tariff.periods in site.yaml."
        )
    return None


def _available_pv(source: Source, site: Site, pv_kw: Floats) -> Floats:
    """Inverters draw a little at night, which is no supply that could be curtailed."""
    if pv_kw.sum() < 0 and pv_kw.min() < -0.05 * sum(pv.peak_kw for pv in site.pv):
        raise source.error("pv_kw is mostly negative. Write what PV supplies as positive.")
    if pv_kw.any() and not site.pv:
        source.note("pv_kw has values, but site.yaml lists no PV.")
    if negative := int((pv_kw < 0).sum()):
        source.note(f"pv_kw: {counted(negative, 'negative value')} taken as 0.")
    return np.where(pv_kw < 0, 0.0, pv_kw)


def _stays(source: Source, site: Site, edges_s: Floats) -> list[Stay]:
    stays = read_case_stays(read_table(source, may_be_empty=True), site)
    if not stays:
        source.note("holds no stays.")
    start_s, end_s = float(edges_s[0]), float(edges_s[-1])
    if outside := sum(stay.arrival_s < start_s or stay.departure_s > end_s for stay in stays):
        source.note(f"{counted(outside, 'stay')} not within the period of series.csv.")
    return sorted(stays, key=lambda stay: stay.arrival_s)
