"""The file being read, what the user has said of it, and what we have to tell the user."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Literal

from wattward.errors import InputError

Label = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True)
class Hints:
    """What the file does not say. A case's zone and period count only where nothing else does."""

    columns: tuple[str, ...] = ()
    unit: str | None = None
    counter: bool | None = None
    zone: tzinfo | None = None
    site_zone: tzinfo | None = None
    period_s: tuple[float, float] | None = None
    label: Label | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Source:
    path: Path
    hints: Hints = field(default_factory=Hints)
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        if (text := f"{self.path.name}: {message}") not in self.notes:
            self.notes.append(text)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f':{line}' if line else ''}: {message}")


def file_in(folder: Path, name: str) -> Path:
    """The file of that name, in whatever letter case it was saved."""
    path = folder / name
    alike = (other for other in sorted(folder.glob("*")) if other.name.lower() == name)
    return path if path.exists() else next(alike, path)


def quoted(text: str) -> str:
    """A cell, short and safe to show in a terminal."""
    return repr(text if len(text) <= 70 else text[:67] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def on_lines(lines: Sequence[int], most: int = 5) -> str:
    return f"line{'' if len(lines) == 1 else 's'} {listed(lines, most)}"


def duration_text(seconds: float) -> str:
    for unit, size_s, least in (("days", 86400, 2), ("h", 3600, 2), ("min", 60, 1)):
        if seconds >= least * size_s:
            return f"{round(seconds / size_s, 1):g} {unit}"
    return f"{seconds:g} s"
