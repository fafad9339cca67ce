"""Logs go to standard error: readable on a terminal, and one JSON object a line anywhere else."""

import logging
import sys
from collections.abc import Callable
from typing import Any

import structlog

QUIET_S = 60.0
MAX_LINES = 20  # in that time


def configure() -> None:
    shared: list[Any] = [structlog.stdlib.add_log_level, structlog.processors.TimeStamper("iso")]
    render: list[Any] = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    if sys.stderr.isatty():
        # Rich tracebacks would show local variables, and with them the password.
        render = [structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)]
    formatter = structlog.stdlib.ProcessorFormatter
    handler = logging.StreamHandler()
    handler.setFormatter(
        formatter(processors=[formatter.remove_processors_meta, *render], foreign_pre_chain=shared)
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("wattward").setLevel(logging.INFO)
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *shared, formatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
    )


class Throttle:
    """Lets each subject into the log once a minute, and only so many subjects."""

    def __init__(self, monotonic_s: Callable[[], float]) -> None:
        self._monotonic_s = monotonic_s
        self._since_s = monotonic_s()
        self._logged: set[object] = set()

    def admits(self, subject: object) -> bool:
        if self._monotonic_s() - self._since_s >= QUIET_S:
            self._since_s, self._logged = self._monotonic_s(), set()
        if subject in self._logged or len(self._logged) >= MAX_LINES:
            return False
        self._logged.add(subject)
        return True
