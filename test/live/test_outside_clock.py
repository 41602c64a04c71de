"""Nodes on a /clock that jumps, and teams in which only some nodes follow it."""

import json
import re
import sys
from urllib.request import urlopen

import pytest
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer
from rosgraph_msgs.msg import Clock

from ltlpsi_ros import action
from ltlpsi_ros.ros.transport import topics
from support.live import DEADLINE, Team

HOUR = 3600
LIFT = {
    'task': {'formula': 'F lift_c^1'},
    'capabilities': {'lift': {'kind': 'action', 'duration': 600}, 'lamp': {'kind': 'switch'}},
    'robots': {'pink': {'capabilities': ['lift']}, 'blue': {'capabilities': ['lamp']}},
    'jobs': [{'name': 'late', 'at': 500, 'formula': 'F lamp^1'}],
}
DRIVE = {
    'task': {'formula': 'F yard_c^1'},
    'map': {
        'regions': {'shed': {'rect': [0, 0, 4, 4]}, 'yard': {'rect': [4, 0, 8, 4]}},
        'doors': [['shed', 'yard']],
    },
    'robots': {'pink': {'start': 'shed', 'capabilities': ['motion']}},
}

# What the `gazebo` node does with the scenario's events, without Gazebo.
PLAYBACK = """
from ltlpsi_ros.ros.parameters import declare_scenario
from ltlpsi_ros.ros.runtime.clock import ScenarioClock
from ltlpsi_ros.ros.runtime.node import run
from ltlpsi_ros.ros.simulation.playback import Playback

run('playback', lambda r: Playback(r.node, declare_scenario(r.node), ScenarioClock(r.node)))
"""


class Simulator:
    """Its clock moves only while the test waits through it."""

    def __init__(self, team):
        self._team = team
        self._clock = topics.CLOCK.publisher(team.node)
        self.reading = 2.0 * HOUR
        self.passed = 0.0
        self.step = 0.05
        self.bases = []  # the publishers of odometry

    def until(self, condition, what):
        def holds_after_a_tick():
            self._tick()
            return condition()

        return self._team.wait(holds_after_a_tick, what)

    def run(self, seconds):
        end = self.passed + seconds
        self.until(lambda: self.passed >= end, 'time to pass')

    def _tick(self):
        self.reading += self.step
        self.passed += self.step
        tick = Clock()
        odometry = Odometry()
        tick.clock.sec, tick.clock.nanosec = divmod(round(self.reading * 1e9), 10**9)
        odometry.header.stamp = tick.clock
        odometry.header.frame_id = 'map'
        odometry.pose.pose.position.x = 2.0
        odometry.pose.pose.position.y = 2.0
        self._clock.publish(tick)
        for base in self.bases:
            base.publish(odometry)


def team_for(folder, scenario, **parameters):
    (folder / 'team.yaml').write_text(json.dumps({'version': 1, **scenario}))
    return Team(folder, folder / 'team.yaml', **parameters)


def times(team):
    found = [line['t'] for line in team.lines() if 't' in line]
    assert found == sorted(found)
    return found


def logged_now(team, simulator, robot='pink'):
    """The time that the log gives a change which alters nothing."""
    before = len(team.lines('response'))
    team.fault(robot, join=True)
    simulator.until(lambda: team.lines('response')[before:], 'the response')
    return team.lines('change')[-1]['t']


@pytest.mark.parametrize('jump', [HOUR, -HOUR])
def test_a_jump_ends_no_action_brings_no_job_and_is_left_out_of_the_log(tmp_path, jump):
    with team_for(tmp_path, LIFT, use_sim_time=True, exit_when_done=True) as team:
        team.start('pink', 'blue', 'allocator', 'monitor')
        simulator = Simulator(team)
        simulator.until(lambda: 'running' in team.path('pink', 'lift'), 'the lift')
        before = logged_now(team, simulator)
        simulator.reading += jump
        simulator.run(15)
        after = logged_now(team, simulator)
        assert before < after < HOUR / 10
        assert team.path('pink', 'lift') == ['idle', 'running']
        assert not team.lines('job')
        first, *_, last = (line['origin'] for line in team.lines() if 'origin' in line)
        assert last - first == pytest.approx(jump, rel=0.1)

        simulator.step = 5.0
        simulator.until(lambda: team.lines('end'), 'the end')
        assert team.lines('end')[0]['status'] == 'satisfied'
        assert team.lines('job')[0]['t'] > 400
        assert 500 < times(team)[-1] <= simulator.passed


