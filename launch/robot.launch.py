"""Run one robot's node, on that robot's own computer."""

from ltlpsi_ros.ros.bringup.launch_description import argument, describe
from ltlpsi_ros.ros.bringup.processes import TIMING


def generate_launch_description():
    names = ('drivers', 'stamped', 'use_sim_time', 'turn_rate', 'blocked_after')
    return describe(
        'robot',
        [
            argument('scenario', required=True),
            argument('robot', required=True),
            argument('state_dir', default='~/.ros/ltlpsi/state'),
            *(argument(name) for name in (*names, *TIMING)),
        ],
    )
