"""Scenario time for a node: the simulator's pace if there is one, or else the ROS clock.

Waking an rclpy process is costly, so the simulator does not stream its clock. It says how fast the
clock runs whenever that changes, and each node works out the rest.
"""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from ltlpsi_ros.monitor.merge import Mark
from ltlpsi_ros.ros.runtime.jumps import JumpFilter

_POLL = (0.01, 0.1)  # real seconds between reads of an outside /clock, whose rate may change
_WATCH = 0.1  # real seconds; a jump stands out only among reads that are close together
_TICK = 1e-6


def scenario_time(pace: Any, wall: float) -> float:
    return float(pace.t + pace.rate * (wall - pace.wall))


def ros_time(node: Node) -> float:
    """Seconds; with `use_sim_time`, 0 until /clock is heard."""
    return float(node.get_clock().now().nanoseconds / 1e9)


def steady_timer(node: Node, period: float, callback: Callable[[], object]) -> Any:
    """A timer on real time, whatever `use_sim_time` says."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


def rearm(timer: Any, period: float) -> None:
    timer.timer_period_ns = max(int(period * 1e9), 1000)
    timer.reset()


class CausalClock:
    """System time, put forward where a peer's is ahead: no effect is stamped before its cause."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._ahead = 0.0
        self._latest = 0.0

    def now(self) -> float:
        with self._lock:
            self._latest = max(time.time() + self._ahead, self._latest + _TICK)
            return self._latest

    def observe(self, wall: float) -> None:
        """Take note of a peer's stamp."""
        with self._lock:
            if math.isfinite(wall):
                self._ahead = max(self._ahead, wall + _TICK - time.time())


class NodeClock:
    """A node's ROS time without its jumps. Thread-safe. `node_clock` gives it."""

    def __init__(self, node: Node) -> None:
        self.is_simulated = bool(node.get_parameter('use_sim_time').value)
        self._node = node
        self._began = time.monotonic()
        self._filter = JumpFilter(self._began)
        self._lock = threading.Lock()
        if self.is_simulated:
            steady_timer(node, _WATCH, self.read)

    def read(self) -> Mark:
        """The present, as a mark of no journal."""
        with self._lock:
            now = time.monotonic()
            wall = time.time()
            stamp = ros_time(self._node)
            if not self.is_simulated:
                return Mark(0, wall, stamp, now - self._began)
            self._filter.observe(now, stamp)
            return Mark(0, wall, stamp, self._filter.elapsed, self._filter.rate, simulated=True)


@cache
def node_clock(node: Node) -> NodeClock:
    """One for each node, so that all its timers and marks agree on what was a jump."""
    return NodeClock(node)


class ScenarioClock:
    """Measures scenario seconds from no particular start, and never jumps. Not thread-safe."""

    def __init__(self, node: Node, rate: float | None = None) -> None:
        self._source = node_clock(node)
        self._rate = rate  # None: it follows an outside /clock
        if rate is None and not self._source.is_simulated:
            self._rate = 1.0
        self._elapsed = 0.0
        self._reading = self._read()
        self._timers: list[tuple[float, int, Callable[[], None]]] = []
        self._numbers = itertools.count()
        self._timer = steady_timer(node, 1.0, self._fire)
        self._timer.cancel()

    def now(self) -> float:
        before = self._reading
        self._reading = self._read()
        self._elapsed += (self._reading - before) * (1.0 if self._rate is None else self._rate)
        return self._elapsed

    @property
    def is_outside(self) -> bool:
        return self._rate is None

    @property
    def is_unheard(self) -> bool:
        """Whether it follows an outside clock that has yet to tell the time."""
        return self.is_outside and not self._source.read().stamp

    @property
    def rate(self) -> float:
        """Scenario seconds in a real one. That of an outside clock is as it has lately been."""
        return self._source.read().rate if self._rate is None else self._rate

    def set_rate(self, rate: float) -> None:
        self.now()
        self._rate = rate
        self._reading = self._read()
        self._arm()

    def after(self, seconds: float, callback: Callable[[], None]) -> None:
        heapq.heappush(self._timers, (self.now() + seconds, next(self._numbers), callback))
        self._arm()

    def _read(self) -> float:
        return self._source.read().elapsed if self._rate is None else time.monotonic()

    def _arm(self) -> None:
        left = self._timers[0][0] - self.now() if self._timers else None
        if left is None or (left > 0 and self._rate == 0):
            self._timer.cancel()
        elif self.is_outside and left > 0:
            shortest, longest = _POLL
            rearm(self._timer, min(max(left / max(self.rate, 1.0), shortest), longest))
        else:
            rearm(self._timer, left / self._rate if self._rate else left)

    def _fire(self) -> None:
        try:
            while self._timers and self._timers[0][0] <= self.now():
                heapq.heappop(self._timers)[2]()
        finally:
            self._arm()
