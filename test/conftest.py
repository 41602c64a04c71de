"""Which tests run and how many at once. Every test is repeatable and stays on this host."""

import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ltlpsi_ros.cli import status_line
from support.browser import chromium

settings.register_profile(
    'repeatable',
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile('repeatable')

LIVE = Path(__file__).with_name('live')
BROWSER = Path(__file__).with_name('browser')
WORKERS_A_CORE = 3  # a test on nodes waits for two thirds of its time


def pytest_addoption(parser):
    parser.addoption('--fast', action='store_true', help='leave out test/live and test/browser')


def pytest_ignore_collect(collection_path, config):
    if config.getoption('fast') and collection_path in (LIVE, BROWSER):
        return True
    return None


def pytest_xdist_auto_num_workers(config):
    """None leaves it to xdist, which takes one for each core."""
    if 'PYTEST_XDIST_AUTO_NUM_WORKERS' in os.environ or not _runs_nodes(config):
        return None
    return WORKERS_A_CORE * len(os.sched_getaffinity(0))


def _runs_nodes(config):
    if config.getoption('fast'):
        return False
    paths = [Path(argument).resolve() for argument in config.args]
    live = LIVE.resolve()
    return any(path.is_relative_to(live) or live.is_relative_to(path) for path in paths)


@pytest.fixture(scope='module')
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope='session', autouse=True)
def _ctrl_c_works():
    """A shell starts a background job with SIGINT ignored, and the nodes would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _no_progress_line(monkeypatch):
    """What a command prints must not depend on how busy the machine is."""
    monkeypatch.setattr(status_line, '_PAUSE', None)


@pytest.fixture(scope='session', autouse=True)
def _ros_apart(tmp_path_factory):
    """A user's own settings could let a test's faults reach real robots."""
    for name in (
        'LTLPSI_SIMULATION_RANGE',
        'ROS_STATIC_PEERS',
        'ROS_DISCOVERY_SERVER',
        'ROS2_EASY_MODE',
        'FASTDDS_DEFAULT_PROFILES_FILE',
        'FASTRTPS_DEFAULT_PROFILES_FILE',
    ):
        os.environ.pop(name, None)
    os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
    os.environ['ROS_HOME'] = str(tmp_path_factory.mktemp('ros'))
