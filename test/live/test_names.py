"""Every name that a scenario allows works on nodes, whatever ROS thinks of it."""

import sys

import pytest
import yaml
from rclpy.validate_full_topic_name import validate_full_topic_name

from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.scenario.schema import MOST_NAME_LENGTH
from support import ROOT
from support.live import Team

LONGEST_ROBOT = 'r' * (MOST_NAME_LENGTH - 1) + '_'
ODD = ['3d_scan', '007', 'kamera_ä', '相机', '9' * MOST_NAME_LENGTH, 'ü' * MOST_NAME_LENGTH]
PLAIN = ['camera', '_hidden', 'two__bars', 'drive', 'c' * MOST_NAME_LENGTH]
SCANNER = {
    'kind': 'graph',
    'states': {'idle': {}, 'active': {'labels': ['scanning']}},
    'transitions': [{'source': 'idle', 'target': 'active'}],
}


def team_with(folder, robot, capabilities):
    scenario = {
        'version': 1,
        'task': {'formula': 'F scanning^1'},
        'capabilities': dict.fromkeys(capabilities, SCANNER),
        'robots': {robot: {'capabilities': capabilities}},
    }
    (folder / 'odd.yaml').write_text(yaml.safe_dump(scenario))
    return Team(folder, folder / 'odd.yaml', drivers=','.join(capabilities), exit_when_done=True)


def test_an_outside_driver_works_a_capability_that_begins_with_a_digit(tmp_path):
    with team_with(tmp_path, 'ant', ['3d_scan']) as team:
        team.start('ant', 'allocator', 'monitor')
        example = (ROOT / 'examples' / 'camera_driver.py').read_text()
        team.spawn('driver', sys.executable, '-c', example.replace('camera/', '/ant/cap_3d_scan/'))
        team.wait(lambda: team.lines('end') or team.processes['ant'].poll(), 'the end')
        assert team.processes['ant'].poll() is None, team.output('ant')
        assert team.verdict() == 'satisfied'
        assert 'camera on' in team.output('driver')


def test_a_robot_with_the_oddest_names_starts_and_says_which_actions_it_needs(tmp_path):
    with team_with(tmp_path, LONGEST_ROBOT, ODD + PLAIN) as team:
        team.start(LONGEST_ROBOT)
        team.wait(lambda: 'it needs' in team.output(LONGEST_ROBOT), 'what it lacks')
        for capability in ODD + PLAIN:
            assert topics.drive(LONGEST_ROBOT, capability) in team.output(LONGEST_ROBOT)


def test_each_capability_has_an_action_of_its_own_and_a_valid_name_is_kept():
    names = [topics.drive(LONGEST_ROBOT, name) for name in [*ODD, *PLAIN, 'ü' * 99]]
    assert len(set(names)) == len(names)
    for name in names:
        validate_full_topic_name(f'{name}/_action/cancel_goal', is_service=True)
    for capability in PLAIN:
        assert topics.drive('ant', capability) == f'/ant/{capability}/drive'
    assert topics.drive('ant', 'kamera_ä') == '/ant/cap_kamera_u00e4/drive'


@pytest.mark.parametrize('robot', ['r' * 300, '3po', 'ä', 'a__b', 'team'])
def test_fault_refuses_what_cannot_be_a_robot(tmp_path, robot):
    with Team(tmp_path) as team:
        status, output = team.run('fault', robot, '--leave', '--timeout', '1')
        assert status == 2
        assert 'cannot be the name of a robot' in output
