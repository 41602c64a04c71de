"""Run a scenario on this host: the simulator, its robots, allocator, monitor and dashboard."""

from ltlpsi_ros.ros.bringup.launch_description import argument, describe
from ltlpsi_ros.ros.bringup.processes import TIMING


def generate_launch_description():
    names = ('scenario', 'events', 'speedup', 'log', 'exit_when_done', 'port', 'host', 'seed')
    return describe('simulation', [argument(name) for name in (*names, *TIMING)])
