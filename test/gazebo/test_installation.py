"""Which Gazebo and bridge are chosen, what the bridge is told, and what is said without them."""

import sys

import pytest
import yaml

from ltlpsi_ros.cli.main import main
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.gazebo.installation import find_gazebo
from ltlpsi_ros.gazebo.server import isolation
from support.live import Team


def program(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'#!/bin/sh\n{body}\n')
    path.chmod(0o755)


@pytest.fixture
def host(tmp_path, monkeypatch):
    """The environment of a computer with nothing on it, where a test puts programs that answer."""
    monkeypatch.setattr(sys, 'prefix', str(tmp_path / 'venv'))
    return {'PATH': str(tmp_path / 'bin')}


def test_ros_gz_bridge_is_used_where_ros_has_it_and_else_the_bindings(tmp_path, host):
    program(tmp_path / 'bin/gz', 'echo 10.0.0; echo 8.9.0; echo 7.6.0')
    program(tmp_path / 'bin/python3', 'exit 0')
    assert str(find_gazebo(host)) == 'Gazebo Harmonic 8.9.0, through its Python bindings'
    program(bridge := tmp_path / 'ros/lib/ros_gz_bridge/parameter_bridge', '')
    found = find_gazebo(host | {'AMENT_PREFIX_PATH': f'{tmp_path}/other:{tmp_path}/ros'})
    assert (found.ros_gz_bridge, found.python) == (str(bridge), '')


def test_one_on_the_path_that_is_of_no_use_gives_way_to_our_own(tmp_path, host):
    program(tmp_path / 'bin/gz', 'exit 255')
    program(tmp_path / 'venv/gazebo/bin/gz', 'echo 9.5.0')
    program(tmp_path / 'venv/gazebo/bin/python3', 'exit 0')
    assert find_gazebo(host).gz == str(tmp_path / 'venv/gazebo/bin/gz')


@pytest.mark.parametrize(
    ('body', 'message'),
    [
        (None, 'Gazebo is not installed. Install Gazebo Harmonic or Ionic'),
        ('echo Invalid arguments; exit 255', "bin/gz cannot run 'gz sim'"),
        ('echo 7.6.0', 'bin/gz has only gz-sim 7.6.0'),
        ('echo 9.5.0', 'bin/gz has no bridge'),
    ],
)
def test_what_is_missing_is_said(tmp_path, host, body, message):
    if body:
        program(tmp_path / 'bin/gz', body)
    with pytest.raises(InputError, match=message):
        find_gazebo(host)


def test_a_chosen_gazebo_that_is_not_there_is_bad_input(tmp_path):
    with Team(tmp_path) as team:
        team.environment['LTLPSI_GAZEBO'] = str(tmp_path)
        status, output = team.run('up', '--gazebo')
    assert status == 2
    assert f'there is no {tmp_path}/bin/gz' in output


def test_gazebo_keeps_to_this_host_and_to_a_partition_for_each_domain():
    assert isolation(7, {'GZ_IP': '127.0.0.2'}) == {
        'GZ_IP': '127.0.0.1',
        'GZ_PARTITION': 'ltlpsi-7',
    }
    assert isolation(7, {'GZ_PARTITION': 'mine'})['GZ_PARTITION'] == 'mine'


def test_the_bridge_carries_the_topics_that_the_world_has(capsys):
    assert main(['world', 'warehouse']) == 0
    world = capsys.readouterr().out
    assert main(['world', 'warehouse', '--bridge']) == 0
    clock, *others = yaml.safe_load(capsys.readouterr().out)
    assert clock == {
        'topic_name': '/clock',
        'ros_type_name': 'rosgraph_msgs/msg/Clock',
        'gz_type_name': 'gz.msgs.Clock',
        'direction': 'GZ_TO_ROS',
    }
    assert len(others) == 8
    for entry in others:
        tag = {'GZ_TO_ROS': 'odom_topic', 'ROS_TO_GZ': 'topic'}[entry['direction']]
        assert f'<{tag}>{entry["topic_name"]}</{tag}>' in world
