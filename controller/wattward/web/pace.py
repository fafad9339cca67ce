"""Keeps the web's thread out of the way of the control thread, whose interpreter it shares.

Every handler runs on that one thread, so to make it rest is to leave the interpreter to control,
however many clients there are. It rests during each cycle, and once it has used its share.
"""

import threading
import time

CORE_SHARE = 0.2
_BURST_S = 0.2  # of processor time, before the share applies
_LONGEST_REST_S = 0.5


class Pace:
    def __init__(self) -> None:
        self._credit_s, self._used_s, self._at_s = _BURST_S, 0.0, time.monotonic()
        self._cycle_is_over, self._cycle_began_s = threading.Event(), -_LONGEST_REST_S

    def make_way(self, is_cycling: bool) -> None:
        """For the control thread."""
        if is_cycling:
            self._cycle_began_s = time.monotonic()
            self._cycle_is_over.clear()
        else:
            self._cycle_is_over.set()

    def keep(self) -> None:
        """Blocks the whole event loop, on purpose. A cycle that hangs cannot silence /healthz."""
        if rest_s := self.rest_s(time.thread_time(), time.monotonic()):
            time.sleep(rest_s)
        self._cycle_is_over.wait(self._cycle_began_s + _LONGEST_REST_S - time.monotonic())

    def rest_s(self, used_s: float, now_s: float) -> float:
        """A token bucket of the thread's processor time."""
        earned_s = CORE_SHARE * (now_s - self._at_s) - (used_s - self._used_s)
        self._credit_s = min(_BURST_S, self._credit_s + earned_s)
        self._used_s, self._at_s = used_s, now_s
        return min(_LONGEST_REST_S, max(0.0, -self._credit_s / CORE_SHARE))
