"""Makes a case of a ledger, so that another site can be simulated over the same days."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml

from wattward.errors import InputError
from wattward.replay.ledger import LOAD, Ledger, available
from wattward.series.case import Case, Stay
from wattward.series.files import gaps, writing
from wattward.series.files.source import Source
from wattward.series.slots import Floats, Slots
from wattward.site.model import Site
from wattward.store.entries import recordable

_LEAST_KNOWN = 0.5  # of a step, for its mean to be believed
_DIGITS = 8  # below this lies only the noise of adding up


@dataclass(frozen=True)
class Metered:
    """Mean powers per step, with unmetered time as nothing. They add up to the grid meter."""

    load_kw: Floats
    power_kw: dict[str, Floats]
    share: Floats  # of each step that was metered

    @staticmethod
    def of(ledger: Ledger, site: Site) -> "Metered":
        power_kw = {name: ledger.mean_kw(name) for name in site.device}
        if not ledger.metered_share.any():
            return Metered(ledger.mean_kw(LOAD), power_kw, ledger.known_share(LOAD))
        drawn_kw = sum(-kw if name in site.sources else kw for name, kw in power_kw.items())
        return Metered(ledger.grid_kw - drawn_kw, power_kw, ledger.metered_share)


def extract_case(ledger: Ledger, recorded: Site, site: Site, path: Path, prices: bool) -> Case:
    """It reaches beyond the window, for the history and prices that the controller had."""
    source, window_s = Source(path), ledger.edges_s
    metered = Metered.of(ledger, recorded)
    if not (metered.share >= _LEAST_KNOWN).any():
        raise InputError(f"{path}: has too few readings of grid/state to tell the load from.")
    # Another size of PV sees the same sun.
    scale = site.pv_peak_kw / recorded.pv_peak_kw if recorded.pv else 0.0
    if site.pv and not recorded.pv:
        source.note("the recorded site had no PV, so the new PV supplies nothing.")
    sun_kw = sum((ledger.mean_kw(available(pv.id)) for pv in recorded.pv), 0 * metered.load_kw)

    def with_history(name: str, history: Slots, mean_kw: Floats) -> Slots:
        known = np.where(metered.share >= _LEAST_KNOWN, metered.share, np.nan)
        values = gaps.filled(source, name, window_s, mean_kw / known, site.zone)
        return history.between(-np.inf, window_s[0]).updated(Slots(window_s, values))

    series = {
        "load_kw": with_history("load_kw", ledger.history.load_kw, metered.load_kw),
        "pv_kw": with_history("pv_kw", ledger.history.pv_kw, sun_kw),
    }
    published = {f"{key}_price": getattr(ledger.prices, key) for key in ("buy", "sell", "spot")}
    series |= {name: slots for name, slots in published.items() if prices and slots.rows()}
    edges_s = _spanning(window_s, ledger.step_s, list(series.values()))
    columns = {name: slots.mean_over(edges_s).round(_DIGITS) for name, slots in series.items()}
    columns["pv_kw"] *= scale
    if ledger.had_limits:
        source.note("the grid operator's limits are not part of the what-if.")
    stays = _stays(ledger, site, path)
    queue_of = {name: queue.id for queue in site.queues for name in queue.chargers}
    requests = tuple(
        replace(s, charger=queue_of[s.charger]) for s in stays if s.charger in queue_of
    )
    if requests:
        source.note("each recorded turn is a request for just that time and energy.")
    stays, notes = tuple(s for s in stays if s.charger not in queue_of), tuple(source.notes)
    return Case(_as_found(site, ledger), edges_s, columns, stays, notes, path, requests)


def save_case(case: Case, step_s: float, folder: Path) -> None:
    """On whole steps, from where the load is known."""
    known = case.series("load_kw").rows()
    edges_s = np.arange(known[0][0] // step_s, np.ceil(known[-1][1] / step_s) + 1) * step_s
    columns = [("time", writing.time_cells(edges_s[:-1].tolist()))]
    for name in case.columns:
        values = case.series(name).mean_over(edges_s).round(_DIGITS)
        columns.append((name, writing.number_cells(values.tolist())))
    files = {
        "site.yaml": yaml.safe_dump(recordable(case.site), sort_keys=False, allow_unicode=True),
        "series.csv": writing.csv_text(columns),
    }
    if stays := case.stays + case.requests:
        files["sessions.csv"] = writing.stays_csv(stays)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as cause:
        raise InputError(f"{folder}: cannot be written: {cause.strerror}.") from None


def _spanning(window_s: Floats, step_s: float, series: list[Slots]) -> Floats:
    first = min(slots.edges_s[0] for slots in series) // step_s
    last = np.ceil(max(slots.edges_s[-1] for slots in series) / step_s)
    return np.union1d(np.arange(first, last + 1) * step_s, window_s)


def _as_found(site: Site, ledger: Ledger) -> Site:
    """With each battery as full as it was at the start."""
    batteries = []
    for battery in site.batteries:
        soc_pct = ledger.initial_soc_pct.get(battery.id, battery.initial_soc_pct)
        soc_pct = min(battery.max_soc_pct, max(battery.min_soc_pct, soc_pct))
        batteries.append(battery.model_copy(update={"initial_soc_pct": soc_pct}))
    return site.changed(batteries=batteries)


def _stays(ledger: Ledger, site: Site, path: Path) -> tuple[Stay, ...]:
    stays = [stay for stay, _ in ledger.cars.stays]
    if lacking := sorted({stay.charger for stay in stays} - site.charger.keys()):
        fix = "Keep it in the site file, or the cars' energy would count as saved."
        raise InputError(f"{path}: cars used the charger '{lacking[0]}'. {fix}")
    earlier = (
        Stay(
            past.charger,
            past.arrival_s,
            past.departure_s,
            past.energy_kwh,
            past.stated_departure_s,
            past.stated_kwh,
            driver=past.driver,
        )
        for past in ledger.history.stays.rows
        if past.charger in site.charger
    )
    return tuple(sorted([*earlier, *stays], key=lambda stay: stay.arrival_s))
