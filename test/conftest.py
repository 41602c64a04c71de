"""The --fast flag, and what holds for every test: it is repeatable and stays on this host."""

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

SLOW = {Path(__file__).with_name(folder) for folder in ('live', 'browser')}


def pytest_addoption(parser):
    parser.addoption('--fast', action='store_true', help='leave out test/live and test/browser')


def pytest_ignore_collect(collection_path, config):
    return (config.getoption('fast') and collection_path in SLOW) or None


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
