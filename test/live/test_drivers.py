"""A robot with an outside driver: the example, working, broken or dead."""

import sys

import pytest
from rclpy.action import ActionServer

from ltlpsi_ros.action import Drive
from ltlpsi_ros.ros.transport import topics
from support import ROOT
from support.live import Team

EXAMPLE = ROOT / 'examples' / 'camera_driver.py'
SCENARIO = """
version: 1
task: {formula: F (yard_c & camera)^1}
map: {regions: [shed, yard], doors: [[shed, yard]]}
capabilities: {camera: {kind: switch}}
robots:
  pink: {start: shed, capabilities: [motion, camera], prefer: [1]}
"""


@pytest.fixture
def team(tmp_path):
    (tmp_path / 'team.yaml').write_text(SCENARIO)
    with Team(tmp_path, tmp_path / 'team.yaml', exit_when_done=True, speedup=5) as team:
        yield team


def start_example(team, *arguments):
    team.spawn('driver', sys.executable, EXAMPLE, '--ros-args', '-r', '__ns:=/pink', *arguments)


def test_the_example_driver_works_the_camera_of_a_robot_with_stamped_commands(team):
    team.start(drivers='camera', stamped=True)
    start_example(team)
    assert team.verdict() == 'satisfied'
    assert 'camera on' in team.output('driver')
    assert team.path('pink') == ['shed', 'shed->yard', 'yard']
    team.fault('pink', fail=['camera'])
    team.wait(lambda: 'camera off' in team.output('driver'), 'the reset')


def test_the_example_driver_ends_cleanly_when_interrupted_at_work(team):
    team.start(drivers='camera')
    start_example(team)
    team.wait(lambda: 'camera on' in team.output('driver'), 'the camera to begin warming up')
    team.stop('driver')
    assert team.exit_status('driver') == 0
    assert 'Traceback' not in team.output('driver')


def test_a_driver_that_fails_becomes_a_change(team):
    team.start(drivers='camera')
    start_example(team, '-p', 'broken:=true')
    assert team.verdict() == 'infeasible'
    assert team.exit_status('monitor') == 1
    change = team.lines('change', detected=True)[0]
    assert 'no image' in change['cause']
    assert change['remove'][0]['capability'] == 'camera'


def serve(team, capability, *codes):
    """A driver that aborts with these codes, and then succeeds at once. It moves no base."""
    left = list(codes)

    def execute(goal):
        code = left.pop(0) if left and goal.request.source else Drive.Result.NONE
        if code:
            goal.abort()
        else:
            goal.succeed()
        return Drive.Result(error_code=code)

    ActionServer(team.node, Drive, f'/pink/{capability}/drive', execute)


@pytest.mark.parametrize(
    ('code', 'keys', 'status'),
    [
        ('BLOCKED', ['close', 'open'], 'satisfied'),
        ('NO_ODOMETRY', ['fail', 'gain'], 'satisfied'),
        ('PREEMPTED', [], 'satisfied'),
        ('UNSUPPORTED', ['remove'], 'infeasible'),
    ],
)
def test_the_error_code_decides_the_change(team, code, keys, status):
    serve(team, 'motion', getattr(Drive.Result, code))
    team.start(drivers='motion')
    assert team.verdict() == status
    assert all(key in line for key, line in zip(keys, team.lines('change'), strict=True))


def test_gain_gives_back_what_a_driver_has_lost_and_a_monitor_that_stays_tells_the_end(team):
    serve(team, 'camera', *[Drive.Result.FAILED] * 4)
    team.start(drivers='camera', backoff=1e6, exit_when_done=False)
    team.wait(lambda: team.lines('response', outcome='infeasible'), 'the team to give up')
    assert team.run('fault', 'pink', '--gain', 'camera')[0] == 0
    team.wait(lambda: 'The task is satisfied' in team.output('monitor'), 'the task')
    assert not team.lines('end')


def test_a_driver_that_does_not_answer_becomes_a_change(team):
    statuses = team.listen(topics.STATUS, 'pink')
    start_example(team)
    team.start('simulator', 'monitor', 'pink', drivers='camera', driver_slack=2)
    team.wait(lambda: statuses, 'pink to find its driver')
    team.kill('driver')
    team.start('allocator')
    assert team.verdict() == 'infeasible'
    assert 'no answer from the driver' in team.lines('change', detected=True)[0]['cause']
