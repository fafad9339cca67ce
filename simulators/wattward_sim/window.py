"""The part of a case between --start and --end."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from wattward.errors import InputError
from wattward.series.case import Case, Job, Stay
from wattward.series.clock import local_text, parse_time
from wattward.series.slots import Floats, Slots
from wattward.series.timetable import timetabled_jobs, timetabled_stays
from wattward.tariff.prices import Published, prices_over


@dataclass(frozen=True, eq=False)
class Window:
    """Its steps are the rows of series.csv. A stay or a job counts if it lies wholly inside."""

    edges_s: Floats
    load_kw: Floats
    available_kw: dict[str, Slots]
    buy: Floats
    sell: Floats
    stays: list[Stay]
    jobs: list[Job] = field(default_factory=list)
    outdoor_c: Slots = field(default_factory=Slots)
    requests: list[Stay] = field(default_factory=list)  # those that are ready inside

    @staticmethod
    def of(case: Case, start: str | None = None, end: str | None = None) -> "Window":
        """`start` and `end` are site-local dates or times. Raises `InputError`."""
        starts_s, zone = case.edges_s[:-1], case.site.zone
        first = int(starts_s.searchsorted(_time_s(case, "--start", start))) if start else 0
        stop = int(starts_s.searchsorted(_time_s(case, "--end", end))) if end else len(starts_s)
        if stop <= first:
            known = " to ".join(local_text(time_s, zone) for time_s in case.edges_s[[0, -1]])
            raise InputError(f"--start and --end leave no step. The series runs from {known}.")
        edges_s = case.edges_s[first : stop + 1]
        buy, sell = prices_over(case.site, published_prices(case), edges_s)
        if np.isnan(buy).any():
            when = local_text(edges_s[np.isnan(buy).argmax()], zone)
            fix = "Add tariff.buy_price to site.yaml, or a buy_price column to series.csv."
            raise InputError(f"{case.folder}: no buy price holds at {when}. {fix}")
        start_s, end_s = edges_s[[0, -1]].tolist()
        return Window(
            edges_s=edges_s,
            load_kw=case.columns["load_kw"][first:stop],
            available_kw=available_kw(case),
            buy=buy,
            sell=sell,
            stays=case.stays_within(start_s, end_s) + timetabled_stays(case.site, start_s, end_s),
            jobs=[
                job
                for appliance in case.site.appliances
                for job in timetabled_jobs(appliance, zone, start_s, end_s)
                if start_s <= job.release_s and job.due_s <= end_s
            ],
            outdoor_c=case.series("outdoor_c"),
            requests=_named([r for r in case.requests if start_s <= r.arrival_s < end_s]),
        )

    @property
    def start_s(self) -> float:
        return float(self.edges_s[0])

    @property
    def end_s(self) -> float:
        return float(self.edges_s[-1])

    @property
    def steps(self) -> int:
        return len(self.load_kw)


def published_prices(case: Case) -> Published:
    return Published(*(case.series(name) for name in ("buy_price", "sell_price", "spot_price")))


def available_kw(case: Case) -> dict[str, Slots]:
    """Each source's own column if it has one, otherwise its share of `pv_kw` or `wind_kw`."""
    sources, columns, available = case.site.renewable.values(), case.columns, {}
    for source in sources:
        power_kw = columns.get(f"{source.id}_kw")
        if power_kw is None or source.id == source.kind:
            alike_kw = sum(other.peak_kw for other in sources if other.kind == source.kind)
            power_kw = columns[f"{source.kind}_kw"] * (source.peak_kw / alike_kw)
        available[source.id] = Slots(case.edges_s, power_kw.clip(min=0))
    return available


def _named(requests: list[Stay]) -> list[Stay]:
    """A driver has one request at a time, so those who come again get a number."""
    counts = Counter(request.driver for request in requests)
    return [
        r if r.driver and counts[r.driver] == 1 else replace(r, driver=f"{r.driver or 'car'} #{n}")
        for n, r in enumerate(requests, 1)
    ]


def _time_s(case: Case, flag: str, text: str) -> float:
    try:
        return parse_time(text, case.site.zone)
    except (ValueError, OverflowError):
        raise InputError(
            f"{flag}: '{text}' is not a time. Write 2019-06-01 or 2019-06-01T13:00."
        ) from None
