"""Where the robots are in the plane of the floor plan, for their teammates and the dashboard.

Most odometry says that as it is. A robot whose own does not, since it is in another frame or the
map has levels, publishes its pose on /team/poses.
"""

import math
import time
from collections.abc import Collection
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.node import Node

from ltlpsi_ros.control.floorplan import Floorplan
from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import frame_of, pose_to_ros

_PERIOD = 0.03  # real seconds between two messages, at the least
_BASE = '/base_link'


class PosePublisher:
    def __init__(self, node: Node, robot: str) -> None:
        self._node = node
        self._sent = -math.inf
        self._publisher: Any = None  # most teams need none, and each slows discovery
        self._message = Odometry(child_frame_id=robot + _BASE)
        self._message.header.frame_id = 'map'

    def publish(self, pose: Pose, stamp: Any) -> None:
        self._publisher = self._publisher or topics.POSES.publisher(self._node)
        if (now := time.monotonic()) - self._sent >= _PERIOD:
            self._sent = now
            self._message.header.stamp = stamp
            pose_to_ros(pose, self._message.pose.pose)
            self._publisher.publish(self._message)


class PoseFilter:
    """Chooses between a robot's two sources."""

    def __init__(self, plan: Floorplan, robots: Collection[str]) -> None:
        self._robots = robots
        self._publishing = set(robots if len(plan.levels) > 1 else ())

    def robot_of(self, message: Any) -> str:
        """Of a message on /team/poses; empty for a stranger."""
        robot = str(message.child_frame_id).removesuffix(_BASE)
        if robot not in self._robots:
            return ''
        self._publishing.add(robot)
        return robot

    def admits(self, robot: str, odometry: Any) -> bool:
        return robot not in self._publishing and frame_of(odometry) in topics.MAP_FRAMES
