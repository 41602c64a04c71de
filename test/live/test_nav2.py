"""The Nav2 driver, against a server of the same interface that moves a base of our simulator."""

import sys
from importlib.util import find_spec

import pytest

from ltlpsi_ros import load_scenario, msg, srv
from ltlpsi_ros.ros.transport import topics
from support import ROOT, interfaces
from support.inspection import inspect
from support.live import CRAWL, Team

SPEEDUP = 4.0
SITE = """
version: 1
task: {formula: '%s'}
map:
  regions:
    dock: {rect: [0, 0, 4, 4]}
    hall: {rect: [4, 0, 8, 4]}
    store: {rect: [8, 0, 14, 4]}
    aisle: {rect: [4, 4, 14, 8]}
  doors:
    - {between: [dock, hall], at: [4, 2]}
    - {between: [hall, store], at: [8, 2]}
    - {between: [hall, aisle], at: [6, 4]}
    - {between: [aisle, store], at: [11, 4]}
robots: {ant: {start: dock, capabilities: [motion]}}
"""


def nav2_team(folder, formula='F store_c^1', speedup=SPEEDUP, **parameters):
    (folder / 'site.yaml').write_text(SITE % formula)
    settings = {'nav2': True, 'exit_when_done': True, 'driver_slack': 60} | parameters
    team = Team(folder, folder / 'site.yaml', speedup=speedup, **settings)
    if variables := interfaces.environment('nav2_msgs'):
        prefix = ['env', *(f'{name}={value}' for name, value in variables.items())]
        team.prefixes = {'ant': prefix, 'nav2': prefix}
    return team


def serve(team, *options):
    script = ROOT / 'test' / 'support' / 'nav2_server.py'
    scenario = team.parameters['scenario']
    team.spawn('nav2', sys.executable, script, scenario, 'ant', '--speedup', SPEEDUP, *options)


def goals(team, how):
    *whole, _ = team.output('nav2').split('\n')  # the last may be half written
    lines = (line.split() for line in whole)
    return [words[1] for words in lines if words[:1] == [how]]


def kinds(team):
    keys = {'close', 'open', 'fail', 'gain', 'remove', 'add', 'position', 'leave'}
    return [key for line in team.lines('change') for key in sorted(keys & line.keys())]


def test_a_task_with_a_blocked_way_is_carried_out(tmp_path):
    with nav2_team(tmp_path) as team:
        serve(team)
        team.start('simulator')
        assert team.call(srv.SetDoor, topics.SET_DOOR, a='hall', b='store', shut=True).success
        poses = team.listen(topics.ODOM, 'ant')
        team.start('allocator', 'monitor', 'ant')
        assert team.verdict() == 'satisfied'
        closed = team.lines('change')[0]
        assert (closed['close'], closed['detected']) == ([['hall', 'store']], True)
        assert 'Nav2 error 105' in closed['cause']
        assert team.path('ant')[-4:] == ['hall->aisle', 'aisle', 'aisle->store', 'store']
        assert poses[-1].pose.pose.position.x == pytest.approx(11, abs=0.5)
        inspect(load_scenario(tmp_path / 'site.yaml'), team.lines())


def test_it_does_not_wait_for_nav2_to_stop_in_a_region_that_it_goes_on_from(tmp_path):
    with nav2_team(tmp_path) as team:
        serve(team, '--never-reach', 'hall')
        team.start()
        assert team.verdict() == 'satisfied'
        assert (goals(team, 'preempted'), goals(team, 'reached')) == (['hall'], ['store'])
        assert kinds(team) == []


def test_a_cancelled_move_cancels_the_goal_and_so_does_the_end_of_the_node(tmp_path):
    with nav2_team(tmp_path, speedup=CRAWL, exit_when_done=False) as team:
        serve(team)
        team.start()
        team.wait(lambda: goals(team, 'accepted'), 'a goal')
        team.fault('ant', fail=['motion'])
        team.wait(lambda: goals(team, 'cancelled') == ['hall'], 'its cancellation')
        team.fault('ant', gain=['motion'])
        team.wait(lambda: goals(team, 'accepted') == ['hall', 'hall'], 'the next goal')
        team.stop('ant')
        team.wait(lambda: goals(team, 'cancelled') == ['hall', 'hall'], 'the end of that')


