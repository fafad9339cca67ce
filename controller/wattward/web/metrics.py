"""The daemon for Prometheus."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping

from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from wattward.links.edge import Vitals
from wattward.tariff.totals import Totals
from wattward.web.chargers import STATES
from wattward.web.limits import limits
from wattward.web.live import Picture
from wattward.web.status import Health, flows

_CYCLE_BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1)
_SOLVE_BUCKETS_S = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
_MAX_WAITING = 256


class Metrics:
    """The control thread calls `keep`, and the web's thread the rest."""

    def __init__(self) -> None:
        self._waiting: deque[Vitals] = deque(maxlen=_MAX_WAITING)
        self._cycles = _histogram("cycle", "Time of one control cycle", _CYCLE_BUCKETS_S)
        self._solves = _histogram("solve", "Time to make one plan", _SOLVE_BUCKETS_S)

    def keep(self, vitals: Vitals) -> None:
        self._waiting.append(vitals)

    def catch_up(self) -> None:
        while self._waiting:
            vitals = self._waiting.popleft()
            for seconds in vitals.cycle_seconds:
                self._cycles.observe(seconds)
            for seconds in vitals.solve_seconds:
                self._solves.observe(seconds)

    def text(self, picture: Picture, health: Health, totals: Totals | None) -> bytes:
        self.catch_up()
        timings = (*self._cycles.collect(), *self._solves.collect())
        registry = CollectorRegistry()
        registry.register(_Fixed([*timings, *_daemon(picture, health), *_site(picture, totals)]))
        return generate_latest(registry)


class _Fixed:
    def __init__(self, metrics: list[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics


def _daemon(picture: Picture, health: Health) -> Iterator[Metric]:
    seen, vitals = picture.report.seen, picture.report.vitals
    plan = seen.plan
    yield _gauge("up", "1 while control cycles run", health.is_running)
    yield _gauge("degraded", "1 while the status has reasons", bool(health.reasons))
    yield _gauge("broker_connected", "1 while connected to the broker", vitals.is_connected)
    yield _gauges("reading_age_seconds", "Age of the last reading", "device", seen.ages_s)
    age_s, gap, unmet = (
        (seen.now_s - plan.start_s, plan.gap, len(plan.shortfalls)) if plan else (None, None, None)
    )
    yield _gauge("plan_age_seconds", "Age of the plan", age_s)
    yield _gauge("plan_gap_ratio", "Proven distance from the optimum", gap)
    yield _gauge("plan_shortfalls", "What the plan cannot meet", unmet)
    yield _gauge("shortfall_kwh", "What cars will lack", sum(picture.fleet.short_kwh.values()))
    rejected = CounterMetricFamily("wattward_rejected_messages", "Dropped input", labels=["cause"])
    for cause, count in {"malformed": 0, **vitals.rejected}.items():
        rejected.add_metric([cause], count)
    yield rejected


def _site(picture: Picture, totals: Totals | None) -> Iterator[Metric]:
    seen, counts = picture.report.seen, Counter(picture.fleet.states.values())
    power_kw: dict[str, float | None] = {kind: kw for kind, kw in flows(seen).power_kw.items()}  # noqa: C416
    yield _gauges("power_kw", "Supplied by sources, drawn by the rest", "kind", power_kw)
    yield _gauges("battery_soc_pct", "Level of each battery", "device", seen.soc_pct)
    yield _gauges("chargers", "Chargers in each state", "state", {s: counts[s] for s in STATES})
    shares = {
        limit.name: limit.share
        for limit in reversed(limits(seen))
        if all(load.used is not None for load in limit.loads)
    }
    yield _gauges("limit_used_ratio", "Share in use, on the fullest phase", "limit", shares)
    yield _gauge("month_peak_kw", "Highest quarter-hour import", seen.month_peak_kw)
    yield _gauge("month_bill", "In the site's currency", totals.bill.total if totals else None)
    yield _gauge("month_saving", "Against immediate charging", totals.saving if totals else None)


def _histogram(name: str, meaning: str, buckets_s: tuple[float, ...]) -> Histogram:
    return Histogram(f"wattward_{name}_seconds", meaning, buckets=buckets_s, registry=None)


def _gauge(name: str, meaning: str, value: float | None) -> Metric:
    return GaugeMetricFamily(f"wattward_{name}", meaning, None if value is None else float(value))


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float | None]) -> Metric:
    family = GaugeMetricFamily(f"wattward_{name}", meaning, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], value)
    return family
