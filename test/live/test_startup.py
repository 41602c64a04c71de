"""Nodes that start in any order, with other scenarios or bad parameters, or are stopped midway."""

import subprocess
import sys

import pytest
from std_srvs.srv import Trigger

from ltlpsi_ros.lifetime import LAUNCHER
from ltlpsi_ros.ros.bringup.supervisor import executables
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.scenario.loader import find_scenario
from support.live import DEADLINE, Team

# The signal comes while a library is at work, which has its own way with exceptions.
INTERRUPTED = """
import signal, threading
from ltlpsi_ros.ros.runtime.node import run

def build(runtime):
    try:
        signal.raise_signal(signal.{name})
    except BaseException as error:
        {handling}
    threading.Event().wait()

run('node', build)
"""
# The installed executable, which gets the signal as it begins to import rclpy.
IMPORTING = """
import runpy, signal, sys

sys.addaudithook(
    lambda event, details: event == 'import' and details[0] == 'rclpy'
    and signal.raise_signal(signal.{name})
)
runpy.run_path(sys.argv[1])
"""


def test_the_warehouse_ends_satisfied_whatever_the_order_of_starts(tmp_path):
    with Team(tmp_path, exit_when_done=True, events=True, speedup=4, muster=10 * DEADLINE) as team:
        team.start('pink', 'green')
        team.wait(lambda: team.node.count_publishers('/pink/status'), 'pink')
        team.start('allocator')
        statuses = team.listen(topics.TEAM_STATUS)
        team.wait(lambda: statuses, 'the allocator')
        team.start('simulator')
        ticks = team.listen(topics.CLOCK)
        team.wait(lambda: len(ticks) > 1, 'the clock')
        assert ticks[-1].clock.sec == ticks[-1].clock.nanosec == 0
        team.start('blue', 'orange')
        events = team.listen(topics.EVENTS)
        team.wait(lambda: sum(len(event.response) for event in events) == 3, 'three responses')
        assert not team.call(Trigger, topics.PLAY_EVENTS).success
        team.set_pace(speedup=15.0)
        team.start('monitor')
        assert team.verdict() == 'satisfied'
        assert team.exit_status('monitor') == 0
        assert team.outcomes() == ['stored', 'replanned', 'reallocated']
        assert 'roomC' in team.path('orange')
        team.stop(*team.processes)
        assert {process.returncode for process in team.processes.values()} == {0}


def test_nodes_whose_scenarios_differ_refuse_and_say_so(tmp_path):
    other = tmp_path / 'other.yaml'
    other.write_text(find_scenario('warehouse').read_text().replace('{1: 2}', '{1: 3}'))
    with Team(tmp_path, muster=10 * DEADLINE) as team:
        team.start('simulator', 'pink')
        team.start('allocator', 'monitor', 'blue', scenario=str(other))
        events = team.listen(topics.EVENTS)
        statuses = team.listen(topics.TEAM_STATUS)
        team.wait(lambda: statuses and any(event.rejection for event in events), 'a refusal')
        assert all('scenario' in refusal.reason for event in events for refusal in event.rejection)
        for name in ('allocator', 'monitor', 'pink', 'blue'):
            team.wait(lambda name=name: 'scenario' in team.output(name), f'{name} to say so')
        assert {status.phase for status in statuses} == {'gathering'}


@pytest.mark.parametrize(
    ('name', 'parameters', 'reason'),
    [
        ('pink', {'robot': 'pnik'}, "unknown robot 'pnik'"),
        ('pink', {'drivers': 'camra'}, "unknown capability 'camra'"),
        ('allocator', {'lease': 'long'}, "lease must be a number above 0, not 'long'"),
        ('simulator', {'speedup': 1000}, 'speedup must be from 0.01 to 100'),
        ('monitor', {'log': 'nowhere/run.jsonl'}, 'cannot write the log'),
    ],
)
def test_a_bad_parameter_ends_the_node_with_its_cause(tmp_path, name, parameters, reason):
    with Team(tmp_path) as team:
        team.start(name, **parameters)
        assert team.exit_status(name) == 2
        assert reason in team.output(name)


@pytest.mark.parametrize('name', ['SIGINT', 'SIGTERM'])
@pytest.mark.parametrize(
    'handling', ['pass', "raise ImportError('failed') from error"], ids=['dropped', 'wrapped']
)
def test_a_signal_ends_a_node_quietly_wherever_its_start_has_got_to(tmp_path, name, handling):
    with Team(tmp_path) as team:
        team.spawn('node', sys.executable, '-c', INTERRUPTED.format(name=name, handling=handling))
        assert team.exit_status('node') == 0
        assert team.output('node') == ''


@pytest.mark.parametrize('name', ['SIGINT', 'SIGTERM'])
def test_a_signal_during_its_imports_ends_a_node_as_a_success(tmp_path, name):
    with Team(tmp_path) as team:
        program = IMPORTING.format(name=name)
        team.spawn('node', sys.executable, '-c', program, executables() / 'allocator')
        assert (team.exit_status('node'), team.output('node')) == (0, '')


def test_a_node_whose_launcher_has_died_does_not_start(tmp_path):
    with Team(tmp_path) as team:
        with subprocess.Popen(['true']) as launcher:
            team.environment[LAUNCHER] = str(launcher.pid)
        team.spawn('node', executables() / 'allocator')
        assert team.exit_status('node') == 0


@pytest.mark.parametrize(
    'node', ['robot', 'allocator', 'simulator', 'gazebo', 'monitor', 'dashboard']
)
def test_on_an_old_ros_a_node_names_the_supported_releases(tmp_path, node):
    with Team(tmp_path) as team:
        team.environment['ROS_DISTRO'] = 'humble'
        team.spawn(node, executables() / node)
        assert team.exit_status(node) == 2
        [line] = team.output(node).splitlines()
        assert 'Humble is too old: ltlpsi_ros supports Jazzy and Kilted' in line
