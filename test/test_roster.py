"""The list of nodes, and the environment that they start in."""

import os
import re
import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.ros import discovery
from ltlpsi_ros.ros.bringup.processes import ExitAction, team_processes
from ltlpsi_ros.ros.parameters import PARAMETERS

RANGE, PROFILE = 'ROS_AUTOMATIC_DISCOVERY_RANGE', 'FASTDDS_DEFAULT_PROFILES_FILE'
KILLED = -signal.SIGKILL


def members(role, **settings):
    found = team_processes(role, {'scenario': 'warehouse', **settings})
    return {spec.robot or spec.executable: spec for spec in found}


def test_a_simulation_is_the_hosts_shares_and_a_simulator():
    robots = ['green', 'blue', 'orange', 'pink']
    assert list(members('allocator')) == ['allocator', 'monitor', 'dashboard']
    assert list(members('robot', robot='pink')) == ['pink']
    assert list(members('simulation')) == ['simulator', *robots, *members('allocator')]


def test_each_node_gets_its_own_parameters_and_the_same_file(tmp_path, monkeypatch):
    bundled = members('allocator')['monitor'].parameters['scenario']
    (tmp_path / 'mine.yaml').write_bytes(Path(bundled).read_bytes())
    monkeypatch.chdir(tmp_path)
    team = members('simulation', scenario='mine.yaml', speedup=4.0, log='a.jsonl', lease=3.0)
    scenario = {'scenario': str(tmp_path / 'mine.yaml')}
    assert team['simulator'].parameters == scenario | {'speedup': 4.0}
    assert team['monitor'].parameters == scenario | {'log': 'a.jsonl'}
    assert team['pink'].parameters == team['allocator'].parameters == scenario | {'lease': 3.0}
    assert team['dashboard'].parameters == scenario | {'restartable': True}


def test_the_dashboard_cannot_restart_robots_on_other_hosts():
    given = members('allocator')['dashboard'].parameters
    assert given.get('restartable', PARAMETERS['restartable'].default) is False


@pytest.mark.parametrize('text', ['no', 'y', '12', '1e3', '[a: #', 'ä "b" \\ \'c\'', 'a:=b'])
def test_ros_reads_any_file_name_as_it_was_given(text):
    import rclpy

    monitor, context = members('allocator', log=text)['monitor'], rclpy.Context()
    rclpy.init(args=['--ros-args', *monitor.ros_arguments], context=context, domain_id=59)
    try:
        node = rclpy.create_node('monitor', context=context)
        assert node.declare_parameter('log', '').value == text
        node.destroy_node()
    finally:
        context.shutdown()


@pytest.mark.parametrize(
    ('role', 'settings', 'message'),
    [
        ('simulation', {'scenario': 'warehose'}, "did you mean 'warehouse'"),
        ('robot', {'robot': 'pnk'}, "unknown robot 'pnk'; did you mean 'pink'"),
        ('allocator', {'lease': 9.0}, 'the timeouts must grow'),
    ],
)
def test_bad_settings_are_refused_before_any_node_starts(role, settings, message):
    with pytest.raises(InputError, match=message):
        members(role, **settings)


@pytest.mark.parametrize(
    ('name', 'status', 'exit_action', 'verdict'),
    [
        ('allocator', KILLED, ExitAction.RESPAWN, None),
        ('allocator', 0, ExitAction.RESPAWN, None),
        ('allocator', 1, ExitAction.END, None),
        ('monitor', KILLED, ExitAction.RESPAWN, None),
        ('monitor', 0, ExitAction.END, 0),
        ('monitor', 1, ExitAction.END, 1),
        ('simulator', KILLED, ExitAction.END, None),
        ('pink', KILLED, ExitAction.CARRY_ON, None),
        ('pink', 2, ExitAction.END, 2),
        ('dashboard', 2, ExitAction.CARRY_ON, None),
        ('dashboard', os.EX_TEMPFAIL, ExitAction.RESTART, None),
    ],
)
def test_what_follows_an_exit(name, status, exit_action, verdict):
    spec = members('simulation')[name]
    assert (spec.on_exit(status), spec.verdict(status)) == (exit_action, verdict)


def test_a_real_robots_node_is_respawned():
    pink = members('robot', robot='pink')['pink']
    assert pink.describe_exit(KILLED) == 'robot pink was killed by SIGKILL; starting it again'


def test_discovery_stays_on_this_host_by_default(tmp_path):
    added = discovery.environment({'ROS_HOME': str(tmp_path)})
    assert added[RANGE] == 'LOCALHOST'
    assert Path(added[PROFILE]).is_relative_to(tmp_path)


@pytest.mark.parametrize('chosen', [{RANGE: 'SUBNET'}, {'ROS_DISCOVERY_SERVER': 'localhost:11811'}])
def test_a_users_choice_of_discovery_is_left_alone(chosen):
    assert discovery.environment(chosen) == {}


def test_the_profile_alone_sets_no_range(tmp_path):
    home = {'ROS_HOME': str(tmp_path)}
    assert discovery.profile(home) == {}
    assert list(discovery.profile(home | {RANGE: 'LOCALHOST'})) == [PROFILE]


def test_a_users_profile_is_left_alone():
    assert discovery.environment({PROFILE: 'mine.xml'}) == {RANGE: 'LOCALHOST'}


@pytest.mark.parametrize(
    ('domain', 'first', 'last'), [('', 7474, 7648), ('7', 9224, 9398), ('232', 65474, 65534)]
)
def test_the_profile_greets_the_processes_past_the_32nd(tmp_path, domain, first, last):
    added = discovery.environment({'ROS_HOME': str(tmp_path), 'ROS_DOMAIN_ID': domain})
    ports = [int(port.text) for port in ElementTree.parse(added[PROFILE]).iterfind('.//{*}port')]
    assert ports == list(range(first, last + 1, 2))


@pytest.mark.parametrize('domain', ['one', '-1', '233'])
def test_a_bad_domain_is_named(domain):
    with pytest.raises(InputError, match=f"ROS_DOMAIN_ID .* not '{domain}'"):
        discovery.environment({'ROS_DOMAIN_ID': domain})


def test_a_home_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / 'file').touch()
    with pytest.raises(InputError, match=f'{re.escape(str(tmp_path))}.*set ROS_HOME'):
        discovery.environment({'ROS_HOME': str(tmp_path / 'file')})
