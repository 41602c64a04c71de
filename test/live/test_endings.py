"""How a node ends after an internal error, and how a run ends that is stopped."""

import os
import signal

import pytest
from diagnostic_msgs.msg import DiagnosticArray

from ltlpsi_ros.ros.transport import topics
from support.launcher import Run, needs_ros2
from support.live import Team

SITE = """
version: 1
map: {regions: [a, b, island], doors: [[a, b]]}
robots:
  ant: {start: a, capabilities: [motion]}
"""
# Python runs this first in each process. It makes a method raise: always, or only ONCE.
SABOTAGE = """
import os, pathlib, sys

def sabotage(owner, name, applies):
    sound = getattr(owner, name)

    def broken(*arguments):
        if applies(*arguments) and not (ONCE and os.path.exists(f'{name}.failed')):
            pathlib.Path(f'{name}.failed').touch()
            raise KeyError('a bug')
        return sound(*arguments)

    setattr(owner, name, broken)

node = os.path.basename(sys.argv[0])
"""
ONCE_EACH = """
ONCE = True
if node == 'allocator':
    from ltlpsi_ros.protocol.allocator.machine import Allocator
    sabotage(Allocator, 'receive', lambda _, now, message: type(message).__name__ == 'Committed')
if node == 'robot':
    from ltlpsi_ros.ros.drivers.manager import DriverManager
    sabotage(DriverManager, 'drive', lambda *_: True)
"""
EVERY_PAUSE = """
ONCE = False
if node == 'allocator':
    sys.argv += ['-p', 'muster:=6.0']
if '__ns:=/bee' in sys.argv:
    from ltlpsi_ros.protocol.robot.machine import Robot
    sabotage(Robot, 'serve', lambda _, now, message, __: type(message).__name__ == 'Pause')
"""
BAD_SEARCH = """
if node == 'allocator':
    from ltlpsi_ros.protocol.allocator.round import Round
    sound = Round._search

    def search(self):
        if self.spec.job.name == 'cursed' and not self.spec.release:
            raise KeyError('a bug')
        return (yield from sound(self))

    Round._search = search
"""
# No proposal of the second job reaches the robot.
SLOW_SECOND_JOB = """
if node == 'allocator':
    from ltlpsi_ros.ros.transport.round_services import RobotClient
    sound = RobotClient.call

    def call(self, request, message):
        if type(request).__name__ != 'Propose' or 'back' not in request.decision.runs:
            sound(self, request, message)

    RobotClient.call = call
"""


@pytest.fixture(params=['up', pytest.param('launch', marks=needs_ros2)])
def launcher(request):
    return request.param


def team_with(folder, more, bug=''):
    (folder / 'site.yaml').write_text(SITE + more)
    team = Team(folder, folder / 'site.yaml')
    if bug:
        (folder / 'sitecustomize.py').write_text(SABOTAGE + bug)
        paths = filter(None, [str(folder), team.environment.get('PYTHONPATH')])
        team.environment['PYTHONPATH'] = os.pathsep.join(paths)
    return team


def output_with_tracebacks(team):
    del team.processes['up']
    return team.output('up')


def test_a_node_with_an_internal_error_is_started_again(tmp_path, launcher):
    with team_with(tmp_path, 'jobs: [{name: go, formula: F b_c^1}]', ONCE_EACH) as team:
        assert Run(team, launcher, exit_when_done=True, speedup=5).exit_status() == 0
        output = output_with_tracebacks(team)
    assert 'the allocator had an internal error; starting it again' in output
    assert 'robot ant had an internal error; starting it again' in output
    assert team.lines('job', state='done')


def test_the_team_goes_on_without_a_robot_that_fails_in_every_round(tmp_path, launcher):
    more = '  bee: {start: a, capabilities: [motion]}\ntask: {formula: F b_c^1}'
    with team_with(tmp_path, more, EVERY_PAUSE) as team:
        run = Run(team, launcher, speedup=5)
        team.wait(lambda: 'b' in team.path('ant'), 'ant to arrive')
        run.wait_for_text('robot bee had an internal error; starting it again in')
        run.press_ctrl_c()
        assert run.exit_status() == 0
        output_with_tracebacks(team)


def test_a_job_whose_search_always_raises_ends_no_node_and_holds_up_no_other(tmp_path):
    jobs = 'jobs: [{name: cursed, formula: F a_c^1, priority: 1}, {name: go, formula: F b_c^1}]'
    with team_with(tmp_path, jobs, BAD_SEARCH) as team:
        run = Run(team, 'up', speedup=5)
        team.wait(lambda: team.lines('job', job='go', state='done'), 'the other job')
        assert "see the allocator's log" in team.jobs.get('cursed').reason
        assert team.jobs.cancel('cursed').state == 'cancelled'
        run.press_ctrl_c()
        assert run.exit_status() == 0
        output = output_with_tracebacks(team)
    assert 'internal error in a round of job cursed' in output
    assert 'starting it again' not in output


def test_a_run_that_is_stopped_with_no_team_for_its_jobs_is_infeasible(tmp_path, launcher):
    with team_with(tmp_path, 'jobs: [{name: swim, formula: F island_c^1}]') as team:
        run = Run(team, launcher)
        reports = team.listen(topics.Topic('/diagnostics', DiagnosticArray))
        team.wait(
            lambda: any(report.status[0].message == 'infeasible' for report in list(reports)),
            'the monitor to be sure',
        )
        run.press_ctrl_c()
        assert run.exit_status() == 1
    assert team.lines('end')[-1]['status'] == 'infeasible'


def test_a_run_that_is_stopped_between_two_jobs_is_running(tmp_path):
    jobs = 'jobs: [{name: go, formula: F b_c^1, priority: 1}, {name: back, formula: F a_c^1}]'
    with team_with(tmp_path, jobs, SLOW_SECOND_JOB) as team:
        run = Run(team, 'up', speedup=5)
        team.wait(lambda: team.lines('job', job='go', state='done'), 'the first job')
        run.process.send_signal(signal.SIGTERM)
        assert run.exit_status() == 0
    assert not team.lines('job', job='back', state='running')
    assert team.lines('end')[-1]['status'] == 'running'
