"""Checks of a robot's choice of drivers, for its node and its launch file. They need no ROS.

Each raises InputError.
"""

import re
from collections.abc import Collection
from importlib.util import find_spec

from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.scenario import MOTION, Scenario

_TOPIC = re.compile(r'(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*', re.ASCII)


def outside_drivers(drivers: str, scenario: Scenario) -> list[str]:
    names = drivers.replace(',', ' ').split()
    known = [MOTION, *scenario.capabilities]
    for name in names:
        if name not in known:
            raise InputError(f'drivers: {unknown("capability", name, known)}')
    return names


def check_pose(pose: str) -> None:
    if pose and not _TOPIC.fullmatch(pose):
        raise InputError(f"pose must be odom, tf or the name of a topic, not '{pose}'")
    if pose == 'tf' and not find_spec('tf2_ros'):
        raise InputError('pose:=tf needs tf2_ros: apt install ros-$ROS_DISTRO-tf2-ros-py')


def check_nav2(scenario: Scenario, robot: str, outside: Collection[str]) -> None:
    if MOTION in outside:
        raise InputError('nav2 is a driver of motion, and drivers names another; choose one')
    if not scenario.robots[robot].start:
        raise InputError(f'nav2: {robot} has no start in {scenario.name}, so it cannot move')
    for name, region in scenario.map.regions.items():
        if region.centre is None:
            raise InputError(
                f"nav2: the region '{name}' has no coordinates; give each a rect, a polygon or an "
                "at, or give Nav2's own map as map.file"
            )
    if not find_spec('nav2_msgs'):
        raise InputError(
            'nav2 needs the package nav2_msgs. Install it with '
            '`apt install ros-$ROS_DISTRO-nav2-msgs`, and run ltlpsi_ros from a ROS 2 workspace'
        )