@pytest.mark.parametrize('jump', [HOUR, -HOUR])
def test_a_jump_while_the_allocator_and_the_monitor_are_away_is_left_out_too(tmp_path, jump):
    with team_for(tmp_path, LIFT, use_sim_time=True) as team:
        team.start('pink', 'blue', 'allocator', 'monitor')
        simulator = Simulator(team)
        simulator.until(lambda: 'running' in team.path('pink', 'lift'), 'the lift')
        before = logged_now(team, simulator)
        team.kill('allocator')
        team.kill('monitor')
        simulator.reading += jump
        team.start('allocator', 'monitor')
        simulator.run(25)
        assert before < logged_now(team, simulator) < HOUR / 2
        assert not team.lines('job')
        simulator.step = 5.0
        simulator.until(lambda: team.lines('job'), 'the job')
        assert team.lines('job')[0]['t'] < HOUR / 2


@pytest.mark.parametrize('follows', [True, False])
def test_a_jump_plays_no_event_and_no_job_comes_early_by_either_clock(tmp_path, follows):
    scenario = LIFT | {'events': [{'at': 300, 'robot': 'blue', 'fail': ['lamp']}]}
    with team_for(tmp_path, scenario, use_sim_time=True, events=True) as team:
        team.spawn('playback', sys.executable, '-c', PLAYBACK, *team.ros_arguments('playback'))
        team.start('pink', 'blue', 'monitor')
        team.start('allocator', use_sim_time=follows)
        simulator = Simulator(team)
        paces = team.listen(topics.PACE)
        simulator.until(lambda: paces and paces[-1].started, 'the start')
        simulator.run(3)
        simulator.reading += HOUR
        simulator.run(5)
        logged_now(team, simulator)
        assert not team.lines('job')
        assert not team.lines('change', robot='blue')
        simulator.step = 5.0
        [event] = simulator.until(lambda: team.lines('change', robot='blue'), 'the event')
        assert 200 < event['t'] < HOUR
        if follows:
            simulator.until(lambda: team.lines('job'), 'the job')


def test_a_jump_runs_out_no_deadline_of_a_driver(tmp_path):
    with team_for(tmp_path, LIFT, use_sim_time=True) as team:
        team.start('pink', drivers='lift')
        team.start('blue', 'allocator', 'monitor')
        goals = slow_driver(team, '/pink/lift/drive')
        simulator = Simulator(team)
        simulator.until(lambda: goals, 'the goal')
        simulator.run(3)
        simulator.reading += 24 * HOUR
        simulator.run(10)
        logged_now(team, simulator)
        assert not team.lines('change', detected=True)


def slow_driver(team, name):
    """It accepts goals, and never ends one."""
    goals = []
    ActionServer(
        team.node, action.Drive, name, lambda _: None, handle_accepted_callback=goals.append
    )
    return goals


def test_a_jump_neither_blocks_a_base_nor_fails_its_odometry(tmp_path):
    slow = {'blocked_after': 600.0, 'driver_slack': 600.0}
    with team_for(tmp_path, DRIVE, use_sim_time=True, **slow) as team:
        team.start('pink', 'allocator', 'monitor')
        simulator = Simulator(team)
        simulator.bases.append(topics.ODOM.publisher(team.node, 'pink'))
        simulator.until(lambda: 'shed->yard' in team.path('pink'), 'the move')
        simulator.reading += HOUR
        simulator.run(5)

        # Paused, it sends no odometry. Heartbeats show that more than `silence` has passed.
        simulator.step = 0.0
        bases = simulator.bases
        simulator.bases = []
        simulator.reading += HOUR
        statuses = team.listen(topics.STATUS, 'pink')
        simulator.until(lambda: statuses and statuses[-1].uptime > statuses[0].uptime + 8, 'beats')
        simulator.step = 0.05
        simulator.bases = bases
        team.stop('monitor')
        assert not team.lines('change')
        assert team.path('pink') == ['shed', 'shed->yard']


def shown_time(team):
    if not (address := re.search(r'Dashboard: (\S+?)/?\n', team.output('dashboard'))):
        return None
    with urlopen(f'{address[1]}/events', timeout=DEADLINE) as stream:
        frames = (json.loads(line[5:]) for line in stream if line.startswith(b'data:'))
        return next(frame['t'] for frame in frames if 't' in frame)


@pytest.mark.parametrize('following', ['pink', 'pink blue', 'allocator', 'monitor dashboard'])
def test_any_mix_of_clocks_gives_the_time_since_the_start(tmp_path, following):
    scenario = LIFT | {
        'capabilities': LIFT['capabilities'] | {'lift': {'kind': 'action', 'duration': 3}},
        'jobs': [{'name': 'soon', 'at': 4, 'formula': 'F lamp^1'}],
    }
    with team_for(tmp_path, scenario, exit_when_done=True, port=0) as team:
        for name in ('pink', 'blue', 'allocator', 'monitor', 'dashboard'):
            team.start(name, use_sim_time=name in following)
        simulator = Simulator(team)
        simulator.until(lambda: team.lines('end'), 'the end')
        assert 0 < simulator.until(lambda: shown_time(team), "the dashboard's clock") < HOUR
    assert team.lines('end')[0]['status'] == 'satisfied'
    assert times(team)[0] == 0
    assert 0 < team.lines('job')[0]['t'] <= times(team)[-1] < HOUR
