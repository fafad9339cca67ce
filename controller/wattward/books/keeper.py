"""Keeps the books from what the daemon observes, on a thread of its own."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass, replace

import structlog

from wattward.books import reading
from wattward.books.accountant import Accountant
from wattward.books.billing import By, billing_csv
from wattward.books.file import KEPT_QUARTERS, BooksFile
from wattward.books.month import MonthBook
from wattward.books.records import Batch, Month, Quarter
from wattward.books.saving import saving
from wattward.control.overview import Overview
from wattward.errors import InputError
from wattward.links.edge import Edge, Port, Vitals
from wattward.series.clock import DAY_S, QUARTER_S
from wattward.site.model import Site
from wattward.store.database import Corrupt
from wattward.store.directory import set_aside
from wattward.tariff.totals import Totals

BATCH_S = 60.0  # on the controller's clock
MAX_WAITING = 64  # overviews; if more pile up, the oldest become a gap
MAX_UNWRITTEN_LINES = 100_000
_REVIEW_SHARE = 0.005  # of one core, at most, for the month's bill and saving
_QUICK_REVIEW_S = 0.05
_CLOSE_TIMEOUT_S = 10.0

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class _Review:
    book: MonthBook
    saving: float
    peak_cost_per_kwh: float


class Books(Edge):
    """The methods that read are safe from any thread, and show the last batch."""

    def __init__(self, site: Site, port: Port) -> None:
        self._port, self._state_dir = port, port.surroundings.state_dir
        self._file = BooksFile(self._state_dir)
        self._waiting: deque[Overview] = deque(maxlen=MAX_WAITING)
        self._wake, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="books", daemon=True)
        self._accountant: Accountant | None = None  # once the file has been read
        self._last: Overview | None = None
        self._batch_s = self._pruned_s = self._review_due_s = -math.inf
        self._fault: str | None = None
        self._review: _Review | None = None
        self._totals: Totals | None = None
        self._recent: tuple[Quarter, ...] = ()

    def totals(self) -> Totals | None:
        """None until the books are open."""
        return self._totals

    def recent(self) -> tuple[Quarter, ...]:
        """The last 24 hours, oldest first. Quarter hours with no meter reading are left out."""
        return self._recent

    def stay_cost(self, charger: str) -> float | None:
        """Of the car that is there now, so far, with its share of the peak and less its credit."""
        stay = self._accountant.running.stays.get(charger) if self._accountant else None
        if stay is None:
            return None
        line, peak_rate = stay.line, self._review.peak_cost_per_kwh if self._review else 0.0
        return stay.earlier_cost + line.cost + line.charged_kwh * peak_rate - line.credit

    def months(self) -> list[str]:
        """Those that can be billed, oldest first. Reads the disk, and raises `InputError`."""
        return reading.months(self._state_dir)

    def billing_csv(self, month: str, by: By = "stay") -> str:
        """Reads the disk, and raises `InputError`."""
        return billing_csv(reading.month_book(self._state_dir, month), by)

    def start(self) -> None:
        self._thread.start()

    def observe(self, overview: Overview, vitals: Vitals) -> None:
        self._waiting.append(overview)
        self._wake.set()

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        closing = False
        while not closing:
            self._wake.wait()
            self._wake.clear()
            closing = self._closing
            while self._waiting:
                self._last = self._waiting.popleft()
                self._keep(self._last, is_final=False)
            if closing and self._last:
                self._keep(self._last, is_final=True)

    def _keep(self, seen: Overview, is_final: bool) -> None:
        try:
            if self._accountant:
                self._accountant.take(seen)
                if self._waiting:  # catch up before waiting for the disk again
                    return
            if is_final or abs(seen.now_s - self._batch_s) >= BATCH_S:
                self._batch_s = seen.now_s
                self._set_fault(self._settle(seen))
        except Exception:
            if self._set_fault("internal error in the books; see the log"):
                log.exception("internal error", task="the books")

    def _settle(self, seen: Overview) -> str | None:
        """Write the batch and renew what readers see. Returns what went wrong."""
        try:
            try:
                self._write(seen)
            except Corrupt as cause:
                aside = set_aside(self._file.path, "corrupt")
                log.warning("corrupt books set aside", file=str(aside), problem=str(cause))
                self._write(seen)
                return f"the books were corrupt, and begin anew; the old file is {aside.name}"
        except (InputError, OSError) as cause:
            if self._accountant:
                _bound(self._accountant.batch)
            return f"the books cannot be kept: {cause}"
        finally:
            self._show_totals()
        return None

    def _write(self, seen: Overview) -> None:
        if self._accountant is None:
            self._accountant = Accountant(self._file.open())
            self._accountant.take(seen)
        self._file.write(seen.site, self._accountant.running, self._accountant.batch)
        self._accountant.batch = Batch()
        if abs(seen.now_s - self._pruned_s) >= DAY_S:
            self._pruned_s = seen.now_s
            self._file.prune(seen.site)
        self._recent = tuple(self._file.quarters(seen.now_s - DAY_S, seen.now_s + QUARTER_S))
        if time.monotonic() >= self._review_due_s:
            self._review_month(seen)

    def _review_month(self, seen: Overview) -> None:
        began_s = time.thread_time()
        if book := self._file.month(Month.at(seen.now_s, seen.site.zone).name):
            book = replace(book, site=seen.site)
            self._review = _Review(book, saving(book), book.peak_cost_per_kwh)
        if (took_s := time.thread_time() - began_s) > _QUICK_REVIEW_S:
            self._review_due_s = time.monotonic() + took_s / _REVIEW_SHARE

    def _show_totals(self) -> None:
        """Only after a write, so that no counter is seen to fall after a crash."""
        if self._accountant and (review := self._review):
            running = self._accountant.running
            self._totals = Totals(
                import_kwh=running.import_kwh,
                export_kwh=running.export_kwh,
                drawn_kwh=dict(running.drawn_kwh),
                supplied_kwh=dict(running.supplied_kwh),
                month_start_s=review.book.month.start_s,
                bill=review.book.bill,
                saving=review.saving,
                unpriced_kwh=review.book.unpriced_kwh,
            )

    def _set_fault(self, message: str | None) -> bool:
        """Whether it is news."""
        if is_news := message != self._fault:
            self._fault = message
            self._port.set_fault("books", message)
        return is_news


def _bound(batch: Batch) -> None:
    del batch.lines[:-MAX_UNWRITTEN_LINES]
    while len(batch.quarters) > KEPT_QUARTERS:
        del batch.quarters[next(iter(batch.quarters))]
