"""A recording on disk: numbered gzip files that are only appended to, and deleted oldest first.

Each batch is flushed to the kernel, so it can be read at once and outlives the process. Only the
end of a segment is synced, which leaves the kernel to gather writes for an SD card. A segment that
lacks gzip's trailer was cut short, and the next one does not follow on from it.
"""

import contextlib
import errno
import math
import os
import shutil
import threading
import time
import zlib
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import BinaryIO

from wattward.series.clock import DAY_S
from wattward.site.service import RecordingSettings

FOLDER = "recording"
SUFFIX = ".jsonl.gz"
RESERVE_BYTES = 32_000_000  # of the disk, left for the state
MAX_WAITING_BYTES = 16_000_000
MAX_WRITE_S = 60.0  # real seconds, whatever the speed of the site's clock
_CLOSE_TIMEOUT_S = 10.0
_GZIP = 16 + zlib.MAX_WBITS


@dataclass(frozen=True, slots=True)
class Batch:
    segment: int
    index: int  # within the segment
    lines: bytes
    is_last: bool = False


def segment_files(folder: Path) -> dict[int, Path]:
    """By number, oldest first."""
    stems = {path.name.removesuffix(SUFFIX): path for path in folder.glob(f"*{SUFFIX}")}
    return dict(sorted((int(stem), path) for stem, path in stems.items() if stem.isdecimal()))


class SegmentWriter:
    """Never raises. Once a batch is lost, so is the rest of its segment."""

    def __init__(self, folder: Path, retention: RecordingSettings | None = None) -> None:
        self.folder = folder
        self.fault: str | None = None
        self.lost_segment = 0  # the newest that lacks a batch; numbers start at 1
        self._retention = retention
        self._file: BinaryIO | None = None
        self._packer = zlib.compressobj(wbits=_GZIP)
        self._expected = (0, 0)

    def write(self, batch: Batch) -> None:
        try:
            if batch.index == 0:
                self._open(batch.segment)
            if self._file and (batch.segment, batch.index) == self._expected:
                self._append(self._file, batch)
                self.fault = None if batch.segment > self.lost_segment else self.fault
        except OSError as cause:
            self._close_file()
            self.lose(batch.segment, cause.strerror or str(cause))

    def lose(self, segment: int, problem: str) -> None:
        self.fault = f"the recording has paused: {problem}"
        self.lost_segment = max(self.lost_segment, segment)

    def close(self) -> None:
        self._close_file()

    def _open(self, segment: int) -> None:
        self._close_file()
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if self._retention:
            _prune(self.folder, self._retention)
        self._require_room()
        self._file = (self.folder / f"{segment:08d}{SUFFIX}").open("xb")
        self._packer, self._expected = zlib.compressobj(wbits=_GZIP), (segment, 0)

    def _append(self, file: BinaryIO, batch: Batch) -> None:
        self._require_room()
        ending = zlib.Z_FINISH if batch.is_last else zlib.Z_SYNC_FLUSH
        file.write(self._packer.compress(batch.lines) + self._packer.flush(ending))
        file.flush()
        self._expected = (batch.segment, batch.index + 1)
        if batch.is_last:
            os.fsync(file.fileno())
            self._close_file()

    def _require_room(self) -> None:
        if shutil.disk_usage(self.folder).free < RESERVE_BYTES:
            raise OSError(errno.ENOSPC, "the disk is nearly full")

    def _close_file(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):
                self._file.close()
        self._file = None


class BackgroundWriter(SegmentWriter):
    """Never makes the caller wait. If the disk falls far behind, batches are dropped."""

    def __init__(self, folder: Path, retention: RecordingSettings) -> None:
        super().__init__(folder, retention)
        self._waiting: SimpleQueue[Batch | None] = SimpleQueue()
        self._given_bytes = self._done_bytes = 0  # one thread writes each, so neither needs a lock
        self._stuck_at_s = math.inf
        self._thread = threading.Thread(target=self._run, name="recording", daemon=True)
        self._thread.start()

    def write(self, batch: Batch) -> None:
        waiting_bytes = self._given_bytes - self._done_bytes
        if waiting_bytes > MAX_WAITING_BYTES or time.monotonic() >= self._stuck_at_s:
            self.lose(batch.segment, "the disk is too slow")
        else:
            self._given_bytes += len(batch.lines)
            self._waiting.put(batch)

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join(_CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        while batch := self._waiting.get():
            self._stuck_at_s = time.monotonic() + MAX_WRITE_S
            super().write(batch)
            self._stuck_at_s = math.inf
            self._done_bytes += len(batch.lines)
        super().close()


def _prune(folder: Path, retention: RecordingSettings) -> None:
    oldest_s, room_bytes = time.time() - retention.keep_days * DAY_S, retention.max_mb * 1e6
    for path in reversed(segment_files(folder).values()):
        status = path.stat()
        room_bytes -= status.st_size
        if room_bytes < 0 or status.st_mtime < oldest_s:
            path.unlink()
