"""What a site's devices have said, and what the daemon would have made of it. No I/O."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass

from wattward.control import events as e
from wattward.control.plausible import Rejected
from wattward.links import payloads
from wattward.links.topics import Message
from wattward.service.core import Core
from wattward.site.link import LOAD
from wattward.site.model import Site
from wattward.site.wiring import GRID

_MAX_REJECTIONS = 100
_MAX_SAMPLES = 600
_REPORTS = ("state", "availability")


@dataclass(frozen=True, slots=True)
class Signal:
    value: object
    measured_s: float | None  # unknown for a retained value without a time
    is_taken: bool


@dataclass(frozen=True, slots=True)
class Reporter:
    name: str  # a device's id, a circuit's, "grid" or "load"
    stem: str  # of its topics
    needs: tuple[str, ...]


def reporters(site: Site) -> Iterator[Reporter]:
    """Those that the controller must hear from."""
    yield Reporter(GRID, GRID, ("power_kw", *(["current_a"] if site.grid.max_current_a else [])))
    for circuit in site.circuits:
        if circuit.metered:
            yield Reporter(circuit.id, f"circuit/{circuit.id}", ("current_a",))
    more = {"battery": ["soc_pct"], "charger": ["plugged"], "thermal": ["temperature_c"]}
    for name, device in site.device.items():
        yield Reporter(name, f"{device.kind}/{name}", ("power_kw", *more.get(device.kind, [])))


class Survey:
    def __init__(self, site: Site) -> None:
        self.site, self._core = site, Core(site)
        self.codec = self._core.codec
        self.signals: dict[str, dict[str, Signal]] = {}  # by the topic's stem, then by key
        self.rejections: Counter[tuple[str, str]] = Counter()  # by source and cause
        self.problems: dict[tuple[str, str], str] = {}  # the latest of each
        self.faults: dict[str, str] = {}
        self.samples: deque[dict[str, float]] = deque(maxlen=_MAX_SAMPLES)
        self._now_s = 0.0  # of the last sample, from which ages count

    def take(self, message: Message, now_s: float) -> None:
        event = None
        try:
            event = self.codec.decode_event(message)
            self._core.handle(event, now_s)
        except Rejected as rejected:
            self.reject(rejected.cause, message.topic, str(rejected))
            if event and rejected.cause == "implausible":  # its value says what is wrong
                self._note(message.topic, event, now_s, is_taken=False)
        else:
            self._note(message.topic, event, now_s, is_taken=True)

    def reject(self, cause: str, source: str, problem: str, count: int = 1) -> None:
        if (source, cause) in self.rejections or len(self.rejections) < _MAX_REJECTIONS:
            self.rejections[source, cause] += count
            self.problems[source, cause] = problem

    def sample(self, now_s: float) -> None:
        self._now_s = now_s
        stems = {LOAD: LOAD} | {
            r.name: r.stem for r in reporters(self.site) if "power_kw" in r.needs
        }
        powers = {name: self.current(stem, "power_kw") for name, stem in stems.items()}
        self.samples.append({name: kw for name, kw in powers.items() if isinstance(kw, float)})

    def current(self, stem: str, key: str) -> object:
        """None unless the value is fresh, or a heartbeat vouches for it."""
        signals = self.signals.get(stem, {})
        signal, beat = signals.get(key), signals.get("online")
        if not signal or (beat and not beat.value and not _is_newer(signal, beat)):
            return None
        age_s = min(self.age_s(each) for each in (signal, beat) if each)
        return signal.value if age_s <= self.site.control.stale_after_seconds else None

    def age_s(self, signal: Signal) -> float:
        return math.inf if signal.measured_s is None else max(0.0, self._now_s - signal.measured_s)

    def _note(self, topic: str, event: e.Event, now_s: float, is_taken: bool) -> None:
        path = topic.removeprefix(self.codec.prefix)
        stem, _, last = path.rpartition("/")
        measured_s: float | None = now_s
        if isinstance(event, e.Reading):
            measured_s = event.time_s or (None if event.retained else now_s)
        signals = self.signals.setdefault(stem if last in _REPORTS else path, {})
        signals |= {key: Signal(v, measured_s, is_taken) for key, v in _values(event).items()}


def _is_newer(signal: Signal, other: Signal) -> bool:
    return (signal.measured_s or 0) > (other.measured_s or 0)


def _values(event: e.Event) -> dict[str, object]:
    match event:
        case e.Prices(published):
            return {key: slots for key, slots in vars(published).items() if len(slots)}
        case e.Forecast(kind, values):
            return {e.forecast_key(kind): values}
        case e.Heartbeat():
            return {"online": event.online}
        case e.ChargerReading(plugged=False, power_kw=None):
            return {"plugged": False, "power_kw": 0.0}
    return {key: value for key, value in payloads.write_fields(event).items() if key != "time"}
