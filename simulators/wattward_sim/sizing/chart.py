"""Cost over capacity as one SVG with no scripts, fonts or links.

It is built as a tree, so a site's name can only ever be text.
"""

import itertools
import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self
from xml.etree.ElementTree import Element, SubElement, tostring

from wattward_sim.sizing.appraisal import Appraisal
from wattward_sim.sizing.sweep import Size
from wattward_sim.sizing.trial import Trial

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM, _LINE = 900, 90, 680, 70, 400, 20  # pixels
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_DASHES = ("none", "8 4", "2 3")
_KEY = "Capacity (kWh). Ringed: the best size. Hollow: ruled out."


@dataclass(frozen=True, slots=True)
class _Axis:
    ticks: list[float]
    first_px: float
    last_px: float

    @classmethod
    def over(cls, values: Iterable[float], first_px: float, last_px: float) -> Self:
        """Ticks at round numbers that enclose the values."""
        ordered = sorted(values)
        low, high = ordered[0], max(ordered[-1], ordered[0] + 0.05)
        decade = 10.0 ** math.floor(math.log10((high - low) / 6))
        step = next(decade * n for n in (1, 2, 5, 10, 20) if decade * n * 6 >= high - low)
        counts = range(math.floor(low / step), math.ceil(high / step) + 1)
        return cls([step * count for count in counts], first_px, last_px)

    def px(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.first_px + share * (self.last_px - self.first_px), 1)


def svg_chart(appraisal: Appraisal, curves: dict[str, list[Size]]) -> str:
    notes = [appraisal.verdict(), *appraisal.caveats()]
    lines = [line for note in notes for line in textwrap.wrap(note, 115)]
    height = max(_BOTTOM + 80 + _LINE * len(lines), _TOP + _LINE * (len(curves) + 1))
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {_WIDTH} {height}")
    title = f"{appraisal.study.case.site.name}: {appraisal.measure}"
    _add(svg, "title", title)
    _add(svg, "rect", width="100%", height="100%", fill="white")
    canvas = _add(svg, "g", font_family="sans-serif", font_size=13)
    _add(canvas, "text", title, x=_LEFT, y=38, font_size=18)
    plot = _Plot(canvas, appraisal)
    styles = itertools.cycle(itertools.product(_DASHES, _COLOURS))
    for row, (label, sizes) in enumerate(curves.items()):
        dashes, colour = next(styles)
        pen = _add(canvas, "g", stroke=colour, stroke_width=2, fill=colour)
        plot.curve(pen, dashes, [appraisal.trials[size] for size in sizes])
        y = _TOP + _LINE * row
        _add(pen, "path", d=f"M{_RIGHT + 24} {y}h24", stroke_dasharray=dashes)
        _add(canvas, "text", label, x=_RIGHT + 56, y=y + 4)
    for row, line in enumerate(lines):
        _add(canvas, "text", line, x=_LEFT, y=_BOTTOM + 80 + _LINE * row)
    return tostring(svg, encoding="unicode")


class _Plot:
    """The axes, and what is placed by them."""

    def __init__(self, canvas: Element, appraisal: Appraisal) -> None:
        self._appraisal = appraisal
        self._x = _Axis.over((size.capacity_kwh for size in appraisal.trials), _LEFT, _RIGHT)
        self._y = _Axis.over(map(appraisal.score, appraisal.trials.values()), _BOTTOM, _TOP)
        for tick in self._y.ticks:
            y = self._y.px(tick)
            _add(canvas, "path", d=f"M{_LEFT} {y}H{_RIGHT}", stroke="#dddddd")
            _add(canvas, "text", f"{tick:,.10g}", x=_LEFT - 12, y=y + 4, text_anchor="end")
        below = _add(canvas, "g", text_anchor="middle")
        for tick in self._x.ticks:
            _add(below, "text", f"{tick:,.10g}", x=self._x.px(tick), y=_BOTTOM + 24)
        _add(below, "text", _KEY, x=(_LEFT + _RIGHT) / 2, y=_BOTTOM + 46)

    def curve(self, pen: Element, dashes: str, trials: list[Trial]) -> None:
        score = self._appraisal.score
        points = [(self._x.px(t.size.capacity_kwh), self._y.px(score(t))) for t in trials]
        path = " ".join(f"{x},{y}" for x, y in points)
        _add(pen, "polyline", points=path, fill="none", stroke_dasharray=dashes)
        for trial, (x, y) in zip(trials, points, strict=True):
            dot = _add(pen, "circle", cx=x, cy=y, r=4, fill="white" if trial.flaws else "inherit")
            _add(dot, "title", "; ".join([f"{trial.size}: {score(trial):,.2f}", *trial.flaws]))
            if trial is self._appraisal.best:
                _add(pen, "circle", cx=x, cy=y, r=9, fill="none", stroke="black")


def _add(parent: Element, tag: str, text: str = "", **attributes: object) -> Element:
    named = {key.replace("_", "-"): str(value) for key, value in attributes.items()}
    element = SubElement(parent, tag, named)
    element.text = "".join(filter(str.isprintable, text))  # XML cannot hold control characters
    return element
