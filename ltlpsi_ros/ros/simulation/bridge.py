"""The bridge to Gazebo where there is no ros_gz_bridge. `gazebo/relay.py` is its other half.

Subscribes  /<robot>/cmd_vel
Publishes   /<robot>/odom, /clock
"""

import contextlib
import json
import threading
from collections.abc import Callable, Sequence
from functools import partial
from subprocess import Popen
from typing import Any

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from ltlpsi_ros.control.kinematics import Velocity
from ltlpsi_ros.gazebo.bridge_config import CLOCK, TO_GAZEBO, BridgedTopic
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import velocity_from_ros


class Bridge:
    def __init__(
        self, runtime: Runtime, bridged: Sequence[BridgedTopic], stamped: bool, relay: Popen[bytes]
    ) -> None:
        assert relay.stdin and relay.stdout
        self._runtime = runtime
        self._input = relay.stdin
        self._output = relay.stdout
        self._publishers: dict[str, tuple[Any, Callable[..., Any]]] = {}
        for name, _, _, direction in bridged:
            robot = name.split('/')[1]
            if direction == TO_GAZEBO:
                topics.cmd_vel(stamped).subscribe(runtime.node, partial(self._send, name), robot)
            elif name == CLOCK:
                self._publishers[name] = topics.CLOCK.publisher(runtime.node), _clock
            else:
                self._publishers[name] = topics.ODOM.publisher(runtime.node, robot), _odometry
        threading.Thread(target=self._receive, name='bridge', daemon=True).start()

    def _send(self, topic: str, message: Any) -> None:
        velocity = velocity_from_ros(message)
        linear, angular = velocity if velocity.is_finite else Velocity()
        with contextlib.suppress(BrokenPipeError):  # the node notices that the relay has ended
            self._input.write(
                json.dumps([topic, linear.real, linear.imag, angular]).encode() + b'\n'
            )
            self._input.flush()

    def _receive(self) -> None:
        for line in self._output:
            if line.startswith(b'["'):  # Gazebo's libraries print there too
                self._runtime.guarded(partial(self._publish, line))

    def _publish(self, line: bytes) -> None:
        topic, *fields = json.loads(line)
        publisher, convert = self._publishers[topic]
        publisher.publish(convert(*fields))


def _clock(seconds: int, nanoseconds: int) -> Any:
    message = Clock()
    message.clock.sec = seconds
    message.clock.nanosec = nanoseconds
    return message


def _odometry(
    stamp: list[int], frames: list[str], at: list[float], turn: list[float], speed: list[float]
) -> Any:
    message = Odometry()
    header = message.header
    twist = message.twist.twist
    position = message.pose.pose.position
    orientation = message.pose.pose.orientation
    header.stamp.sec, header.stamp.nanosec = stamp
    header.frame_id, message.child_frame_id = frames
    position.x, position.y, position.z = at
    orientation.x, orientation.y, orientation.z, orientation.w = turn
    twist.linear.x, twist.linear.y, twist.angular.z = speed
    return message