def test_a_move_that_is_cancelled_beyond_the_door_leads_back(tmp_path):
    with nav2_team(tmp_path, 'F hall_c^1', exit_when_done=False) as team:
        serve(team, '--never-reach', 'hall')
        team.start()
        poses = team.listen(topics.ODOM, 'ant')
        team.wait(lambda: poses and poses[-1].pose.pose.position.x > 5, 'ant to pass the door')
        team.fault('ant', close=[msg.Door(a='dock', b='hall')])
        team.wait(lambda: goals(team, 'reached') == ['dock'], 'its return')
        assert team.wait(lambda: kinds(team), 'the log') == ['close']


def test_a_way_back_that_takes_too_long_is_cancelled(tmp_path):
    with nav2_team(tmp_path, 'F hall_c^1', exit_when_done=False, driver_slack=1) as team:
        serve(team, '--never-reach', 'hall', 'dock')
        team.start()
        poses = team.listen(topics.ODOM, 'ant')
        team.wait(lambda: poses and poses[-1].pose.pose.position.x > 5, 'ant to pass the door')
        team.fault('ant', close=[msg.Door(a='dock', b='hall')])
        team.wait(lambda: 'dock' in goals(team, 'cancelled'), 'the end of its return')


def test_each_error_becomes_its_own_change(tmp_path):
    with nav2_team(tmp_path, backoff=0.5) as team:
        serve(team, '--refuse', 1, '--errors', 0, 202, 208)
        team.start()
        assert team.verdict() == 'satisfied'
        assert kinds(team) == ['fail', 'gain', 'fail', 'gain', 'close', 'open']
        causes = [line['cause'] for line in team.lines('change')[::2]]
        for cause, words in zip(causes, ['refused', 'TF error', 'no valid path'], strict=True):
            assert words in cause


def test_a_goal_outside_the_map_of_nav2_is_not_tried_again(tmp_path):
    with nav2_team(tmp_path) as team:
        serve(team, '--errors', 204)
        team.start()
        assert (team.verdict(), kinds(team)) == ('infeasible', ['remove'])


def test_a_nav2_that_dies_and_comes_back_costs_no_door(tmp_path):
    with nav2_team(tmp_path, 'F hall_c^1', exit_when_done=False, driver_slack=300) as team:
        serve(team, '--never-reach', 'hall')
        team.start()
        team.wait(lambda: goals(team, 'accepted'), 'a goal')
        team.kill('nav2')
        team.wait(lambda: kinds(team), 'the loss')
        serve(team)
        team.wait(lambda: 'The task is satisfied' in team.output('monitor'), 'the task')
        assert set(kinds(team)) - {'position'} == {'fail', 'gain'}


@pytest.mark.parametrize(
    ('formula', 'status'),
    [('F store_c^1', 'satisfied'), ('F store_c^1 & G (!aisle_c)^1', 'violated')],
)
def test_a_region_that_nav2_chooses_by_itself_is_logged(tmp_path, formula, status):
    with nav2_team(tmp_path, formula, speedup=2.0) as team:
        serve(team, '--avoid', 'hall', 'store')
        team.start()
        assert team.verdict() == status
        found = team.lines('change')[0]
        assert (found['position'], found['detected']) == ({'motion': 'aisle'}, True)


def test_success_without_arrival_is_not_believed(tmp_path):
    with nav2_team(tmp_path, backoff=0.1) as team:
        serve(team, '--lie')
        team.start()
        assert team.verdict() == 'infeasible'
        assert 'it claims to be in hall, but its pose' in team.lines('change')[0]['cause']
        assert 'hall' not in team.path('ant')


@pytest.mark.skipif(bool(find_spec('nav2_msgs')), reason='nav2_msgs is installed')
def test_without_nav2_msgs_it_says_what_to_install(tmp_path):
    with Team(tmp_path, nav2=True) as team:
        team.start('pink')
        assert team.exit_status('pink') == 2
        assert 'apt install ros-$ROS_DISTRO-nav2-msgs' in team.output('pink')
