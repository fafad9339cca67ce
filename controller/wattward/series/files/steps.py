"""How long each row lasts, and the equal steps that a series is brought onto."""

import math
from dataclasses import dataclass

import numpy as np

from wattward.series.clock import HOUR_S, QUARTER_S, iso
from wattward.series.files.rows import MAX_ROWS
from wattward.series.files.source import Label, Source, duration_text
from wattward.series.slots import Floats, Slots

_LEAST_RUN = 6  # so many equal distances are a change of resolution, fewer are missing rows


@dataclass(frozen=True)
class Intervals:
    """The time that each row covers. `step_s` is None where rows come at no regular step."""

    starts_s: Floats
    ends_s: Floats
    step_s: float | None

    @property
    def edges_s(self) -> Floats:
        return np.union1d(self.starts_s, self.ends_s)

    def slots(self, values: Floats) -> Slots:
        edges_s = self.edges_s
        padded = np.full(len(edges_s) - 1, np.nan)
        padded[edges_s.searchsorted(self.starts_s)] = values
        return Slots(edges_s, padded)


def usual_step_s(times_s: Floats) -> float:
    """The commonest distance between rows; NaN if there is none."""
    distances_s = np.diff(times_s)
    distinct_s, counts = np.unique(distances_s[distances_s > 0], return_counts=True)
    return float(distinct_s[counts.argmax()]) if len(counts) else math.nan


def intervals_of(source: Source, times_s: Floats, label: Label) -> Intervals:
    """A row lasts for the step in force around it, or else until the next row."""
    if len(times_s) < 2:
        raise source.error("has only one time, which gives no step. Add the rows that follow.")
    if label == "end":
        mirrored = intervals_of(source, -times_s[::-1], "start")
        return Intervals(-mirrored.ends_s[::-1], times_s, mirrored.step_s)
    distances_s = np.diff(times_s)
    steps_s = _steps_in_force_s(distances_s, usual_step_s(times_s))
    step_s = float(steps_s.min())
    if (distances_s == steps_s).mean() < 0.5 or (distances_s % step_s).any() or step_s < 1:
        last_s = times_s[-1] + float(np.median(distances_s))
        return Intervals(times_s, np.append(times_s[1:], last_s), None)
    lengths_s = np.append(np.minimum(distances_s, steps_s), steps_s[-1])
    return Intervals(times_s, times_s + lengths_s, step_s)


def equal_edges(source: Source, start_s: float, end_s: float, step_s: float | None) -> Floats:
    """Edges that cover a span. Without a step of its own it gets the clock's quarter hours."""
    if step_s is None:
        start_s, step_s = start_s // QUARTER_S * QUARTER_S, QUARTER_S
    count = math.ceil((end_s - start_s) / step_s)
    if count > MAX_ROWS:
        raise source.error(
            f"{iso(start_s)} to {iso(end_s)} in steps of {duration_text(step_s)} is more than the "
            f"limit of {MAX_ROWS:,} rows. Look for a mistyped date, or use a shorter period."
        )
    return start_s + step_s * np.arange(count + 1.0)


def resampled(slots: Slots, edges_s: Floats) -> Floats:
    """Means over new steps. A step that lies within one slot gets its value to the last bit."""
    first = slots.edges_s.searchsorted(edges_s[:-1], side="right")
    is_within = first == slots.edges_s.searchsorted(edges_s[1:])
    values = slots.at(edges_s[:-1])
    return values if is_within.all() else np.where(is_within, values, slots.mean_over(edges_s))


def _steps_in_force_s(distances_s: Floats, usual_s: float) -> Floats:
    run = np.append(0, np.cumsum(np.diff(distances_s) != 0))
    is_long_run = (np.bincount(run)[run] >= _LEAST_RUN) & (distances_s <= HOUR_S)
    is_step = is_long_run | (distances_s == usual_s)
    latest = np.maximum.accumulate(np.where(is_step, np.arange(len(run)), is_step.argmax()))
    return distances_s[latest]
