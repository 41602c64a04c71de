"""Scenario time for the allocator: the simulator's, or else its own since the first team.

Subscribes  /simulator/pace
"""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.monitor.merge import Mark
from ltlpsi_ros.monitor.run_clock import Reading
from ltlpsi_ros.ros.runtime.clock import node_clock, scenario_time
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.storage.allocator_store import Origin

_DISCOVERY_WAIT = 3.0  # real seconds in which a simulator would have been found
_STORE_PERIOD = 10.0  # real seconds; the older an origin, the larger a jump that passes for time


class ScriptClock:
    """Calls `on_pace` when the pace changes, and `on_origin` with what a new allocator needs."""

    def __init__(
        self,
        node: Node,
        fingerprint: str,
        on_pace: Callable[[], None],
        on_origin: Callable[[Origin], None],
    ) -> None:
        self._node = node
        self._clock = node_clock(node)
        self._fingerprint = fingerprint
        self._notify = on_pace
        self._on_origin = on_origin
        self._pace: Any = None
        self._formed = False
        self._stored: Origin | None = None
        self._zero: float | None = None  # on `_clock`
        self._store_at = 0.0  # steady time
        self._alone_after = time.monotonic() + _DISCOVERY_WAIT
        topics.PACE.subscribe(node, self._on_pace)

    @property
    def rate(self) -> float:
        """Of an outside clock, which may stand still, the most that is to be expected."""
        if not self._pace:
            return 1.0
        return float(self._pace.speedup if self._pace.outside_clock else self._pace.rate)

    def begin(self, origin: Origin | None) -> None:
        """A team has been formed. Without a simulator, time runs from `origin` or from now."""
        self._formed = True
        self._stored = origin

    def now(self) -> float:
        mark = self._clock.read()
        pace = self._pace
        if pace:
            return self._paced(pace, mark) if pace.started else 0.0
        if not (self._formed and mark.stamp):  # a simulated clock reads 0 until it is heard
            return 0.0
        if self._zero is None:
            self._zero = mark.elapsed - self._resumed(mark)
        t = mark.elapsed - self._zero
        if time.monotonic() >= self._store_at:
            self._store_at = time.monotonic() + _STORE_PERIOD if mark.simulated else math.inf
            self._on_origin(Origin(mark.stamp - t, t, mark.wall, mark.rate))
        simulated = self._node.count_publishers(topics.PACE.name)
        return 0.0 if simulated or time.monotonic() < self._alone_after else t

    def _resumed(self, mark: Mark) -> float:
        if self._stored is None:
            return 0.0
        origin, t, wall, rate = self._stored
        return Reading(t, origin + t, wall, rate).carried_to(mark)

    def _paced(self, pace: Any, mark: Mark) -> float:
        if not pace.outside_clock:
            return scenario_time(pace, mark.wall)
        rate = 0.0 if pace.paused else pace.speedup
        told = Reading(pace.t, pace.origin + pace.t, pace.wall, rate)
        if not mark.simulated:
            return told.t + told.rate * (mark.wall - told.wall)
        if self._zero is None and mark.stamp:
            self._zero = mark.elapsed - told.carried_to(mark)
        return 0.0 if self._zero is None else mark.elapsed - self._zero

    def _on_pace(self, pace: Any) -> None:
        if pace.fingerprint == self._fingerprint:
            self._pace = pace
            self._zero = None
            self._notify()
