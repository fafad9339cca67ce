"""What the books have added up, for those who show it."""

from collections.abc import Mapping
from dataclasses import dataclass

from wattward.tariff.bill import MonthBill


@dataclass(frozen=True, slots=True)
class Totals:
    """The counters only rise, and run since the books began. The rest is of this local month."""

    import_kwh: float
    export_kwh: float
    drawn_kwh: Mapping[str, float]  # by device id; one that is left out has drawn nothing
    supplied_kwh: Mapping[str, float]  # the same, for sources and for what discharges
    month_start_s: float
    bill: MonthBill  # so far, with the peak
    saving: float  # against immediate charging; an estimate
    unpriced_kwh: float  # imported while no price was known, and so missing from the bill
