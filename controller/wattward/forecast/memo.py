"""Remembers results that many plans in a row need. Keys hold the content, so nothing goes stale."""

import zlib
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from wattward.series.slots import Floats

T = TypeVar("T")


def fingerprint(*arrays: Floats) -> tuple[int, ...]:
    return tuple(zlib.crc32(array.tobytes()) for array in arrays)


class Memo(Generic[T]):
    def __init__(self, size: int) -> None:
        self._size = size
        self._results: dict[Hashable, T] = {}

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        result = self._results.pop(key) if key in self._results else compute()
        self._results[key] = result
        if len(self._results) > self._size:
            del self._results[next(iter(self._results))]
        return result
