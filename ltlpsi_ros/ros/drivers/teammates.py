"""The poses of the other robots with bodies, for a robot that has one.

Subscribes  /<robot>/odom of each, /team/poses
"""

import time
from functools import partial
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.teammates import teammates_of
from ltlpsi_ros.ros.runtime.executor import Polled
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import pose_from_ros, seconds_from_ros
from ltlpsi_ros.ros.transport.team_poses import PoseFilter

_LONGEST_POLL = 0.5  # real seconds that one poll without a message counts for


class TeammateOdometry:
    """It reads their odometry only when asked, so that a robot at rest spends nothing on it."""

    def __init__(self, node: Node, robot: str, floor: Floor, silence: float) -> None:
        self._logger = node.get_logger()
        self._silence = silence
        self._topics = [
            (teammate, Polled(partial(topics.ODOM.subscribe, node, robot=teammate.name)))
            for teammate in teammates_of(robot, floor)
        ]
        self._filter = PoseFilter(floor.plan, floor.bodies)
        self._shared = None
        if self._topics:
            self._shared = Polled(partial(topics.POSES.subscribe, node, writers=len(self._topics)))
        # One that has yet to join is nowhere until it is heard.
        self.teammates = [mate for mate, _ in self._topics if floor.bodies[mate.name].present]
        self._silent = {teammate.name: 0.0 for teammate in self.teammates}  # real seconds
        self._polled = time.monotonic()

    def poll(self, own_stamp: Any, now: float, hold: float) -> None:
        """Bring `teammates` up to date. `now` is the time of the robot's own odometry."""
        before = self._polled
        self._polled = time.monotonic()
        shared = iter(self._shared.take, None) if self._shared else ()
        latest = {self._filter.robot_of(message): message for message in shared}
        for teammate, topic in self._topics:
            name = teammate.name
            message = topic.take()
            if not (message and self._filter.admits(name, message)):
                message = latest.get(name)
            if message and (pose := pose_from_ros(message.pose.pose)).is_finite:
                age = seconds_from_ros(own_stamp) - seconds_from_ros(message.header.stamp)
                # Bounded, or a clock that is set wrong would stop the robot for good.
                teammate.observe(pose, now - min(max(age, 0.0), 2 * hold))
                if name not in self._silent:
                    self.teammates.append(teammate)
                self._silent[name] = 0.0
            elif name in self._silent and not teammate.lost:
                self._silent[name] += min(self._polled - before, _LONGEST_POLL)
                if self._silent[name] > self._silence:
                    teammate.lost = True
                    place = teammate.position
                    self._logger.warning(
                        f'no odometry from {name} for {self._silence:g} s; taking it to stand at '
                        f'({place.real:.2f}, {place.imag:.2f})'
                    )
