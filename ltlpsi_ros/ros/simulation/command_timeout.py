"""Stops a base whose commands have ceased. Gazebo's DiffDrive would follow the last for ever.

Subscribes and publishes  /<robot>/cmd_vel
"""

from typing import Any

from rclpy.node import Node

from ltlpsi_ros.control.kinematics import Velocity, hold
from ltlpsi_ros.ros.runtime.clock import ScenarioClock
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import velocity_from_ros


class CommandTimeout:
    def __init__(self, node: Node, robot: str, stamped: bool, clock: ScenarioClock) -> None:
        topic = topics.cmd_vel(stamped)
        self._clock = clock
        self._stop = topic.message_type()
        self._due: float | None = None  # None: the base has been told to stand
        self._armed = False
        self._commands = topic.publisher(node, robot)
        topic.subscribe(node, self._on_command, robot)

    def _on_command(self, message: Any) -> None:
        moves = velocity_from_ros(message) != Velocity()
        self._due = self._clock.now() + hold(self._clock.rate) if moves else None
        if not self._armed:
            self._check()

    def _check(self) -> None:
        self._armed = False
        if self._due is None:
            return
        if (left := self._due - self._clock.now()) > 0:
            self._armed = True
            self._clock.after(left, self._check)
        else:
            self._due = None
            self._commands.publish(self._stop)
