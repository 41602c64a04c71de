"""Run one robot's node, on that robot's own computer."""

from ltlpsi_ros.ros.bringup.launch_description import describe


def generate_launch_description():
    return describe('robot')
