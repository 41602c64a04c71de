"""Velocity commands, in the type that the base subscribes to.

Publishes  /<robot>/cmd_vel
"""

import math
import time

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from ltlpsi_ros.control.kinematics import Velocity
from ltlpsi_ros.ros.parameters import read
from ltlpsi_ros.ros.transport import topics

_TYPES = {False: 'geometry_msgs/msg/Twist', True: 'geometry_msgs/msg/TwistStamped'}
_CHECK = 0.5  # real seconds between two looks at the subscribers, while none matches


class VelocityPublisher:
    """The parameter `stamped` decides, unless only the other type has subscribers."""

    def __init__(self, node: Node, robot: str) -> None:
        self._node = node
        self._robot = robot
        self._stamped = read(node, 'stamped')
        self._publisher = topics.cmd_vel(self._stamped).publisher(node, robot)
        self._checked = -math.inf

    def mismatch(self) -> str:
        """What may keep the commands from a base that has never followed one."""
        name = self._publisher.topic_name
        wanted = self._wanted()
        if other := ' and '.join(sorted(wanted - {_TYPES[self._stamped]})):
            return (
                f'{name} has a subscriber to {other}, but gets {_TYPES[self._stamped]}; see stamped'
            )
        return '' if wanted else f'nothing subscribes to {name}'

    @property
    def is_heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send(self, velocity: Velocity) -> None:
        if time.monotonic() - self._checked > _CHECK and not self.is_heard:
            self._checked = time.monotonic()
            self._match()
        command = Twist()
        command.linear.x = velocity.linear.real
        command.angular.z = velocity.angular
        if self._stamped:
            command = TwistStamped(twist=command)
            command.header.stamp = self._node.get_clock().now().to_msg()
            command.header.frame_id = f'{self._robot}/base_link'
        self._publisher.publish(command)

    def _wanted(self) -> set[str]:
        subscribers = self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
        return {subscriber.topic_type for subscriber in subscribers}

    def _match(self) -> None:
        other = _TYPES[not self._stamped]
        if self._wanted() == {other}:
            self._node.get_logger().info(f'{self._publisher.topic_name} is read as {other}')
            self._node.destroy_publisher(self._publisher)
            self._stamped = not self._stamped
            self._publisher = topics.cmd_vel(self._stamped).publisher(self._node, self._robot)
