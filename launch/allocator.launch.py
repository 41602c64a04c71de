"""Run the allocator, the monitor and the dashboard for robots that run on other hosts."""

from ltlpsi_ros.ros.bringup.launch_description import argument, describe
from ltlpsi_ros.ros.bringup.processes import TIMING


def generate_launch_description():
    names = ('log', 'exit_when_done', 'port', 'host', 'use_sim_time', 'seed')
    return describe(
        'allocator',
        [argument('scenario', required=True), *(argument(name) for name in (*names, *TIMING))],
    )
