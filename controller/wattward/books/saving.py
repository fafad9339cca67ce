"""Estimates the month's saving by playing its quarter hours again with immediate charging.

Each car takes, from its arrival, the energy that it has really gained so far. So one that is still
waiting counts for nothing. The batteries, as one, follow the meter. What the real ones hold beyond
that is valued at the prices at which the lead arose, so it saves only once it is used.
"""

import numpy as np

from wattward.books.month import MonthBook
from wattward.books.records import Line, Quarter
from wattward.series.clock import HOUR_S, QUARTER_S
from wattward.site.model import Site

_NOISE_KWH = 1e-6


def saving(book: MonthBook) -> float:
    if not book.quarters:
        return 0.0
    site, cars, batteries = book.site, _Cars(book), _Batteries(book.site)
    immediate_kwh = []
    for quarter in book.quarters:
        hours = quarter.seconds / HOUR_S
        own_kwh = quarter.pv_kwh + quarter.wind_kwh + quarter.generators_kwh
        net_kwh = quarter.load_kwh - own_kwh - quarter.curtailed_kwh
        net_kwh += cars.charge(quarter, site.grid.import_limit_kw * hours - net_kwh)
        net_kwh += batteries.follow(quarter, net_kwh)
        net_kwh = max(net_kwh, -max(site.grid.export_limit_kw * hours, quarter.export_kwh))
        batteries.value_lead(quarter, _price_of_difference(quarter, net_kwh))
        immediate_kwh.append(net_kwh)
    # Both are netted per quarter hour, as nothing finer is known of the baseline.
    real_kwh = book.column("import_kwh") - book.column("export_kwh")
    immediate, real = (
        book.bill_for(kwh.clip(min=0), -kwh.clip(max=0)).total
        for kwh in (np.array(immediate_kwh), real_kwh)
    )
    unserved = cars.left_kwh * (book.quarters[-1].buy or 0.0)
    borrowed = sum(_borrowed(site, line) for line in book.lines if line.shiftable_kwh < 0)
    return immediate - real + batteries.lead_value + unserved - borrowed


def _borrowed(site: Site, line: Line) -> float:
    """What a car has given beyond what it got is no saving."""
    if not line.discharged_kwh:
        return 0.0
    efficiency = site.charger[line.charger].efficiency if line.charger in site.charger else 1.0
    return -line.shiftable_kwh * efficiency**2 * line.credit / line.discharged_kwh


def _price_of_difference(quarter: Quarter, immediate_kwh: float) -> float:
    """Per kWh by which the real meter differs from the baseline's."""
    buy, sell = quarter.buy or 0.0, quarter.sell or 0.0
    low_kwh, high_kwh = sorted((quarter.import_kwh - quarter.export_kwh, immediate_kwh))
    if high_kwh - low_kwh < _NOISE_KWH:
        return sell if high_kwh < 0 else buy
    bought = (max(0.0, high_kwh) - max(0.0, low_kwh)) / (high_kwh - low_kwh)
    return bought * buy + (1 - bought) * sell


class _Cars:
    def __init__(self, book: MonthBook) -> None:
        gaining = (line for line in book.lines if line.shiftable_kwh > 0)
        table = np.array(sorted((x.arrival_s, x.shiftable_kwh, x.most_kw) for x in gaining))
        self._arrival_s, self._needs_kwh, self._most_kw = table.reshape(-1, 3).T.copy()
        self._waiting = np.zeros(0, dtype=int)
        self._arrived = 0

    @property
    def left_kwh(self) -> float:
        return float(self._needs_kwh.sum())

    def charge(self, quarter: Quarter, room_kwh: float) -> float:
        """All that are here share the room. Returns what they take."""
        end_s = quarter.start_s + QUARTER_S
        arrived = int(self._arrival_s.searchsorted(end_s))
        here = np.append(self._waiting, np.arange(self._arrived, arrived))
        self._arrived = arrived
        if not len(here):
            return 0.0
        hours = (end_s - self._arrival_s[here]).clip(max=quarter.seconds) / HOUR_S
        asks_kwh = np.minimum(self._needs_kwh[here], self._most_kw[here] * hours)
        asked_kwh = float(asks_kwh.sum())
        taken_kwh = min(asked_kwh, max(0.0, room_kwh))
        self._needs_kwh[here] -= asks_kwh * (taken_kwh / max(asked_kwh, _NOISE_KWH))
        self._waiting = here[self._needs_kwh[here] > _NOISE_KWH]
        return taken_kwh


class _Batteries:
    def __init__(self, site: Site) -> None:
        def total(key: str) -> float:
            return float(sum(getattr(battery, key) for battery in site.batteries))

        self._capacity_kwh, count = total("capacity_kwh"), len(site.batteries)
        self._floor_kwh, self._ceiling_kwh = total("floor_kwh"), total("ceiling_kwh")
        self._in_kw, self._out_kw = total("max_charge_kw"), total("max_discharge_kw")
        self._gain = total("charge_efficiency") / count if count else 1.0
        self._yield = total("discharge_efficiency") / count if count else 1.0
        self._stored_kwh = self._drawn_kwh = self._lead_kwh = self.lead_value = 0.0
        self._known_until_s: float | None = None

    def follow(self, quarter: Quarter, net_kwh: float) -> float:
        """Returns what they draw. Where their level is unknown, they do as the real ones did."""
        if quarter.soc_pct is None:
            return quarter.batteries_in_kwh - quarter.batteries_out_kwh
        if quarter.start_s != self._known_until_s:  # a gap changes nothing about the lead
            gained_kwh = quarter.batteries_in_kwh * self._gain
            gained_kwh -= quarter.batteries_out_kwh / self._yield
            real_kwh = self._capacity_kwh * quarter.soc_pct / 100 - gained_kwh
            self._stored_kwh = min(max(0.0, real_kwh - self._lead_kwh), self._capacity_kwh)
        self._known_until_s = quarter.start_s + round(quarter.seconds)
        hours = quarter.seconds / HOUR_S
        room_kwh = max(0.0, self._ceiling_kwh - self._stored_kwh) / self._gain
        spare_kwh = max(0.0, self._stored_kwh - self._floor_kwh) * self._yield
        most_out_kwh = min(self._out_kw * hours, spare_kwh)
        self._drawn_kwh = drawn = min(self._in_kw * hours, room_kwh, max(-most_out_kwh, -net_kwh))
        self._stored_kwh += drawn * self._gain if drawn > 0 else drawn / self._yield
        return drawn

    def value_lead(self, quarter: Quarter, price: float) -> None:
        if quarter.soc_pct is None:
            return
        before_kwh = self._lead_kwh
        self._lead_kwh = self._capacity_kwh * quarter.soc_pct / 100 - self._stored_kwh
        kept_kwh = min(before_kwh, self._lead_kwh, key=abs) * (before_kwh * self._lead_kwh > 0)
        is_charging = self._drawn_kwh + quarter.batteries_in_kwh > quarter.batteries_out_kwh
        stored_price = price / self._gain if is_charging else price * self._yield
        self.lead_value *= kept_kwh / before_kwh if kept_kwh else 0.0
        self.lead_value += (self._lead_kwh - kept_kwh) * stored_price
