"""When the peaks were set, and what each month's bill is made of."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wattward.series.clock import DAY_S, QUARTER_S, local_text, month_number, wall_s
from wattward.series.slots import Floats, Slots
from wattward_sim.outcome import Outcome
from wattward_sim.report.sheets import Sheet
from wattward_sim.trace import Trace


@dataclass(frozen=True, eq=False)
class Quarters:
    """The mean import of each quarter of an hour, which is what a peak is billed on."""

    starts_s: Floats
    wall_s: Floats
    import_kw: Floats

    @classmethod
    def of(cls, trace: Trace) -> Self:
        window = trace.window
        first_s = window.start_s // QUARTER_S * QUARTER_S
        edges_s = np.append(np.arange(first_s, window.end_s, QUARTER_S), window.end_s)
        import_kw = Slots(window.edges_s, trace.grid_kw.clip(min=0)).mean_over(edges_s)
        # Rounded, so that of many quarters held at one peak the first is named.
        import_kw = np.nan_to_num(import_kw).round(3)
        return cls(edges_s[:-1], wall_s(edges_s[:-1], trace.site.zone), import_kw)

    def daily_peaks(self) -> tuple[Floats, Floats]:
        """Each local midnight on the wall clock, and the day's highest import."""
        days, firsts = np.unique(self.wall_s // DAY_S, return_index=True)
        return days * DAY_S, np.maximum.reduceat(self.import_kw, firsts)

    def peak_time_s(self, month: str) -> float:
        inside = month_number(self.wall_s) == np.datetime64(month, "M").astype(int)
        return float(self.starts_s[inside][self.import_kw[inside].argmax()])


def bill_sheet(name: str, outcome: Outcome) -> Sheet:
    site, quarters, rows = outcome.trace.site, Quarters.of(outcome.trace), []
    headings = ["Month", "Bill", "Import (kWh)", "Export (kWh)", "Peak (kW)", "Peak set at"]
    headings += ["Energy", "Export income", "Peak charge", "Fine"]
    for month in outcome.bill.months:
        amounts = (month.import_kwh, month.export_kwh, month.peak_kw)
        when = local_text(quarters.peak_time_s(month.month), site.zone)
        money = (month.energy_cost, month.export_income, month.peak_cost, month.fine)
        row = [month.month, f"{month.total:z,.2f}", *(f"{x:z,.1f}" for x in amounts), when]
        rows.append([*row, *(f"{x:z,.2f}" for x in money)])
    return Sheet(f"What the bill is made of, in {site.currency} ({name})", headings, rows)
