"""Gathers entries into batches, and batches into segments that each begin with a checkpoint."""

import math
from pathlib import Path

import structlog

from wattward.control.state import State
from wattward.series.clock import HOUR_S
from wattward.site.model import Site
from wattward.store import entries
from wattward.store.entries import Cause, Checkpoint, Entry, Header, Simulated, Stopped
from wattward.store.segments import FOLDER, BackgroundWriter, Batch, SegmentWriter, segment_files

FLUSH_EVERY_S = 1.0
RETRY_S = 10.0  # after a segment was lost
_BATCH_BYTES = 256 * 1024
_SEGMENT_BYTES = 64_000_000  # before compression
_LEAST_SEGMENTS = 8  # within `max_mb`, so that pruning one loses little

log = structlog.get_logger()


class Recorder:
    """Never raises: whatever goes wrong ends the segment, and a later checkpoint starts afresh."""

    def __init__(
        self,
        writer: SegmentWriter,
        site: Site,
        simulated: Simulated | None = None,
        segment_s: float = HOUR_S,
    ) -> None:
        self._writer, self._simulated, self._segment_s = writer, simulated, segment_s
        self._site = entries.recordable(site)
        self._segment_bytes = min(_SEGMENT_BYTES, site.recording.max_mb * 1e6 / _LEAST_SEGMENTS)
        self._segment = max(segment_files(writer.folder), default=0)
        self._cause: Cause | None = "start"
        self._lines = bytearray()
        self._batches = self._written_bytes = 0
        self._began_s, self._flushed_s, self._retry_s = 0.0, -math.inf, -math.inf

    @staticmethod
    def in_background(directory: Path, site: Site) -> "Recorder":
        return Recorder(BackgroundWriter(directory / FOLDER, site.recording), site)

    @property
    def fault(self) -> str | None:
        return self._writer.fault

    def checkpoint_if_due(self, now_s: float, state: State | None) -> None:
        """Call it before the state changes. Whoever controls nothing has no state."""
        is_long = self._written_bytes > self._segment_bytes
        if not (self._cause or is_long or abs(now_s - self._began_s) >= self._segment_s):
            return
        cause, self._cause = self._cause or "interval", None
        if self._batches or self._lines:
            self._hand_over(is_last=True)
        self._segment, self._batches, self._began_s = self._segment + 1, 0, now_s
        has_cycles = state is not None
        self.add(Header(now_s, entries.FORMAT, cause, self._site, has_cycles, self._simulated))
        if state is not None:
            self.add(Checkpoint(now_s, state))
        self._hand_over()
        self._written_bytes = 0

    def site_changed(self, site: Site) -> None:
        self._site = entries.recordable(site)
        self._cause = "start" if self._cause == "start" else "reload"

    def add(self, entry: Entry) -> None:
        if self._is_lost:
            return
        try:
            self._lines += entries.encode(entry)
        except Exception:
            log.exception("not recorded", entry=type(entry).__name__)
            self._writer.lose(self._segment, "an internal error; see the log")
        if len(self._lines) >= _BATCH_BYTES:
            self._hand_over()

    def flush_if_due(self, monotonic_s: float) -> None:
        if not self._is_lost:
            self._retry_s = monotonic_s + RETRY_S
        elif monotonic_s >= self._retry_s:
            self._cause, self._retry_s = self._cause or "interval", monotonic_s + RETRY_S
        if self._lines and monotonic_s - self._flushed_s >= FLUSH_EVERY_S:
            self._flushed_s = monotonic_s
            self._hand_over()

    def close(self, now_s: float) -> None:
        if self._batches:
            self.add(Stopped(now_s))
            self._hand_over(is_last=True)
        self._writer.close()

    @property
    def _is_lost(self) -> bool:
        return self._writer.lost_segment == self._segment > 0

    def _hand_over(self, is_last: bool = False) -> None:
        if not self._is_lost:
            self._writer.write(Batch(self._segment, self._batches, bytes(self._lines), is_last))
        self._batches += 1
        self._written_bytes += len(self._lines)
        self._lines.clear()
