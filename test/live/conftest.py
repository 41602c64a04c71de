import os

import pytest
import rclpy
from rclpy.signals import SignalHandlerOptions

from support.live import Team


@pytest.fixture(scope='session', autouse=True)
def _fork_nodes():
    os.environ['OPENBLAS_NUM_THREADS'] = '1'  # a process with threads is not safe to fork
    Team.forks = True


@pytest.fixture
def node(tmp_path):
    """One that the test spins itself."""
    with Team(tmp_path) as team:
        context = rclpy.Context()
        options = SignalHandlerOptions.NO
        rclpy.init(args=[], context=context, domain_id=team.domain, signal_handler_options=options)
        node = rclpy.create_node('pink', context=context)
        yield node
        node.destroy_node()
        context.try_shutdown()
