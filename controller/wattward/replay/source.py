"""What is replayed: a recording or an MQTT log, between --start and --end."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

from wattward.errors import InputError
from wattward.replay.mqtt_log import MqttLog
from wattward.series.clock import parse_time
from wattward.site.model import Site
from wattward.store.entries import Entry, recordable
from wattward.store.recording import Recording


@dataclass(frozen=True, slots=True)
class Span:
    start_s: float = -math.inf
    end_s: float = math.inf

    @staticmethod
    def of(start: str | None, end: str | None, zone: ZoneInfo) -> "Span":
        span = Span(
            flag_time_s("--start", start, zone) if start else -math.inf,
            flag_time_s("--end", end, zone) if end else math.inf,
        )
        if span.end_s <= span.start_s:
            raise InputError("--end must be later than --start.")
        return span


def flag_time_s(flag: str, text: str, zone: ZoneInfo) -> float:
    try:
        return parse_time(text, zone)
    except (ValueError, OverflowError):
        fix = "Write 2019-06-01 or 2019-06-01T13:00."
        raise InputError(f"{flag}: '{text}' is not a time. {fix}") from None


class Source:
    def __init__(self, path: Path, site: Site) -> None:
        """`site` picks a log's topics. A recording knows its own. Raises `InputError`."""
        self.path = path
        self._reader = Recording(path) if path.is_dir() else MqttLog(path, site)
        self.recording = self._reader if isinstance(self._reader, Recording) else None
        self.sites = self.recording.sites if self.recording else [site]
        self.has_cycles = bool(self.recording and self.recording.has_cycles)
        self.simulated = self.recording.simulated if self.recording else None

    def knows(self, site: Site) -> bool:
        """Whether this site was in force at some time."""
        return recordable(site) in map(recordable, self.sites)

    def entries(self, start_s: float) -> Iterator[Entry]:
        """Begins early enough to know the state at `start_s`."""
        reader = self._reader
        return reader.entries(start_s) if isinstance(reader, Recording) else reader.entries()

    def notes(self) -> list[str]:
        reader = self._reader
        return reader.notes if isinstance(reader, Recording) else reader.report()
