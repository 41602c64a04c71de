"""A robot's pose in the map: from odometry that is in the map's frame, from TF, or from a topic.

Subscribes  /<robot>/odom, and what `TfPose` and `PoseTopic` do
"""

import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.control.kinematics import Pose, compose, frame_between
from ltlpsi_ros.ros.driver_settings import check_pose
from ltlpsi_ros.ros.drivers.localizers import PoseTopic, TfPose
from ltlpsi_ros.ros.parameters import read
from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import frame_of, pose_from_ros, seconds_from_ros

_ODOM = 'odom'
_TF = 'tf'
_AMCL = 'amcl_pose'
_SEARCH = 0.5  # real seconds between two looks for a localizer
_DISCOVERY = 2.0  # real seconds that one is given to appear, before odometry is taken for the pose
_FRESH = 1.0  # seconds
_KEPT = 200  # odometry messages, for a pose that comes late
_ORIGIN = 0.25  # metres from it, at which odometry looks as if it has begun at zero


class PoseSource:
    """Calls `on_pose` after each. `agrees` says whether a point is where the robot should begin.

    A localizer such as AMCL is too slow to steer by, so odometry carries its last pose forward.
    """

    def __init__(
        self, node: Node, robot: str, agrees: Callable[[complex], bool], on_pose: Callable[[], None]
    ) -> None:
        self.pose: Pose | None = None
        self.stamp: Any = None
        self.heard = -math.inf  # steady time
        self.is_odometry = False  # `pose` is what anybody can read on its odom
        self.map_frame: str = read(node, 'map_frame').lstrip('/')
        self._choice: str = read(node, 'pose')
        check_pose(self._choice)
        self._node = node
        self._agrees = agrees
        self._on_pose = on_pose
        self._odom = node.resolve_topic_name(topics.ODOM.name.format(robot=robot))
        self._odometry = deque[tuple[float, Pose]](maxlen=_KEPT)  # in a frame of its own
        self._frame = ''
        self._first: tuple[float, Pose] | None = None  # of that odometry, with the steady time
        self._last_odometry = -math.inf
        self._last_tf = -math.inf
        self._fix: Pose | None = None  # a localizer's last pose
        self._correction: Pose | None = None  # the odometry's frame in the map
        self._trusted = False
        self._tf = TfPose(node, robot, self.map_frame, self._on_tf)
        name = self._choice if self._choice not in ('', _ODOM, _TF) else f'/{robot}/{_AMCL}'
        self._topic = PoseTopic(node, name, self._on_topic)
        self._search = steady_timer(node, _SEARCH, self._look_for_localizer)
        if self._choice == _ODOM:
            self._search.cancel()
        topics.ODOM.subscribe(node, self._on_odometry, robot)

    @property
    def is_chosen(self) -> bool:
        return bool(self._choice)

    def lacks(self) -> str:
        if self.pose:
            return ''
        transform = f'a transform from {self.map_frame} to {self._tf.frames[0]}'
        topic = f'a pose on {self._topic.name}{self._topic.trouble}'
        if self._choice:
            return {_ODOM: f'odometry on {self._odom}', _TF: transform}.get(self._choice, topic)
        localized = f'{topic}, or {transform}' if self._tf.is_installed else topic
        if not self._first:
            return f'odometry on {self._odom}, or {localized}'
        at = self._first[1].position
        return (
            f"its pose in the map: {self._odom} is in the frame '{self._frame}', not "
            f"'{self.map_frame}', and began at ({at.real:.2f}, {at.imag:.2f}). Give it "
            f'{localized}; or, if that odometry is the pose in the map, set pose:=odom'
        )

    def fix(self, message: Any) -> None:
        """Take a localizer's PoseStamped, or what else has a header and a pose."""
        pose = pose_from_ros(getattr(message.pose, 'pose', message.pose))
        now = time.monotonic()
        stamp = message.header.stamp
        if not pose.is_finite or self._choice in (_ODOM, _TF) or now - self._last_tf < _FRESH:
            return
        if not self._choice and self._frame == self.map_frame:
            return
        self._fix = pose
        self._correction = None
        self._trusted = False
        if now - self._last_odometry > _FRESH:
            self._take(pose, stamp)
            return
        taken = seconds_from_ros(stamp)
        then, odometry = min(reversed(self._odometry), key=lambda kept: abs(kept[0] - taken))
        _, latest = self._odometry[-1]
        if abs(then - taken) >= _FRESH:
            odometry = latest
        self._correction = frame_between(pose, odometry)
        self._take(compose(self._correction, latest), stamp)

    def _on_odometry(self, message: Any) -> None:
        pose = pose_from_ros(message.pose.pose)
        stamp = message.header.stamp
        if not pose.is_finite:
            return
        now = time.monotonic()
        self._frame = frame_of(message)
        if self._choice == _ODOM or (not self._choice and self._frame == self.map_frame):
            self._search.cancel()
            self._tf.stop()
            self._take(pose, stamp, is_odometry=self._frame in topics.MAP_FRAMES)
            return
        self._tf.prefer(message.child_frame_id)
        self._first = self._first or (now, pose)
        self._last_odometry = now
        self._odometry.append((seconds_from_ros(stamp), pose))
        if self._fix and now - self._last_tf > _FRESH:
            self._correction = self._correction or frame_between(self._fix, pose)
            self._take(compose(self._correction, pose), stamp)
        elif self._trusted or not (self._frame or self._choice or self._is_localized):
            self._take(pose, stamp, is_odometry=not self._frame)

    @property
    def _is_localized(self) -> bool:
        return self._fix is not None or self._last_tf > -math.inf

    def _on_topic(self, message: Any) -> None:
        if (frame := frame_of(message)) in ('', self.map_frame):
            self.fix(message)
        else:
            self._topic.note_wrong_frame(frame)

    def _on_tf(self, pose: Pose, stamp: Any) -> None:
        self._last_tf = time.monotonic()
        self._trusted = False
        self._fix = None
        self._take(pose, stamp)

    def _look_for_localizer(self) -> None:
        if self._choice in ('', _TF):
            self._tf.start()
        if self._choice != _TF:
            self._topic.connect()
        if self._choice or self.pose or not self._first or self._topic.has_publisher:
            return
        since, first = self._first
        began_at_zero = abs(first.position) < _ORIGIN
        due = time.monotonic() - since > _DISCOVERY and not (self._trusted or began_at_zero)
        if due and self._agrees(first.position):
            self._trusted = True
            self._node.get_logger().warning(
                f"{self._odom} is in the frame '{self._frame}', but agrees with the map, and no "
                'localizer is heard. It is taken for the pose in the map; pose:=odom says so'
            )

    def _take(self, pose: Pose, stamp: Any, is_odometry: bool = False) -> None:
        self.pose = pose
        self.stamp = stamp
        self.heard = time.monotonic()
        self.is_odometry = is_odometry
        self._on_pose()
