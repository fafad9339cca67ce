"""Reads a recording, up to wherever it was cut. Changes nothing, and works beside the daemon."""

import gzip
import math
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from wattward.errors import InputError
from wattward.site.model import Site
from wattward.store.entries import FORMAT, Entry, Header, NewerFormat, decode
from wattward.store.segments import FOLDER, segment_files

_MAX_LINE_BYTES = 256 * 1024 * 1024
_DAMAGE = (ValueError, zlib.error, gzip.BadGzipFile)


@dataclass(frozen=True, slots=True)
class _Segment:
    number: int
    path: Path
    start_s: float


class Recording:
    def __init__(self, directory: Path) -> None:
        """Takes a state directory, or the recording's folder in it. Raises `InputError`."""
        self.path = directory
        self.notes: list[str] = []
        self.sites: list[Site] = []  # each one that was in force, oldest first
        self._segments: list[_Segment] = []
        files = segment_files(directory / FOLDER) or segment_files(directory)
        last: Header | None = None
        for number, path in files.items():
            with closing(self._read(path)) as segment:
                if not isinstance(header := next(segment, None), Header):
                    continue
            if last is None or header.site != last.site:
                self.sites.append(self.site_of(header))
            self._segments.append(_Segment(number, path, header.time_s))
            last = header
        if last is None:
            fix = "Name the state directory of a daemon that has run, as a user who may read it."
            raise InputError(" ".join([f"{directory}: holds no recording. {fix}", *self.notes[:1]]))
        self.has_cycles, self.simulated = last.has_cycles, last.simulated

    def site_of(self, header: Header) -> Site:
        try:
            return Site.model_validate(header.site)
        except ValidationError as cause:
            key = ".".join(map(str, cause.errors()[0]["loc"]))
            fix = "Use the version of Wattward that recorded it."
            raise InputError(f"{self.path}: cannot read the recorded site's {key}. {fix}") from None

    def entries(self, start_s: float = -math.inf) -> Iterator[Entry]:
        """From the last checkpoint before `start_s`. A later one comes only after a break."""
        first = 0
        while self.has_cycles and first + 1 < len(self._segments):
            if self._segments[first + 1].start_s > start_s:
                break
            first += 1
        follower = None
        for segment in self._segments[first:]:
            is_whole = yield from self._read(segment.path, follows=segment.number == follower)
            follower = segment.number + 1 if is_whole else None

    def _read(self, path: Path, follows: bool = False) -> Generator[Entry, None, bool]:
        """Returns whether the segment is whole."""
        count = 0
        try:
            with gzip.open(path) as file:
                while line := file.readline(_MAX_LINE_BYTES):
                    yield (entry := decode(line))
                    count += 1
                    if follows and isinstance(entry, Header) and _goes_on(entry):
                        count += bool(file.readline(_MAX_LINE_BYTES))  # past the checkpoint
        except (EOFError, FileNotFoundError):  # cut short, still being written, or pruned
            return False
        except _DAMAGE:
            self.notes.append(f"{path}: damaged after {count:,} lines; the rest of it is left out.")
            return False
        except NewerFormat as found:
            problem = f"has format {found}, and this version of Wattward reads up to {FORMAT}"
            raise InputError(f"{path}: {problem}. Upgrade Wattward.") from None
        except OSError as cause:
            raise InputError(f"{path}: cannot be read: {cause.strerror}.") from None
        return count > 0


def _goes_on(header: Header) -> bool:
    return header.has_cycles and header.cause != "start"
