"""The bounded queue between the network thread and whoever reads the messages.

Messages keep their order across topics. Each topic has an allowance per second. Once that is
spent, or the queue is full, the topic still has one place of its own, for its newest message. So
a flood loses only its own older messages, and no topic can crowd out another.
"""

import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping

from wattward.links.topics import MAX_BYTES, Message

ALLOWANCE_PER_S = 100  # for each topic; a message counts once for every 4 KiB begun
CAPACITY = 10_000  # in the same measure
OTHER_TOPICS = "(other topics)"  # share one allowance, or inventing topics would be a way round it
_UNIT_BYTES = 4096
_ADVICE = {
    "flood": "more messages than the topic's allowance; publish less often",
    "oversize": "larger than the topic takes; send less",
}


class Inbox:
    def __init__(
        self,
        max_bytes: Mapping[str, int],
        wake: Callable[[], object] = lambda: None,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        """`max_bytes` lists the expected topics. `wake` is called for the first message in line."""
        self.max_bytes = max_bytes
        self._wake, self._monotonic_s = wake, monotonic_s
        self._lock = threading.Lock()
        self._queue: list[Message] = []
        self._queued = 0
        self._held: dict[str, Message] = {}
        self._spent: Counter[str] = Counter()
        self._renewed_s = monotonic_s()
        self._dropped: Counter[tuple[str, str]] = Counter()
        self._problems: dict[tuple[str, str], str] = {}

    def put(self, message: Message) -> None:
        lane = message.topic if message.topic in self.max_bytes else OTHER_TOPICS
        with self._lock:
            if len(message.payload) > self.max_bytes.get(lane, MAX_BYTES):
                self._dropped["oversize", lane] += 1
            elif lane in self._held:
                self._dropped["flood", lane] += 1
                self._held[lane] = message
            elif self._spent[lane] >= ALLOWANCE_PER_S or self._queued >= CAPACITY:
                self._held[lane] = message
            else:
                self._enqueue(lane, message)
                if len(self._queue) == 1:
                    self._wake()

    def take(self) -> list[Message]:
        """Everything that is waiting. Call it at least once a second, to release held messages."""
        with self._lock:
            if self._monotonic_s() - self._renewed_s >= 1:
                self._renewed_s = self._monotonic_s()
                self._spent.clear()
            for lane in [lane for lane in self._held if self._spent[lane] < ALLOWANCE_PER_S]:
                self._enqueue(lane, self._held.pop(lane))
            messages, self._queue, self._queued = self._queue, [], 0
        return messages

    def note_dropped(self, cause: str, topic: str, problem: str) -> None:
        """For input that was dropped before it came here."""
        with self._lock:
            is_known = (cause, topic) in self._dropped or len(self._dropped) < CAPACITY
            self._dropped[cause, topic if is_known else OTHER_TOPICS] += 1
            self._problems[cause, topic if is_known else OTHER_TOPICS] = problem

    def problem(self, cause: str, topic: str) -> str:
        """What was last wrong with something in `take_dropped`."""
        return self._problems.pop((cause, topic), None) or _ADVICE.get(cause, cause)

    def take_dropped(self) -> Counter[tuple[str, str]]:
        """How many messages were dropped since the last call, by cause and topic."""
        with self._lock:
            dropped, self._dropped = self._dropped, Counter()
        return dropped

    def _enqueue(self, lane: str, message: Message) -> None:
        units = 1 + len(message.payload) // _UNIT_BYTES
        self._queue.append(message)
        self._queued += units
        self._spent[lane] += units
