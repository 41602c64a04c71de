"""A simulated clock: actions happen in order of time, and ties in the order they were set."""

import heapq
import math
from collections.abc import Callable
from itertools import count

Action = Callable[[], None]


class Clock:
    def __init__(self) -> None:
        self.now = 0.0
        self._agenda: list[tuple[float, int, Action]] = []
        self._order = count()

    def at(self, time: float, action: Action) -> None:
        heapq.heappush(self._agenda, (max(time, self.now), next(self._order), action))

    def run(self, done: Callable[[], bool], until: float = math.inf) -> None:
        while not done():
            if not self._agenda or self._agenda[0][0] > until:
                self.now = until
                return
            self.now, _, action = heapq.heappop(self._agenda)
            action()
