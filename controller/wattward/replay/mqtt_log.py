"""Streams a log of `mosquitto_sub -F %J`, `-F %j` or `-F '%I %t %p'`, plain or gzipped."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic_core import from_json, to_json

from wattward.errors import InputError
from wattward.links.topics import Message, prefix
from wattward.series.clock import parse_time
from wattward.series.files.source import counted
from wattward.site.model import Site
from wattward.store.entries import Received

MAX_LINE_CHARS = 4 * 1024 * 1024
_PATIENCE_LINES = 1000  # a file with no message this early is no log
_LATEST_S = 1e10
_STAMP = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*|\d{9,10}(?:\.\d+)?"
_TIMED = re.compile(rf"\s*({_STAMP})\s+((\S+).*)", re.DOTALL)
_BEGINS = re.compile(rf'\s*(?:{_STAMP}|\{{\s*"tst")')
_RAW_PAYLOAD = re.compile(r'(.*?),\s*"payload":(.*)\}\s*', re.DOTALL)
_ZULU_BEFORE_OFFSET = re.compile(r"Z(?=[+-])")  # as Mosquitto 2.0 writes local times
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class MqttLog:
    """Gives the site's messages in the order logged. Those of other sites are passed over."""

    def __init__(self, path: Path, site: Site) -> None:
        self.path = path
        self.notes: list[str] = []
        self._zone, self._prefix = site.zone, prefix(site)
        self._spaced = _spaced_topics(site)
        self._skipped: dict[str, tuple[int, int]] = {}  # by problem: first line, count

    def entries(self) -> Iterator[Received]:
        """Raises `InputError`."""
        last_s, foreign = 0.0, None
        for number, text in self._records():
            try:
                time_s, message = self._parse(text)
            except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
                self._skip("could not be read", number)
                if number > _PATIENCE_LINES and not (last_s or foreign):
                    break
                continue
            if not message.topic.startswith(self._prefix):
                foreign = foreign or message.topic
                continue
            if time_s < last_s - 1:
                self._skip("went back in time, and got the time before", number)
            last_s = max(last_s, time_s)
            yield Received(last_s, message)
        if not last_s:
            raise self._no_messages(foreign)

    def report(self) -> list[str]:
        return self.notes + [
            f"{self.path}:{first}: {counted(count, 'line')} {problem}; this is the first."
            for problem, (first, count) in self._skipped.items()
        ]

    def _skip(self, problem: str, number: int) -> None:
        first, count = self._skipped.get(problem, (number, 0))
        self._skipped[problem] = (first, count + 1)

    def _no_messages(self, foreign: str | None) -> InputError:
        if foreign:
            return InputError(
                f"{self.path}: has no topic below {self._prefix}; its first is {foreign[:100]!r}. "
                "Check the name in the site file."
            )
        return InputError(
            f"{self.path}: has no message with a time and a topic. Record one with "
            f"mosquitto_sub -t '{self._prefix}#' -F %j, or with wattward record."
        )

    def _parse(self, text: str) -> tuple[float, Message]:
        if not (timed := _TIMED.match(text)):
            return self._parse_json(text.rstrip(", \n"))  # a comma, if made into an array
        stamp, rest, topic = timed.groups()
        if self._spaced and (whole := self._spaced.match(rest)):
            topic = whole[0]
        return _time_s(stamp, self._zone), Message(topic, rest[len(topic) :].strip().encode())

    def _parse_json(self, text: str) -> tuple[float, Message]:
        try:
            record = from_json(text)
        except ValueError:
            record = _with_raw_payload(text)
        payload = record.get("payload", "")
        body = payload.encode() if isinstance(payload, str) else to_json(payload)
        retained = record.get("retain") in (1, "1", "true")
        return _time_s(record["tst"], self._zone), Message(record["topic"] + "", body, retained)

    def _records(self) -> Iterator[tuple[int, str]]:
        """With their first lines' numbers. A payload may run over several lines."""
        first, record = 0, ""
        for number, line in enumerate(self._lines(), 1):
            is_open = record.count("{") > record.count("}") and not _BEGINS.match(line)
            if is_open and len(record) < MAX_LINE_CHARS and number - first < _PATIENCE_LINES:
                record += line
            elif not line.isspace():
                if record:
                    yield first, record
                first, record = number, line
        if record:
            yield first, record

    def _lines(self) -> Iterator[str]:
        try:
            with ExitStack() as stack:
                text = _opened(self.path, stack)
                while line := text.readline(MAX_LINE_CHARS):
                    if len(line) == MAX_LINE_CHARS:
                        problem = f"has a line of over {MAX_LINE_CHARS:,} characters"
                        raise InputError(f"{self.path}: {problem}. Log one message a line.")
                    yield line
        except (EOFError, zlib.error, gzip.BadGzipFile):
            self.notes.append(f"{self.path}: is cut short or damaged, and was read up to there.")
        except OSError as cause:
            fix = "Name a state directory or an MQTT log."
            raise InputError(f"{self.path}: cannot be read: {cause.strerror}. {fix}") from None


def _spaced_topics(site: Site) -> re.Pattern[str] | None:
    """Finds where a topic ends, if the site's names have spaces in them."""
    names = [re.escape(name) for name in (site.name, *site.device, *site.circuit) if " " in name]
    return re.compile(rf"(?:/(?:{'|'.join(names)})(?=/)|\S)+") if names else None


def _opened(path: Path, stack: ExitStack) -> io.TextIOWrapper:
    """By what the file holds, not by its name. PowerShell's `>` writes UTF-16."""
    file: Any = stack.enter_context(path.open("rb"))
    if file.peek(2).startswith(b"\x1f\x8b"):
        file = stack.enter_context(gzip.GzipFile(fileobj=file))
    head = file.peek(4)
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8-sig")
    return io.TextIOWrapper(file, encoding, errors="replace")


def _with_raw_payload(text: str) -> dict[str, Any]:
    """Some versions of `%J` paste the payload in as it is, JSON or not."""
    if not (parts := _RAW_PAYLOAD.fullmatch(text)):
        raise ValueError
    return {**from_json(parts[1] + "}"), "payload": parts[2]}


@lru_cache(maxsize=1)
def _time_s(stamp: str | float, zone: ZoneInfo) -> float:
    if isinstance(stamp, str) and ":" in stamp:
        time_s = parse_time(_ZULU_BEFORE_OFFSET.sub("", stamp), zone)
    else:
        time_s = float(stamp)
    if not 0 < time_s < _LATEST_S:
        raise ValueError
    return time_s
