"""A report, and its one HTML file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import metadata, resources
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from wattward.errors import InputError
from wattward.planning.plan import Shortfall
from wattward.series.clock import DAY_S
from wattward_sim.flows import Flows, flows_kwh, self_consumption_pct
from wattward_sim.outcome import MISSED_PRICE
from wattward_sim.report import charts, sheets
from wattward_sim.report.peaks import bill_sheet
from wattward_sim.report.sheets import Outcomes, Sheet
from wattward_sim.report.shortfalls import shortfalls_sheet
from wattward_sim.report.stays import has_one_axis, stay_rows

PLAN_IS_HINDSIGHT = "The plan was made with everything known, so it is the hindsight column too."


@dataclass(frozen=True)
class Sizing:
    verdict: str
    caveats: Sequence[str]
    sheet: Sheet
    chart: charts.Figure
    shown: str  # which size the outcomes are of


@dataclass(frozen=True)
class Report:
    kind: str
    outcomes: Outcomes
    why_no_baseline: str = ""
    notes: Sequence[str] = ()
    planned: Sequence[Shortfall] | None = None  # where the subject is a plan
    sheets: Sequence[Sheet] = ()  # shown below the notes
    sizing: Sizing | None = None

    def write(self, path: Path) -> None:
        page = self.html()
        try:
            path.write_text(page, encoding="utf-8", errors="replace")
        except OSError as cause:
            raise InputError(f"{path}: cannot be written: {cause.strerror}.") from None

    def html(self) -> str:
        name, subject = next(iter(self.outcomes.items()))
        trace, flows = subject.trace, flows_kwh(subject.trace)
        template = _templates().get_template("page.html")
        return template.render(
            report=self,
            name=name,
            subject=subject,
            rule=None if name == sheets.IMMEDIATE else self.outcomes.get(sheets.IMMEDIATE),
            site=trace.site,
            span=sheets.span_text(trace.site, trace.window),
            totals=self._totals(),
            missed_price=MISSED_PRICE,
            shortfalls=shortfalls_sheet(subject, self.planned),
            months=sheets.months_sheet(self.outcomes),
            bill=bill_sheet(name, subject),
            flows=sheets.flows_sheet(name, flows),
            self_consumption_pct=self_consumption_pct(flows),
            stays=stay_rows(subject),
            has_one_axis=has_one_axis(trace),
            figures=self._figures(flows),
            timeline=charts.timeline(self.outcomes),
            plotly=_plotly_script(),
            version=metadata.version("wattward"),
        )

    def _totals(self) -> Sheet:
        sheet = sheets.totals_sheet(self.outcomes)
        money = sheets.subject_of(self.outcomes).trace.site.currency
        cost = [f"Cost in all ({money})", *(f"{o.cost:,.2f}" for o in self.outcomes.values())]
        return replace(sheet, title="", rows=[*sheet.rows, cost])

    def _figures(self, flows: Flows) -> dict[str, charts.Figure]:
        """Those that have something to show."""
        subject, figures = sheets.subject_of(self.outcomes), {}
        if self.sizing:
            figures["sizes"] = self.sizing.chart
        if len(subject.bill.months) > 1:
            figures["months"] = charts.months_chart(self.outcomes)
        if subject.trace.window.end_s - subject.trace.window.start_s > 7 * DAY_S:
            figures["peaks"] = charts.peaks_chart(self.outcomes)
        if flows:
            figures["flows"] = charts.flows_chart(flows)
        return figures


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("wattward_sim", "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def _plotly_script() -> str:
    return resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
