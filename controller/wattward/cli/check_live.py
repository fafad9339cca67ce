"""The report of `wattward check --live`."""

import logging
from collections.abc import Sequence
from pathlib import Path

import structlog
from rich import box
from rich.table import Table

from wattward.cli.common import err, out, progress_bar
from wattward.links.profiles.binding import Binding
from wattward.series.clock import local_text
from wattward.series.slots import Slots
from wattward.service import balance, findings
from wattward.service.live_check import survey_site
from wattward.service.settings import endpoint_for
from wattward.service.survey import Signal, Survey
from wattward.site.model import Site

_UNITS = {"kw": "kW", "kwh": "kWh", "a": "A", "pct": "%", "c": "°C", "minutes": "min"}


def listen(site: Site, site_file: Path, folder: Path, broker: str | None, seconds: float) -> Survey:
    endpoint = endpoint_for(site, site_file, broker)
    # The report says what the log would.
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    err.print(f"Listening to {endpoint} for {seconds:g} s. Nothing is commanded.", soft_wrap=True)
    with progress_bar("Listening") as show:
        return survey_site(site, folder, endpoint, seconds, show)


def report(survey: Survey, bindings: Sequence[Binding]) -> bool:
    """Returns whether all is well."""
    site, verdict = survey.site, balance.judge(survey.site, survey.samples)
    if survey.signals:
        out.print(_table(survey))
    sections = {
        "Missing": list(findings.missing(survey, bindings)),
        "Rejected": list(findings.rejected(survey)),
        "Faults": list(survey.faults.values()),
        "Suspect": list(findings.suspicions(survey, verdict)),
    }
    for title, lines in sections.items():
        for line in [title, *(f"  {text}" for text in lines)] if lines else ():
            out.print(_printable(line), soft_wrap=True)
    if not verdict:
        silent = sorted(balance.needed(site).difference(*list(survey.samples)[-1:]))
        out.print(f"The power balance is unchecked without {', '.join(silent)}.", soft_wrap=True)
    elif not (verdict.problem or verdict.in_watts):
        load = f"{verdict.load_kw:.2f} kW"
        out.print(f"The power balance leaves {load} for the building's own load.", soft_wrap=True)
    count = sum(map(len, sections.values()))
    out.print(f"{count} problem(s) found." if count else "Every signal is there.")
    return not count


def _table(survey: Survey) -> Table:
    table = Table("Source", "Signal", "Value", "Unit", "Age", "", box=box.SIMPLE_HEAD)
    for column in table.columns:
        column.overflow = "fold"
    for stem, signals in sorted(survey.signals.items()):
        for key, signal in signals.items():
            unit = _UNITS.get(key.rpartition("_")[2], "")
            age = "unknown" if signal.measured_s is None else f"{survey.age_s(signal):,.0f} s"
            remark = "" if signal.is_taken else "rejected"
            table.add_row(stem, key, _value(signal, survey.site), unit, age, remark)
    return table


def _value(signal: Signal, site: Site) -> str:
    match signal.value:
        case bool(flag):
            return "yes" if flag else "no"
        case Slots() as slots:
            return f"until {local_text(slots.edges_s[-1], site.zone)}"
        case tuple(numbers):
            return ", ".join(f"{number:g}" for number in numbers)
        case float(number):
            return f"{number:g}"
    return str(signal.value)


def _printable(text: str) -> str:
    """Topics come from the network, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[:500])
