"""The parameter `fresh`, for a node that is started without a launcher."""

from pathlib import Path

from rclpy.node import Node

from ltlpsi_ros.ros.parameters import read
from ltlpsi_ros.storage.fresh import set_aside


def set_aside_if_fresh(node: Node, folder: Path, robot: str = '', allocator: bool = False) -> None:
    """The node's own state alone. Raises InputError."""
    if read(node, 'fresh') and (aside := set_aside(folder, robot, allocator)):
        node.get_logger().info(f'the stored state is set aside in {aside}')
