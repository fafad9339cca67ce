"""A month's pages of the books, and their bill."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wattward.books.records import Line, Month, Quarter
from wattward.series.clock import HOUR_S, QUARTER_S
from wattward.series.slots import Floats
from wattward.site.model import Site
from wattward.tariff.bill import MonthBill, compute_bill

_HALF_S = QUARTER_S / 2


@dataclass(frozen=True, eq=False)
class MonthBook:
    site: Site
    month: Month
    quarters: Sequence[Quarter]  # in order, with gaps
    lines: Sequence[Line]

    def column(self, name: str) -> Floats:
        """Of the quarters, with 0 for what is unknown."""
        return np.array([getattr(quarter, name) or 0.0 for quarter in self.quarters], dtype=float)

    @cached_property
    def bill(self) -> MonthBill:
        return self.bill_for(self.column("import_kwh"), self.column("export_kwh"))

    @property
    def unpriced_kwh(self) -> float:
        return sum(quarter.import_kwh for quarter in self.quarters if quarter.buy is None)

    @cached_property
    def peak_cost_per_kwh(self) -> float:
        """Cars bear their share of the use in the peak's quarter hour, spread over their energy."""
        charged_kwh = sum(line.charged_kwh for line in self.lines)
        if not (self.bill.peak_kw and charged_kwh):
            return 0.0
        peak = self.quarters[int((self.column("import_kwh") / self._passes).argmax())]
        used_kwh = peak.cars_in_kwh + max(0.0, peak.load_kwh) + peak.batteries_in_kwh
        share = peak.cars_in_kwh / used_kwh if used_kwh else 0.0
        return share * (self.bill.peak_cost + self.bill.fine) / charged_kwh

    def bill_for(self, import_kwh: Floats, export_kwh: Floats) -> MonthBill:
        """A quarter hour may hold both ways, so it is billed as one half for each."""
        month, passes = self.month, self._passes
        edges_s = np.arange(month.start_s, month.end_s + 1, _HALF_S)
        first = ((self.column("start_s") - month.start_s) // _HALF_S).astype(int)
        grid_kwh, buy, sell = np.zeros((3, len(edges_s) - 1))
        grid_kwh[first], grid_kwh[first + 1] = import_kwh / passes, -export_kwh / passes
        buy[first], sell[first + 1] = self.column("buy") * passes, self.column("sell") * passes
        bill = compute_bill(self.site, edges_s, grid_kwh * HOUR_S / _HALF_S, buy, sell).months[0]
        return replace(bill, import_kwh=float(import_kwh.sum()), export_kwh=float(export_kwh.sum()))

    @cached_property
    def _passes(self) -> Floats:
        """A quarter hour that the clock went through twice costs twice, but is no higher a peak."""
        return (self.column("seconds") / QUARTER_S).clip(min=1)
