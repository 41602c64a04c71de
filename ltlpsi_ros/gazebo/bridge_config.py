"""The topics that cross between Gazebo and ROS, as ros_gz_bridge's configuration lists them."""

from typing import NamedTuple

import yaml

from ltlpsi_ros.model.scenario import Scenario

CLOCK = '/clock'
CMD_VEL = '/{robot}/cmd_vel'
ODOM = '/{robot}/odom'
TO_ROS = 'GZ_TO_ROS'
TO_GAZEBO = 'ROS_TO_GZ'


class BridgedTopic(NamedTuple):
    topic_name: str  # on both sides
    ros_type_name: str
    gz_type_name: str
    direction: str


def bridged_topics(scenario: Scenario, stamped: bool = False) -> list[BridgedTopic]:
    twist = 'geometry_msgs/msg/TwistStamped' if stamped else 'geometry_msgs/msg/Twist'
    found = [BridgedTopic(CLOCK, 'rosgraph_msgs/msg/Clock', 'gz.msgs.Clock', TO_ROS)]
    for robot in (name for name, spec in scenario.robots.items() if spec.start):
        odom = ODOM.format(robot=robot)
        cmd_vel = CMD_VEL.format(robot=robot)
        found.append(BridgedTopic(odom, 'nav_msgs/msg/Odometry', 'gz.msgs.Odometry', TO_ROS))
        found.append(BridgedTopic(cmd_vel, twist, 'gz.msgs.Twist', TO_GAZEBO))
    return found


def bridge_config(topics: list[BridgedTopic]) -> str:
    return yaml.safe_dump([topic._asdict() for topic in topics], sort_keys=False)
