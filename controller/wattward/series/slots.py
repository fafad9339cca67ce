"""A value that holds from one time to the next. Times are seconds since 1970, in UTC."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

# The annotations let pydantic store an array as a JSON list, with null for NaN.
Floats = Annotated[
    NDArray[np.float64],
    PlainValidator(lambda values: np.array(values, dtype=float)),
    PlainSerializer(lambda values: values.tolist()),
]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Slots:
    """`values[i]` holds from `edges_s[i]` to `edges_s[i + 1]`. NaN is unknown."""

    edges_s: Floats = field(default_factory=lambda: np.zeros(1))
    values: Floats = field(default_factory=lambda: np.zeros(0))

    @staticmethod
    def of(rows: Iterable[tuple[float, float, float]]) -> "Slots":
        """From (start, end, value) rows. Where rows overlap, the shorter one counts."""
        table = np.array(sorted(rows, key=lambda row: row[0] - row[1]), dtype=float)
        if not len(table):
            return Slots()
        edges_s = np.unique(table[:, :2])
        values = np.full(len(edges_s) - 1, np.nan)
        for (first, stop), value in zip(
            edges_s.searchsorted(table[:, :2]), table[:, 2], strict=True
        ):
            values[first:stop] = value
        return Slots(edges_s, values)

    def __len__(self) -> int:
        return len(self.values)

    def rows(self) -> list[tuple[float, float, float]]:
        """The known slots, as (start, end, value)."""
        table = np.c_[self.edges_s[:-1], self.edges_s[1:], self.values]
        return [(start, end, value) for start, end, value in table[~np.isnan(self.values)].tolist()]

    def at(self, times_s: Floats | float) -> Floats:
        return self._padded[self.edges_s.searchsorted(times_s, side="right")]

    def mean_over(self, edges_s: Floats) -> Floats:
        """The mean of what is known between each edge and the next."""
        known_s, totals = (np.interp(edges_s, self.edges_s, sums) for sums in self._integrals)
        seconds = known_s[1:] - known_s[:-1]
        return (totals[1:] - totals[:-1]) / np.where(seconds > 1e-6, seconds, np.nan)

    def between(self, start_s: float, end_s: float) -> "Slots":
        """The slots that touch a window, whole."""
        first = max(0, int(self.edges_s.searchsorted(start_s, side="right")) - 1)
        stop = min(len(self), int(self.edges_s.searchsorted(end_s)))
        if stop <= first:
            return Slots()
        return Slots(self.edges_s[first : stop + 1], self.values[first:stop])

    def updated(self, newer: "Slots") -> "Slots":
        """These slots, with `newer` wherever it is known."""
        if not len(self) or not len(newer):
            return newer if len(newer) else self
        edges_s = np.union1d(self.edges_s, newer.edges_s)
        values = newer.at(edges_s[:-1])
        return Slots(edges_s, np.where(np.isnan(values), self.at(edges_s[:-1]), values))

    @cached_property
    def _padded(self) -> Floats:
        return np.concatenate([[np.nan], self.values, [np.nan]])

    @cached_property
    def _integrals(self) -> tuple[Floats, Floats]:
        known = ~np.isnan(self.values)
        known_s = np.diff(self.edges_s) * known
        totals = known_s * np.where(known, self.values, 0.0)
        return np.append(0.0, known_s.cumsum()), np.append(0.0, totals.cumsum())


def overlaps(starts_s: Floats, ends_s: Floats, edges_s: Floats) -> tuple[Ints, Ints, Floats]:
    """Every pair of a window and a step that meet: window, step and the hours they share."""
    last = len(edges_s) - 1
    first = (edges_s.searchsorted(starts_s, side="right") - 1).clip(0, last)
    counts = (edges_s.searchsorted(ends_s).clip(0, last) - first).clip(0) * (ends_s > starts_s)
    window = np.repeat(np.arange(len(starts_s)), counts)
    step = np.arange(len(window)) + (first - counts.cumsum() + counts)[window]
    shared_s = np.minimum(ends_s[window], edges_s[step + 1])
    shared_s -= np.maximum(starts_s[window], edges_s[step])
    return window, step, shared_s / 3600
