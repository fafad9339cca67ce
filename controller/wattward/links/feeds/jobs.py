"""One feed at work: when it is due, what it has brought, and whether it is in trouble."""

import math
import os
import random
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import structlog
from pydantic import ValidationError

from wattward.control.events import Event, Forecast, Prices
from wattward.links.edge import Port
from wattward.links.feeds.nordpool import NordPool
from wattward.links.feeds.pacing import Pacing
from wattward.links.feeds.source import DAY_AHEAD_LEAD_S, Query, Source
from wattward.links.feeds.web import FeedError
from wattward.series.clock import DAY_S, HOUR_S, QUARTER_S, local_text
from wattward.series.slots import Slots
from wattward.site.feeds import Feed
from wattward.site.model import Site
from wattward.site.service import within

FAULT_AFTER_S = 3 * HOUR_S
_FORECAST_PAUSE_S = HOUR_S
_LONGEST_PAUSE_S = 6 * HOUR_S  # published prices are sometimes corrected
_LONGEST_RETRY_S = HOUR_S / 2
_SPREAD_S = 300.0  # so that all sites do not ask in the same second

log = structlog.get_logger()


class Job:
    def __init__(self, site: Site, feed: Feed, port: Port, pacing: Pacing, lead_s: float) -> None:
        self.site, self.feed, self._port, self._lead_s = site, feed, port, lead_s
        self._pacing, self._pace = pacing, pacing.of(feed.source)
        self._known_until_s = -math.inf
        self._problem: FeedError | None = None
        self._fault: str | None = None

    def advance(self, now_s: float) -> None:
        raise NotImplementedError

    def close(self) -> None:
        self._show(None)

    def _deliver(self, events: Sequence[Event], now_s: float) -> None:
        rows = [_series(event).between(now_s, math.inf).rows() for event in events]
        for event in events:
            if _series(event).rows():
                self._port.tell(event)
        self._known_until_s = now_s
        for start_s, end_s, _ in rows[0]:
            if start_s <= self._known_until_s:
                self._known_until_s = end_s
        self._note(self._lateness(now_s), now_s)

    def _lateness(self, now_s: float) -> FeedError | None:
        if now_s < self._known_until_s - self._lead_s:
            return None
        if now_s >= self._known_until_s:
            return FeedError("it has given no current values")
        return FeedError(f"no prices yet from {local_text(self._known_until_s, self.site.zone)} on")

    def _note(self, problem: FeedError | None, now_s: float) -> None:
        if problem and str(problem) != str(self._problem):
            log.warning("feed", source=self.feed.source, problem=str(problem))
        self._problem = problem
        self._pace.failing_since_s = (self._pace.failing_since_s or now_s) if problem else None

    def _report(self, now_s: float) -> None:
        problem, since_s = self._problem, self._pace.failing_since_s or now_s
        is_fault = problem and (problem.needs_user or now_s - since_s >= FAULT_AFTER_S)
        self._show(f"feed {self.feed.source}: {problem}" if is_fault else None)

    def _show(self, fault: str | None) -> None:
        if fault != self._fault:
            self._fault = fault
            self._port.set_fault(f"feed/{self.feed.source}", fault)

    def _attempt(self, read: Callable[[Query], Sequence[Event]], now_s: float) -> FeedError | None:
        query = Query(self.site, self.feed, now_s)
        try:
            query = replace(query, token=self._token())
            if events := read(query):
                self._deliver(events, now_s)
        except Exception as cause:  # whatever one reply causes, the thread and other feeds go on
            problem = cause if isinstance(cause, FeedError) else _unreadable(cause)
            text = str(problem).replace(query.token, "***") if query.token else str(problem)
            problem.args = (" ".join(text.split())[:200],)
            if problem is not cause:
                self._port.dropped("malformed", f"feed {self.feed.source}", str(problem))
            self._note(problem, now_s)
            return problem
        return None

    def _token(self) -> str:
        """Read each time, so that a new one needs no restart."""
        if name := self.feed.token_env:
            place, token = f"the variable {name}", os.environ.get(name, "")
        elif file := self.feed.token_file:
            path = within(self._port.surroundings.folder, file)
            try:
                with path.open(encoding="utf-8-sig", errors="replace") as text:
                    place, token = str(path), text.read(1000)
            except OSError as cause:
                problem = f"{path} cannot be read: {cause.strerror}"
                raise FeedError(problem, needs_user=True) from None
        else:
            return ""
        if not re.fullmatch(r"[\w-]{1,200}", token.strip(), re.ASCII):
            raise FeedError(f"{place} should hold the token and nothing else", needs_user=True)
        return token.strip()


class Polled(Job):
    """Asks when there should be news, and never sooner than the service allows."""

    def __init__(self, site: Site, feed: Feed, port: Port, pacing: Pacing, source: Source) -> None:
        super().__init__(site, feed, port, pacing, source.lead_s)
        self._source, self._wanted_pause_s = source, 0.0

    def advance(self, now_s: float) -> None:
        if self._pace.allows(now_s) and now_s >= self._pace.asked_s + self._wanted_pause_s:
            self._ask(now_s)
        self._report(now_s)

    def _ask(self, now_s: float) -> None:
        pace = self._pace
        pace.asked_s, pace.pause_s = now_s, self._source.least_pause_s(self.feed)
        self._pacing.save()  # first, in case the process does not outlive the request
        if problem := self._attempt(self._source.fetch, now_s):
            pace.pause_s = min(max(pace.pause_s, problem.wait_s), DAY_S)
            self._wanted_pause_s = min(now_s - (pace.failing_since_s or now_s), _LONGEST_RETRY_S)
        else:
            self._wanted_pause_s = self._until_news_s(now_s) + random.uniform(0, _SPREAD_S)
        self._pacing.save()

    def _until_news_s(self, now_s: float) -> float:
        if not self._lead_s:
            return _FORECAST_PAUSE_S
        until_s = self._known_until_s - self._lead_s - now_s
        return min(until_s, _LONGEST_PAUSE_S) if until_s > 0 else QUARTER_S - _SPREAD_S


class Heard(Job):
    def __init__(self, site: Site, feed: Feed, port: Port, pacing: Pacing) -> None:
        super().__init__(site, feed, port, pacing, DAY_AHEAD_LEAD_S)
        self._sensor = NordPool(port.surroundings.endpoint, feed.topic or "")

    def advance(self, now_s: float) -> None:
        self._attempt(self._sensor.take, now_s)
        if not self._problem and self._lateness(now_s):
            self._note(FeedError(f"waiting for new prices on {self.feed.topic}"), now_s)
        self._report(now_s)

    def close(self) -> None:
        self._sensor.close()
        super().close()


def _series(event: Event) -> Slots:
    if isinstance(event, Prices):
        return event.published.buy.updated(event.published.spot)
    assert isinstance(event, Forecast)
    return event.values


def _unreadable(cause: Exception) -> FeedError:
    detail = str(cause)
    if isinstance(cause, ValidationError):
        first = cause.errors()[0]
        detail = f"{'.'.join(map(str, first['loc']))} {first['msg']}"
    return FeedError(f"the reply is not as documented: {detail}")
