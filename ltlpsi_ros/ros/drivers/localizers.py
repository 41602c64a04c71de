"""The two ways in which a localizer gives a robot's pose. Neither costs anything until it is used.

Subscribes  /tf, /tf_static, the same in the robot's namespace, and a pose topic
"""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.transport.conversions import pose_from_transform, seconds_from_ros

_TF_PERIOD = 0.05  # real seconds
_JUMP = 1.0  # seconds by which a frame's stamps go back, if the clock has been reset
_POSE_TYPES = {
    'geometry_msgs/msg/PoseWithCovarianceStamped': PoseWithCovarianceStamped,
    'geometry_msgs/msg/PoseStamped': PoseStamped,
    'nav_msgs/msg/Odometry': Odometry,
}


class PoseTopic:
    """It waits for a publisher, to take up its type and, as AMCL's is latched, its last message."""

    def __init__(self, node: Node, name: str, callback: Callable[[Any], None]) -> None:
        self.name: str = node.resolve_topic_name(name)
        self.trouble = ''  # to follow its name
        self.has_publisher = False
        self._node = node
        self._callback = callback
        self._subscription: Any = None

    def note_wrong_frame(self, frame: str) -> None:
        self.trouble = f" (the one there is in the frame '{frame}'; see map_frame)"

    def connect(self) -> None:
        if self._subscription:
            return
        for publisher in self._node.get_publishers_info_by_topic(self.name):
            self.has_publisher = True
            if kind := _POSE_TYPES.get(publisher.topic_type):
                offered = publisher.qos_profile
                qos = QoSProfile(
                    depth=1, durability=offered.durability, reliability=offered.reliability
                )
                self._subscription = self._node.create_subscription(
                    kind, self.name, self._callback, qos
                )
                return
            self.trouble = f' (it has {publisher.topic_type}, not {" or ".join(_POSE_TYPES)})'


class TfPose:
    """Calls `on_pose` with each new transform from the map to the base, and its stamp."""

    def __init__(
        self, node: Node, robot: str, map_frame: str, on_pose: Callable[[Pose, Any], None]
    ) -> None:
        self.is_installed = find_spec('tf2_ros') is not None
        self.frames = [f'{robot}/base_link', 'base_link']  # of the base; the first that TF knows
        self._node = node
        self._robot = robot
        self._map_frame = map_frame
        self._on_pose = on_pose
        self._buffers: list[Any] = []
        self._subscriptions: list[Any] = []
        self._stamp: Any = None
        self._timer = steady_timer(node, _TF_PERIOD, self._look_up)
        self._timer.cancel()

    def prefer(self, frame: str) -> None:
        """The base's odometry names its frame."""
        if frame := frame.lstrip('/'):
            self.frames = [frame]

    def start(self) -> None:
        """Nav2 gives each robot a tree in its namespace. That one counts, if there is one."""
        if self._buffers or not self.is_installed:
            return
        from tf2_msgs.msg import TFMessage
        from tf2_ros import Buffer

        live = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        for space in (f'/{self._robot}', ''):
            tree = _Tree(Buffer())
            self._buffers.append(tree.buffer)
            self._subscriptions += [
                self._node.create_subscription(TFMessage, f'{space}/{topic}', store, qos)
                for topic, store, qos in [
                    ('tf', tree.on_transforms, live),
                    ('tf_static', tree.on_static, latched),
                ]
            ]
        self._timer.reset()

    def stop(self) -> None:
        self._timer.cancel()
        self._buffers = []
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def _look_up(self) -> None:
        for buffer in self._buffers:
            for frame in self.frames:
                if buffer.can_transform(self._map_frame, frame, Time()):
                    found = buffer.lookup_transform(self._map_frame, frame, Time())
                    pose = pose_from_transform(found.transform)
                    stamp = found.header.stamp
                    if stamp != self._stamp and pose.is_finite:
                        self._stamp = stamp
                        self._on_pose(pose, stamp)
                    return


class _Tree:
    """Feeds one buffer of tf2_ros."""

    def __init__(self, buffer: Any) -> None:
        self.buffer = buffer
        self._stamps: dict[str, float] = {}  # the latest of each frame

    def on_static(self, message: Any) -> None:
        for transform in message.transforms:
            self.buffer.set_transform_static(transform, 'tf_static')

    def on_transforms(self, message: Any) -> None:
        for transform in message.transforms:
            frame = transform.child_frame_id
            stamp = seconds_from_ros(transform.header.stamp)
            if stamp < self._stamps.get(frame, stamp) - _JUMP:  # it would go on giving the old
                self.buffer.clear()
                self._stamps.clear()
            self._stamps[frame] = stamp
            self.buffer.set_transform(transform, 'tf')
