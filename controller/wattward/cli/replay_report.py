"""A replay's report. Its baselines are simulated on a case made of the readings."""

from pathlib import Path

import numpy as np

from wattward.cli import common, replay_tables
from wattward.errors import InputError
from wattward.planning.plan import PlanningError
from wattward.replay.extraction import Metered, extract_case
from wattward.replay.player import Player
from wattward.series.case import Case
from wattward.series.clock import iso
from wattward.site.model import Site
from wattward_sim.outcome import Outcome
from wattward_sim.report.sheets import RECORDED, Outcomes, subject_of
from wattward_sim.window import Window

_LEAST_METERED = 0.9  # of the window; baselines are billed for all of it
_NOT_RUN = "Immediate charging and hindsight were not run"


def write_as_it_happened(path: Path, player: Player, outcome: Outcome, notes: list[str]) -> None:
    from wattward_sim.report.page import Report

    site, comparison = player.site, player.comparison
    others, why = _baselines_of_recording(player, outcome)
    notes = [*notes, *_unknowns(site)]
    if player.source.has_cycles:
        notes = [*notes, replay_tables.comparison_text(comparison)]
    sheets = [replay_tables.differences_sheet(comparison, site.zone)] if comparison.listed else []
    Report("Replay", {RECORDED: outcome} | others, why, notes, sheets=sheets).write(path)


def write_what_if(path: Path, case: Case, outcomes: Outcomes, notes: list[str]) -> None:
    from wattward_sim.report.page import Report

    others, why = _baselines(case, subject_of(outcomes).trace.window)
    Report("What if", outcomes | others, why, [*notes, *case.notes, *_unknowns(case.site)]).write(
        path
    )


def _unknowns(site: Site) -> list[str]:
    applies = {
        "A recording does not show what a car needed. It is taken to have wanted what it got, "
        "or what its driver asked for if that is more and it was not full.": site.chargers,
        "The Recorded column does not judge comfort bands or appliances' jobs.": (
            site.thermal_loads or site.appliances
        ),
    }
    return [note for note, devices in applies.items() if devices]


def _baselines_of_recording(player: Player, outcome: Outcome) -> tuple[Outcomes, str]:
    ledger, site, trace = player.ledger, player.site, outcome.trace
    metered = np.average(Metered.of(ledger, site).share, weights=trace.hours)
    if metered < _LEAST_METERED:
        too_few = f"readings cover {metered:.0%} of the time, and {_LEAST_METERED:.0%} is needed"
        return {}, f"{_NOT_RUN}: {too_few} for a fair comparison."
    try:
        case = extract_case(ledger, site, site, player.source.path, prices=True)
        window = Window.of(case, iso(trace.window.start_s), iso(trace.window.end_s))
    except InputError as cause:
        return {}, f"{_NOT_RUN}: {cause}"
    return _baselines(case, window)


def _baselines(case: Case, window: Window) -> tuple[Outcomes, str]:
    """The outcomes, or why there are none."""
    from wattward_sim.report.baselines import baselines  # the solver is slow to load

    try:
        with common.progress_bar("Comparing"):
            return baselines(case, window), ""
    except PlanningError as cause:
        return {}, f"{_NOT_RUN}: {cause}."
