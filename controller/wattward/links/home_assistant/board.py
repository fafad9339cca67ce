"""Keeps a broker's retained topics as they should be, with no more messages than that takes."""

from collections.abc import Callable, Iterable
from itertools import islice

from wattward.links.topics import Message


class Board:
    """What waits is at most the newest payload of each topic."""

    def __init__(self, publish: Callable[[Message], bool]) -> None:
        self._publish = publish
        self._shown: dict[str, bytes] = {}
        self._due: dict[str, None] = {}  # in order

    def __contains__(self, topic: str) -> bool:
        return topic in self._shown

    @property
    def is_behind(self) -> bool:
        return bool(self._due)

    def show(self, topic: str, payload: bytes) -> None:
        if self._shown.get(topic) != payload:
            self._shown[topic], self._due[topic] = payload, None

    def clear(self, topics: Iterable[str]) -> None:
        for topic in topics:
            self._shown.pop(topic, None)
            self._due[topic] = None

    def repeat(self, wanted: Callable[[str], bool] = lambda topic: True) -> None:
        self._due |= dict.fromkeys(filter(wanted, self._shown))

    def send(self, most: int) -> None:
        for topic in list(islice(self._due, most)):
            if not self._publish(Message(topic, self._shown.get(topic, b""), retained=True)):
                return
            del self._due[topic]
