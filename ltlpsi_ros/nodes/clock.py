"""Scenario time for a node: the simulator's pace if there is one, or else the ROS clock.

Waking an rclpy process is costly, so the simulator does not stream its clock. It says how fast the
clock runs whenever that changes, and each node works out the rest.
"""

import heapq
import itertools
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ltlpsi_ros.nodes import topics

_POLL = 0.02  # real seconds between looks at an outside /clock, whose rate is not known


def scenario_time(pace: Any, wall: float) -> float:
    return float(pace.t + pace.rate * (wall - pace.wall))


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Any:
    """A timer on real time, whatever `use_sim_time` says."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def rearm(timer: Any, period: float) -> None:
    timer.timer_period_ns = max(int(period * 1e9), 1000)
    timer.reset()


class ScenarioClock:
    """Measures scenario seconds from no particular start, and never jumps. Not thread-safe."""

    def __init__(self, node: Node) -> None:
        self._ros = node.get_clock()
        self._simulated = bool(node.get_parameter('use_sim_time').value)
        self._rate: float | None = None if self._simulated else 1.0
        self._elapsed = 0.0
        self._reading = self._read()
        self._alarms: list[tuple[float, int, Callable[[], None]]] = []
        self._numbers = itertools.count()
        self._timer = steady_timer(node, 1.0, self._ring)
        self._timer.cancel()
        topics.PACE.subscribe(node, self._on_pace)

    def now(self) -> float:
        before, self._reading = self._reading, self._read()
        if before:  # a simulated clock reads 0 until its first message
            rate = 1.0 if self._rate is None else self._rate
            self._elapsed += max(0.0, self._reading - before) * rate
        return self._elapsed

    def after(self, seconds: float, callback: Callable[[], None]) -> None:
        heapq.heappush(self._alarms, (self.now() + seconds, next(self._numbers), callback))
        self._arm()

    def _read(self) -> float:
        return float(self._ros.now().nanoseconds / 1e9) if self._rate is None else time.monotonic()

    def _on_pace(self, pace: Any) -> None:
        self.now()
        self._rate = pace.rate
        self._reading = self._read()
        self._arm()

    def _arm(self) -> None:
        left = self._alarms[0][0] - self.now() if self._alarms else None
        if left is None or (left > 0 and self._rate == 0):
            self._timer.cancel()
        else:
            rearm(self._timer, left / self._rate if self._rate else min(left, _POLL))

    def _ring(self) -> None:
        try:
            while self._alarms and self._alarms[0][0] <= self.now():
                heapq.heappop(self._alarms)[2]()
        finally:
            self._arm()
