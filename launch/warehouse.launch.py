"""Run a scenario on this host: the simulator, its robots, allocator, monitor and dashboard."""

from ltlpsi_ros.ros.bringup.launch_description import describe


def generate_launch_description():
    return describe('simulation')
