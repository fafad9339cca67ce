"""Which episodes of a fault list are going on, as time moves forward."""

import math
from collections import deque
from typing import TypeVar
from zoneinfo import ZoneInfo

from wattward_sim.faults import Episode, Faults

E = TypeVar("E", bound=Episode)


class Timetable:
    def __init__(self, faults: Faults, zone: ZoneInfo, start_s: float, end_s: float) -> None:
        episodes = (*faults.dropouts, *faults.ignored_commands, *faults.load_steps, *faults.outages)
        starts = [(at_s, e) for e in episodes for at_s in e.starts_s(zone, start_s, end_s)]
        self._coming = deque(sorted(starts, key=lambda start: start[0]))
        self._running: list[tuple[float, Episode]] = []  # with the time at which each ends

    def begin(self, episode: Episode, start_s: float) -> None:
        self._running.append((start_s + episode.seconds, episode))

    def move_to(self, now_s: float) -> None:
        while self._coming and self._coming[0][0] <= now_s:
            start_s, episode = self._coming.popleft()
            self.begin(episode, start_s)
        self._running = [(end_s, episode) for end_s, episode in self._running if end_s > now_s]

    def running(self, kind: type[E]) -> list[E]:
        return [episode for _, episode in self._running if isinstance(episode, kind)]

    @property
    def next_change_s(self) -> float:
        next_start_s = self._coming[0][0] if self._coming else math.inf
        return min([next_start_s, *(end_s for end_s, _ in self._running)])
