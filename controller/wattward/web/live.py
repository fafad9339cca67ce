"""What the control thread last reported, and the answers that are made from it.

An answer is made when first asked for, and serves every client until the picture is renewed.
"""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property

from fastapi import HTTPException

from wattward.control.overview import Overview
from wattward.links.edge import Port, Vitals
from wattward.web.chargers import Fleet
from wattward.web.status import Health, health

RENEW_S = 0.9  # just under the pages' own pace
STALLED_AFTER_S, STALLED_AFTER_TICKS = 5.0, 3
_MAX_ANSWERS = 32


@dataclass(frozen=True, slots=True)
class Report:
    seen: Overview
    vitals: Vitals
    monotonic_s: float


@dataclass
class Picture:
    report: Report
    taken_s: float
    _answers: dict[Hashable, bytes] = field(default_factory=dict)

    @cached_property
    def fleet(self) -> Fleet:
        return Fleet(self.report.seen)

    def answer(self, key: Hashable, make: Callable[[], bytes]) -> bytes:
        if key not in self._answers:
            if len(self._answers) >= _MAX_ANSWERS:
                return make()
            self._answers[key] = make()
        return self._answers[key]


class Live:
    """The control thread calls `keep`, and the web's thread the rest."""

    def __init__(self, port: Port, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self._port, self.monotonic_s = port, monotonic_s
        self.report: Report | None = None
        self._picture: Picture | None = None

    def keep(self, seen: Overview, vitals: Vitals) -> None:
        self.report = Report(seen, vitals, self.monotonic_s())

    def picture(self) -> Picture:
        report, picture, now_s = self.report, self._picture, self.monotonic_s()
        if report is None:
            raise HTTPException(503, "The daemon is starting. Try again in a moment.")
        if picture is None or (picture.report is not report and now_s - picture.taken_s >= RENEW_S):
            picture = self._picture = Picture(report, now_s)
        return picture

    def expire(self) -> None:
        """Someone has changed something, and should see that as soon as there is a new report."""
        if self._picture:
            self._picture.taken_s -= RENEW_S

    def health(self) -> Health:
        if (report := self.report) is None:
            return Health(state="starting", reasons=["no control cycle has run yet"])
        # The controller's clock may run fast, or be set back.
        age_s = self.monotonic_s() - report.monotonic_s
        own_age_s = max(age_s, self._port.now_s() - report.seen.now_s)
        patience_s = STALLED_AFTER_TICKS * report.seen.site.control.tick_seconds
        if age_s > STALLED_AFTER_S and own_age_s > patience_s:
            return Health(state="stalled", reasons=["control cycles have stopped"])
        return health(report.vitals)
