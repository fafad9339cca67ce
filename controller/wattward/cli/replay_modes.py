"""The ways to replay, from an open source to what is printed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wattward.cli import common, replay_report, replay_tables
from wattward.cli.tables import print_outcomes
from wattward.control.snapshot import Snapshot
from wattward.errors import InputError
from wattward.links.payloads import write_fields
from wattward.planning.plan import Plan
from wattward.replay.broadcast import broadcast
from wattward.replay.comparison import Comparison
from wattward.replay.explanation import explain
from wattward.replay.extraction import Metered, extract_case, save_case
from wattward.replay.player import Player
from wattward.replay.source import Source, Span
from wattward.series.clock import HOUR_S, iso
from wattward.series.files.source import counted, duration_text
from wattward.service import logs
from wattward.service.clock import Clock
from wattward.service.settings import endpoint_for
from wattward.site.model import Site
from wattward.tariff.prices import prices_over
from wattward_sim.outcome import Outcome, Served
from wattward_sim.report.sheets import RECORDED
from wattward_sim.trace import Trace
from wattward_sim.window import Window


def as_it_happened(
    source: Source,
    span: Span,
    site: Site,
    replan: bool,
    trace: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    player = _player(source, span, site, replan)
    outcome, result, notes = _recorded(player)
    if trace:
        outcome.trace.write_csv(trace)
    result |= {"messages": player.messages, "messages_dropped": player.dropped.total()}
    result |= {"plans": player.plans, "internal_errors": player.errors}
    if as_json:
        common.print_json(result | (_compared(player.comparison) if source.recording else {}))
    else:
        print_outcomes({RECORDED: outcome})
        common.out.print(f"{counted(player.messages, 'message')}, {counted(player.plans, 'plan')}.")
        if source.has_cycles:
            replay_tables.print_comparison(player.comparison, site.zone)
    if report:
        replay_report.write_as_it_happened(report, player, outcome, notes)


def explain_one(source: Source, span: Span, site: Site, replan: bool, as_json: bool) -> None:
    # The plan in force was made before that moment, so planning must begin earlier.
    lead_s = site.planner.step_s if replan or not source.has_cycles else 0.0
    player = _player(source, replace(span, start_s=span.start_s - lead_s), site, replan)
    facts = explain(player, span.start_s)
    _tell(*_troubles(player))
    if as_json:
        common.print_json(facts)
    else:
        replay_tables.print_explanation(facts, site)


def what_if(
    source: Source,
    span: Span,
    site: Site,
    recorded_prices: bool,
    folder: Path | None,
    trace: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    from wattward_sim.backtest import Backtest

    player = Player(source, span)
    recorded, before, notes = _recorded(player)
    ledger = player.ledger
    case = extract_case(ledger, player.site, site, source.path, recorded_prices)
    _tell(*case.notes)
    window = Window.of(case, iso(ledger.edges_s[0]), iso(ledger.edges_s[-1]))
    if folder:
        save_case(case, ledger.step_s, folder)
        start = iso(window.start_s // ledger.step_s * ledger.step_s)
        _tell(f"Saved. Run it again with: wattward simulate {folder} --start {start}")
    with common.progress_bar("Simulating") as progress:
        outcome = Backtest(case, window).run(progress)
    if trace:
        outcome.trace.write_csv(trace)
    outcomes = {"What if": outcome, RECORDED: recorded}
    if as_json:
        compared = _compared(player.comparison) if source.recording else {}
        common.print_json(outcome.summary() | {"recorded": before} | compared)
    else:
        print_outcomes(outcomes)
    if report:
        replay_report.write_what_if(report, case, outcomes, notes)


def onto_broker(
    source: Source,
    span: Span,
    site: Site,
    site_file: Path,
    broker: str,
    speed: float,
    clock_origin: str | None,
    as_json: bool,
) -> None:
    clock, endpoint = Clock.from_flags(speed, clock_origin), endpoint_for(site, site_file, broker)
    logs.configure()
    count = broadcast(source, span, site, endpoint, speed, clock if clock_origin else None)
    _tell(*source.notes())
    if as_json:
        common.print_json({"messages": count})
    else:
        common.out.print(f"Published {counted(count, 'message')} to {endpoint}.")


def _player(source: Source, span: Span, site: Site, replan: bool) -> Player:
    follows = source.has_cycles and source.knows(site)
    if source.has_cycles and not follows:
        _tell("The site file differs from the recorded site, and is used in its place.")
    elif follows and len(source.sites) > 1:
        _tell("The site changed while it was recorded. The replay follows those changes.")
    planner = _solve if replan or not source.has_cycles else None
    return Player(source, span, None if follows else site, planner)


def _solve(snapshot: Snapshot) -> Plan:
    from wattward.control.outlook import plan_from  # slow to load, and seldom needed

    return plan_from(snapshot)


def _recorded(player: Player) -> tuple[Outcome, dict[str, Any], list[str]]:
    """Play, and bill what the meter showed. The notes have been told."""
    with common.progress_bar("Replaying"):
        player.run()
    ledger, site, edges_s = player.ledger, player.site, player.ledger.edges_s
    troubles = _troubles(player)
    _tell(*troubles)
    if not len(edges_s):
        fix = "Check --start and --end, which are in the site's local time."
        raise InputError(f"{player.source.path}: holds nothing in that window. {fix}")
    metered, seconds = Metered.of(ledger, site), np.diff(edges_s)
    buy, sell = prices_over(site, ledger.prices, edges_s)
    unmetered_s = max(0.0, float((1 - metered.share) @ seconds))
    unpriced_s = float(seconds[np.isnan(buy)].sum())
    gaps = [
        f"No {what} holds for {duration_text(round(missing_s))}; that is not billed."
        for missing_s, what in ((unmetered_s, "meter reading"), (unpriced_s, "price"))
        if missing_s >= 2
    ]
    _tell(*gaps)
    stays = [stay for stay, _ in ledger.cars.stays]
    window = Window(edges_s, metered.load_kw, {}, np.nan_to_num(buy), np.nan_to_num(sell), stays)
    served = [Served(*pair) for pair in ledger.cars.stays]
    outcome = Outcome.of(Trace(site, window, metered.power_kw), served)
    result = outcome.summary() | {"unmetered_hours": unmetered_s / HOUR_S}
    del result["stored_kwh"]  # it assumes a case's initial levels
    return outcome, result, troubles + gaps


def _compared(comparison: Comparison) -> dict[str, Any]:
    return {
        "setpoints_compared": comparison.compared,
        "setpoints_differing": comparison.differing,
        "differences": [
            {
                "time": iso(difference.time_s),
                "device": difference.device,
                "recorded": difference.recorded and write_fields(difference.recorded),
                "replayed": difference.replayed and write_fields(difference.replayed),
            }
            for difference in comparison.listed
        ],
    }


def _troubles(player: Player) -> list[str]:
    notes = [*player.source.notes()]
    notes += [f"Dropped {counted(n, 'message')} on {key}." for key, n in player.dropped.items()]
    if player.errors:
        errors = counted(player.errors, "internal error")
        notes.append(f"Went on after {errors}. {player.first_error}")
    return notes


def _tell(*notes: str) -> None:
    for note in notes:
        common.err.print(note, soft_wrap=True)
