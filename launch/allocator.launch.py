"""Run the allocator, the monitor and the dashboard for robots that run on other hosts."""

from ltlpsi_ros.ros.bringup.launch_description import describe


def generate_launch_description():
    return describe('allocator')
