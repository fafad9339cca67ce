"""When each service may next be asked. It is kept on disk, so that a restart loop is no flood."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

import structlog
from pydantic import Field

from wattward.links.feeds.source import Shape
from wattward.series.clock import DAY_S

log = structlog.get_logger()


class Pace(Shape):
    asked_s: float = 0.0
    pause_s: float = Field(0.0, le=DAY_S)
    failing_since_s: float | None = None

    def allows(self, now_s: float) -> bool:
        self.asked_s = min(self.asked_s, now_s)  # the clock may have been set back
        return now_s >= self.asked_s + self.pause_s


class _File(Shape):
    version: Literal[1] = 1
    sources: dict[str, Pace] = Field(default_factory=dict)


class Pacing:
    def __init__(self, path: Path) -> None:
        self._path, self._file = path, _File()
        with suppress(OSError, ValueError):  # without it, each service is asked once too early
            self._file = _File.model_validate_json(path.read_bytes())

    def of(self, source: str) -> Pace:
        return self._file.sources.setdefault(source, Pace())

    def save(self) -> None:
        draft = self._path.with_suffix(".new")
        try:
            draft.write_text(self._file.model_dump_json())
            draft.replace(self._path)
        except OSError as cause:
            log.warning("not saved", file=str(self._path), problem=cause.strerror)
