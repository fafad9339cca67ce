"""The one function that turns grid power into money."""

from dataclasses import dataclass

import numpy as np

from wattward.series.clock import HOUR_S, QUARTER_S, month_number, wall_s
from wattward.series.slots import Floats, Slots
from wattward.site.model import Site


@dataclass(frozen=True)
class MonthBill:
    month: str
    import_kwh: float
    export_kwh: float
    peak_kw: float
    energy_cost: float
    export_income: float
    peak_cost: float
    fine: float = 0.0  # for the peak above the contracted power

    @property
    def total(self) -> float:
        return self.energy_cost - self.export_income + self.peak_cost + self.fine


@dataclass(frozen=True)
class Bill:
    months: tuple[MonthBill, ...]

    @property
    def total(self) -> float:
        return sum(month.total for month in self.months)

    @property
    def peak_kw(self) -> float:
        return max(month.peak_kw for month in self.months)


def compute_bill(site: Site, edges_s: Floats, grid_kw: Floats, buy: Floats, sell: Floats) -> Bill:
    """Bill the net meter per step, and the highest 15-minute mean import per local month."""
    import_kw, hours = grid_kw.clip(min=0), np.diff(edges_s) / HOUR_S
    import_kwh, export_kwh = import_kw * hours, (import_kw - grid_kw) * hours
    quarters_s = (
        np.arange(edges_s[0] // QUARTER_S, np.ceil(edges_s[-1] / QUARTER_S) + 1) * QUARTER_S
    )
    metered_kw = Slots(edges_s, import_kw).mean_over(quarters_s)
    step_month = month_number(wall_s(edges_s[:-1], site.zone))
    quarter_month = month_number(wall_s(quarters_s[:-1], site.zone))
    months, tariff = [], site.tariff
    for month in np.unique(step_month).tolist():
        steps = step_month == month
        peak_kw = float(metered_kw[quarter_month == month].max())
        months.append(
            MonthBill(
                month=str(np.datetime64(month, "M")),
                import_kwh=float(import_kwh[steps].sum()),
                export_kwh=float(export_kwh[steps].sum()),
                peak_kw=peak_kw,
                energy_cost=float(import_kwh[steps] @ buy[steps]),
                export_income=float(export_kwh[steps] @ sell[steps]),
                peak_cost=peak_kw * tariff.peak_price_per_kw,
                fine=max(0.0, peak_kw - (tariff.contracted_kw or 0.0)) * tariff.fine_per_kw,
            )
        )
    return Bill(tuple(months))
