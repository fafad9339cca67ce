"""What goes wrong around the controller: dropped messages, and faults of the daemon itself."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog

from wattward.control.decision import Alert
from wattward.service.logs import Throttle

_SHOWN_FOR_S = 60.0  # an error stays in the status this long after it was last seen

log = structlog.get_logger()


class Troubles:
    def __init__(self, monotonic_s: Callable[[], float]) -> None:
        self.rejected: Counter[str] = Counter()  # by cause, since the start
        self._monotonic_s = monotonic_s
        self._drop_lines, self._error_lines = Throttle(monotonic_s), Throttle(monotonic_s)
        self._faults: dict[str, str] = {}
        self._errors_s: dict[str, float] = {}
        self._alerts: dict[str, Alert] = {}

    def dropped(self, cause: str, topic: str, problem: str, count: int = 1) -> None:
        self.rejected[cause] += count
        if self._drop_lines.admits((cause, topic)):
            total = self.rejected[cause]
            log.warning("dropped", topic=topic[:200], cause=cause, problem=problem, total=total)

    @contextmanager
    def contained(self, task: str) -> Iterator[None]:
        """An exception ends this task, for this once. Everything else goes on."""
        try:
            yield
        except Exception:
            self._errors_s[task] = self._monotonic_s()
            self.set_fault(f"error/{task}", f"internal error in {task}; see the log")
            if self._error_lines.admits(task):
                log.exception("internal error", task=task)

    def set_fault(self, key: str, message: str | None) -> None:
        """A fault alerts when it begins, and degrades the status until it is set to None."""
        if message is None:
            self._faults.pop(key, None)
            return
        if key not in self._faults:
            self.alert(key, message)
        self._faults[key] = message

    def alert(self, key: str, message: str) -> None:
        self._alerts[key] = Alert(key, message)

    def reasons(self) -> tuple[str, ...]:
        for task, seen_s in self._errors_s.items():
            if self._monotonic_s() - seen_s > _SHOWN_FOR_S:
                self.set_fault(f"error/{task}", None)
        return tuple(self._faults.values())

    def take_alerts(self) -> list[Alert]:
        alerts, self._alerts = list(self._alerts.values()), {}
        return alerts
