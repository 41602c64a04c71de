"""A robot with an outside driver: the example, working, broken or dead."""

import sys

import pytest

from ltlpsi_ros.ros.transport import topics
from support import ROOT
from support.live import Team

EXAMPLE = ROOT / 'examples' / 'camera_driver.py'
LOOKOUT = """
version: 1
task: {formula: F (yard_c & camera)^1}
map: {regions: [shed, yard], doors: [[shed, yard]]}
capabilities: {camera: {kind: switch}}
robots:
  pink: {start: shed, capabilities: [motion, camera], prefer: [1]}
"""


@pytest.fixture
def lookout(tmp_path):
    (tmp_path / 'lookout.yaml').write_text(LOOKOUT)
    with Team(tmp_path, tmp_path / 'lookout.yaml', exit_when_done=True, speedup=5) as team:
        yield team


def start_example(team, *arguments):
    team.spawn('driver', sys.executable, EXAMPLE, '--ros-args', '-r', '__ns:=/pink', *arguments)


def test_the_example_driver_works_the_camera_of_a_robot_with_stamped_commands(lookout):
    lookout.start(drivers='camera', stamped=True)
    start_example(lookout)
    assert lookout.verdict() == 'satisfied'
    assert 'camera on' in lookout.output('driver')
    assert lookout.path('pink') == ['shed', 'shed->yard', 'yard']
    lookout.fault('pink', fail=['camera'])
    lookout.wait(lambda: 'camera off' in lookout.output('driver'), 'the reset')


def test_a_monitor_that_stays_says_when_the_task_is_satisfied(lookout):
    lookout.start(exit_when_done=False)
    lookout.wait(lambda: 'The task is satisfied' in lookout.output('monitor'), 'the news')
    assert not lookout.lines('end')


def test_a_driver_that_fails_becomes_a_change(lookout):
    lookout.start(drivers='camera')
    start_example(lookout, '-p', 'broken:=true')
    assert lookout.verdict() == 'infeasible'
    assert lookout.exit_status('monitor') == 1
    [change] = lookout.lines('change', detected=True)
    assert 'no image' in change['cause']
    assert change['remove'][0]['capability'] == 'camera'


def test_a_driver_that_does_not_answer_becomes_a_change(lookout):
    statuses = lookout.listen(topics.STATUS, 'pink')
    start_example(lookout)
    lookout.start('simulator', 'monitor', 'pink', drivers='camera', driver_slack=2)
    lookout.wait(lambda: statuses, 'pink to find its driver')
    lookout.kill('driver')
    lookout.start('allocator')
    assert lookout.verdict() == 'infeasible'
    assert 'no answer from the driver' in lookout.lines('change', detected=True)[0]['cause']
