"""The time since a run began, from the marks of nodes whose clocks may differ and jump.

Each node counts its own time without the jumps. The ROS time serves only to tie one node's count to
the others', once.
"""

import heapq
import math
from typing import NamedTuple

from ltlpsi_ros.monitor.merge import TIMEOUT, Mark

_SLACK = 1.0  # seconds by which two nodes' clocks may differ
_STALE = 0.25  # real seconds by which a node's reading of /clock may be old
_FACTOR = 4.0  # times its known rate that a clock may have run while nobody looked


class Reading(NamedTuple):
    """What the clocks said at one moment."""

    t: float  # scenario time
    stamp: float  # ROS time; 0 if /clock had not been heard
    wall: float  # system time
    rate: float  # scenario seconds in a real one

    def carried_to(self, mark: Mark) -> float:
        """Scenario time at the mark. If that has another clock, or there was a jump, a guess."""
        step = mark.stamp - self.stamp
        real = mark.wall - self.wall
        rate = max(self.rate, mark.rate, 1.0)
        reach = _FACTOR * rate * real
        slack = _SLACK + rate * _STALE
        is_plausible = min(reach, 0) - slack <= step <= max(reach, 0) + slack
        if self.stamp and mark.stamp and is_plausible:
            return self.t + step
        return self.t + self.rate * min(real, TIMEOUT)


class RunClock:
    """It keeps the time of /clock while any node is heard that follows it, or else real time."""

    def __init__(self) -> None:
        self._start: float | None = None  # in the time of `_last`
        self._last: Reading | None = None
        self._offsets: dict[tuple[str, int], float] = {}  # of each sender's count
        self._coming: list[tuple[float, Mark]] = []
        self._simulated = -math.inf  # system time of the latest mark that has the time of /clock

    @property
    def is_started(self) -> bool:
        return self._start is not None

    @property
    def origin(self) -> float:
        """The ROS time at which the run would have begun, had that clock never jumped."""
        assert self._last and self._start is not None
        return self._last.stamp - self._last.t + self._start

    def start(self, mark: Mark, t: float = 0.0) -> None:
        self._start = self._advance(mark) - t

    def resume(self, reading: Reading) -> None:
        self._start = 0.0
        self._last = reading
        self._offsets = {}

    def note(self, mark: Mark) -> None:
        """Take any mark as it arrives. It is read once its turn has come."""
        heapq.heappush(self._coming, (mark.wall, mark))
        if mark.simulated and mark.stamp:
            self._simulated = max(self._simulated, mark.wall)

    def time(self, mark: Mark) -> float:
        """For marks in the order of their system times. It is 0 until the start."""
        t = self._advance(mark)
        return 0.0 if self._start is None else t - self._start

    def estimate(self, mark: Mark) -> float:
        """Like `time`, for a mark that is out of turn. It leaves no trace."""
        if self._last is None or self._start is None:
            return 0.0
        return self._last.carried_to(mark) - self._start

    def _advance(self, mark: Mark) -> float:
        while self._coming and self._coming[0][0] <= mark.wall:
            self._read(heapq.heappop(self._coming)[1])
        return self._read(mark)

    def _read(self, mark: Mark) -> float:
        t = self._last.carried_to(mark) if self._last else 0.0
        if mark.stamp and (mark.simulated or mark.wall > self._simulated + TIMEOUT):
            t = mark.elapsed + self._offsets.setdefault(mark.sender, t - mark.elapsed)
        else:
            self._offsets.pop(mark.sender, None)
            if self._last:
                return t
        self._last = Reading(t, mark.stamp, mark.wall, mark.rate)
        return t
