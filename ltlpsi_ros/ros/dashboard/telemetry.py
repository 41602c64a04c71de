"""What the dashboard receives from the team.

Subscribes  what `LogFeed` does, /team/events, /team/status and, while watched, /<robot>/odom
            and /team/poses
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.control.floorplan import Floorplan
from ltlpsi_ros.model.map import Point
from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.monitor.log import Line
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.log_feed import LogFeed
from ltlpsi_ros.ros.transport.team_poses import PoseFilter

_SLOW = 1.0  # real seconds that the allocator may take before the page says what it does
_LATE = 3.0  # real seconds by which the log may trail before the page says so


class Telemetry:
    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        plan: Floorplan,
        on_line: Callable[[Line], None],
        on_rejection: Callable[[str, str], None],
    ) -> None:
        self.odometry: dict[str, Point] = {}
        self._node = node
        self._scenario = scenario
        self._on_rejection = on_rejection
        self._subscriptions: list[Any] = []
        self._filter = PoseFilter(plan, scenario.robots)
        self._allocator: Any = None
        self._phase_began = 0.0
        self._feed = LogFeed(node, scenario, on_line)
        topics.EVENTS.subscribe(node, self._on_event)
        topics.TEAM_STATUS.subscribe(node, self._on_allocator)

    def begin(self) -> None:
        self._feed.begin()

    def time(self, ago: float = 0.0) -> float:
        """Scenario time, so many real seconds ago."""
        return self._feed.time_ago(ago)

    def simulator(self) -> dict[str, Any] | None:
        """Its settings, if there is one."""
        if not self._feed.paces:
            return None
        pace = self._feed.paces[-1]
        events = 'played' if pace.playing or not pace.events_left else 'ready'
        return {
            'paused': pace.paused,
            'speed': pace.speedup,
            'events': events if self._scenario.events else 'none',
        }

    def delay(self) -> str:
        """Why nothing seems to happen, if that has a reason which the log does not give."""
        allocator = self._allocator
        if allocator is None:
            return 'The allocator has not been heard yet.'
        busy = allocator.phase in ('gathering', 'planning') and allocator.detail
        if busy and time.monotonic() - self._phase_began > _SLOW:
            return f'The allocator is {allocator.phase}: {allocator.detail}'
        if not busy and time.time() - self._feed.horizon > _LATE:
            return 'Not every robot is heard, so this picture may be behind.'
        return ''

    def follow_odometry(self, wanted: bool) -> None:
        """Each message wakes this process, so none is asked for that nobody would see."""
        if wanted and not self._subscriptions:
            self._subscriptions = [
                topics.ODOM.subscribe(self._node, partial(self._on_odometry, robot), robot)
                for robot in self._scenario.robots
            ]
            writers = len(self._scenario.robots)
            self._subscriptions.append(
                topics.POSES.subscribe(self._node, self._on_pose, '', writers)
            )
        while self._subscriptions and not wanted:
            self._node.destroy_subscription(self._subscriptions.pop())
            self.odometry.clear()

    def _on_odometry(self, robot: str, message: Any) -> None:
        if self._filter.admits(robot, message):
            self._place(robot, message)

    def _on_pose(self, message: Any) -> None:
        if robot := self._filter.robot_of(message):
            self._place(robot, message)

    def _place(self, robot: str, message: Any) -> None:
        position = message.pose.pose.position
        if math.isfinite(position.x + position.y):  # JSON has no NaN
            self.odometry[robot] = position.x, position.y

    def _on_allocator(self, message: Any) -> None:
        if self._allocator is None or self._allocator.phase != message.phase:
            self._phase_began = time.monotonic()
        self._allocator = message

    def _on_event(self, message: Any) -> None:
        for rejection in message.rejection:
            self._on_rejection(rejection.robot, rejection.reason)
