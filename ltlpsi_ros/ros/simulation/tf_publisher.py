"""Each base's place in the floor plan as a transform, for RViz. It needs tf2_msgs.

Publishes  /tf
"""

from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.ros.transport.conversions import pose_to_transform


class TfPublisher:
    """Without tf2_msgs it does nothing."""

    def __init__(self, node: Node) -> None:
        self._publisher: Any = None
        if find_spec('tf2_msgs'):
            from tf2_msgs.msg import TFMessage

            self._publisher = node.create_publisher(TFMessage, '/tf', 100)

    def publish(self, poses: Mapping[str, Pose], stamp: Any) -> None:
        if poses and self._publisher and self._publisher.get_subscription_count():
            transforms = [_transform(robot, pose, stamp) for robot, pose in poses.items()]
            self._publisher.publish(self._publisher.msg_type(transforms=transforms))


def _transform(robot: str, pose: Pose, stamp: Any) -> Any:
    message = TransformStamped(child_frame_id=f'{robot}/base_link')
    message.header.stamp = stamp
    message.header.frame_id = 'map'
    pose_to_transform(pose, message.transform)
    return message
