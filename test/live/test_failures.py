"""Real nodes through crashes, a door that nobody mentions and a partition."""

import contextlib
import itertools
import math
import signal

import pytest
from nav_msgs.msg import Odometry

from ltlpsi_ros import msg, srv
from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.monitor.log import read_log
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import pose_to_ros
from support.live import CRAWL, Team
from support.network import network_or_skip

SITE = """
version: 1
map:
  regions:
    shed: {rect: [0, 0, 4, 4]}
    yard: {rect: [4, 0, 84, 4]}
    lane: {rect: [0, 4, 8, 8]}
  doors:
    - {between: [shed, yard], at: [4, 2]}
    - {between: [shed, lane], at: [2, 4]}
    - {between: [lane, yard], at: [6, 4]}
capabilities: {camera: {kind: switch}}
"""
SOLO = """
task: {formula: F (yard_c & camera)^1}
robots: {pink: {start: shed, capabilities: [motion, camera]}}
"""
PAIR = """
task: {formula: F (yard_c & camera)^1, team: cheapest}
robots:
  pink: {start: shed, capabilities: [motion, camera], prefer: [1]}
  green: {start: shed, capabilities: [motion, camera]}
"""


@pytest.fixture
def solo(tmp_path):
    """One robot with a long way to go, for what needs no team."""
    (tmp_path / 'solo.yaml').write_text(SITE + SOLO)
    with Team(tmp_path, tmp_path / 'solo.yaml', speedup=CRAWL) as team:
        yield team


@pytest.fixture
def team(tmp_path):
    """Pink has the task, and green could take it over."""
    (tmp_path / 'pair.yaml').write_text(SITE + PAIR)
    with Team(tmp_path, tmp_path / 'pair.yaml', exit_when_done=True, speedup=CRAWL) as team:
        yield team


def under_way(team):
    team.start()
    team.wait(lambda: len(team.path('pink')) > 1, 'pink to set off')


def hurry(team):
    team.set_pace(speedup=20.0)


def final_assignment(team):
    return [line['assignment'] for line in team.lines('step') if 'assignment' in line][-1]


def test_the_team_does_without_a_robot_that_is_killed(team):
    under_way(team)
    team.kill('pink')
    hurry(team)
    assert team.verdict() == 'satisfied'
    assert team.lines('change', robot='pink', leave=True, detected=True)
    assert final_assignment(team)['green'] == ['1']


def test_couriers_work_side_by_side_and_a_new_allocator_starts_a_stranded_parcel_again(tmp_path):
    with Team(tmp_path, 'couriers', exit_when_done=True, speedup=CRAWL) as team:
        team.start()
        team.wait(lambda: len(team.path('swift')) > 1, 'swift to set off')
        assert len(team.lines('plan')) == 3
        team.kill('allocator')
        team.kill('swift')
        team.start('allocator')
        hurry(team)
        assert team.verdict() == 'satisfied'
        assert final_assignment(team)['swift'] == []


def test_a_fault_while_the_allocator_is_dead_is_answered_by_the_next_one(team):
    under_way(team)
    team.kill('allocator')
    team.fault('pink', fail=['camera'])
    team.wait(lambda: team.lines('change', robot='pink'), 'pink to take the fault')
    team.start('allocator')
    hurry(team)
    assert team.verdict() == 'satisfied'
    assert team.outcomes() == ['reallocated']
    assert final_assignment(team)['green'] == ['1']


def drive_past(team, x):
    """Let pink get that far, and crawl again. The door is at 4, and its goal at 44."""
    poses = team.listen(topics.ODOM, 'pink')
    team.wait(lambda: poses, 'odometry')
    team.set_pace(speedup=2.0)
    team.wait(lambda: poses[-1].pose.pose.position.x > x, f'pink to get past {x} m')
    team.set_pace(speedup=CRAWL)


def test_a_restarted_robot_rejoins_from_where_it_stands_and_knows_its_faults(solo):
    under_way(solo)
    drive_past(solo, 5)
    solo.set_pace(paused=True)
    solo.fault('pink', fail=['camera'])
    solo.wait(lambda: solo.lines('response'), 'the response')
    solo.kill('pink')
    solo.start('pink')
    joined = solo.wait(lambda: solo.lines('change', join=True), 'its return')[0]
    assert joined['position']['motion'] == 'yard'
    solo.wait(lambda: solo.lines('response', ticket=joined['ticket']), 'the response to that')
    assert "pink's camera has failed" in solo.lines('response')[-1]['reason']
    assert solo.run('fault', 'pink', '--gain', 'camera')[0] == 0
    hurry(solo)
    solo.wait(lambda: solo.path('pink', 'camera')[-1] == 'active', 'the camera')


def test_a_restarted_monitor_goes_on_with_the_log_and_a_new_run_does_not(solo):
    under_way(solo)
    solo.kill('monitor')
    before = solo.lines()
    events = solo.listen(topics.EVENTS)
    solo.fault('pink', close=[msg.Door(a='shed', b='lane')])
    solo.wait(lambda: any(event.response for event in events), 'the response')
    hurry(solo)
    solo.start('monitor', exit_when_done=True)
    assert solo.verdict() == 'satisfied'
    assert read_log(solo.log_path)[: len(before)] == before
    assert [len(solo.lines(kind)) for kind in ('start', 'change', 'response')] == [1, 1, 1]
    assert solo.path('pink') == ['shed', 'shed->yard', 'yard']

    solo.stop('pink', 'allocator')
    solo.start('monitor', 'pink', state_dir='')
    solo.wait(lambda: [line['type'] for line in solo.lines()] == ['start'], 'a new log')


def test_a_door_that_is_shut_without_notice_is_found_and_the_robot_goes_round(solo):
    solo.start('simulator', speedup=20)
    assert solo.call(srv.SetDoor, topics.SET_DOOR, a='yard', b='shed', shut=True).success
    solo.start('allocator', 'monitor', 'pink', exit_when_done=True)
    assert solo.verdict() == 'satisfied'
    change = solo.lines('change', detected=True)[0]
    assert 'no progress towards yard' in change['cause']
    assert solo.path('pink')[-4:] == ['shed->lane', 'lane', 'lane->yard', 'yard']


def test_a_base_that_loses_its_odometry_goes_on_once_it_is_back(solo):
    under_way(solo)
    # A simulator that is frozen before it has started its clock counts as paused.
    drive_past(solo, 2.5)
    solo.processes['simulator'].send_signal(signal.SIGSTOP)
    solo.wait(lambda: solo.lines('response', outcome='infeasible'), 'the want of odometry')
    solo.processes['simulator'].send_signal(signal.SIGCONT)
    hurry(solo)
    solo.wait(lambda: solo.path('pink')[-1] == 'yard', 'the arrival')
    assert [(line.get('fail'), line.get('gain')) for line in solo.lines('change')] == [
        (['motion'], None),
        (None, ['motion']),
    ]


def test_a_robot_that_a_door_shuts_out_says_where_it_is_stranded(solo):
    solo.start()
    drive_past(solo, 5)
    solo.call(srv.SetDoor, topics.SET_DOOR, a='shed', b='yard', shut=True)
    solo.fault('pink', close=[msg.Door(a='shed', b='yard')])
    solo.wait(lambda: solo.lines('change'), 'pink to take the fault')
    hurry(solo)
    [found] = solo.wait(lambda: solo.lines('change', detected=True), 'its report')
    assert found['position'] == {'motion': 'yard'}


def test_a_base_that_is_stopped_right_on_the_threshold_has_not_got_back(solo):
    solo.start('allocator', 'monitor', 'pink')
    odometry = solo.publisher(topics.ODOM, 'pink')
    commands = solo.listen(topics.cmd_vel(False), 'pink')
    headings = itertools.cycle([3.0, 3.2])  # turning counts as progress
    message = Odometry()

    def stand_at(x, until, turning=True):
        def report():
            heading = next(headings) if turning else math.pi
            pose_to_ros(Pose(complex(x, 2), heading), message.pose.pose)
            odometry.publish(message)
            return until()

        return solo.wait(report, f'what follows from standing at {x} m')

    def told_to_go():
        return commands and commands[-1].linear.x > 0

    # It faces the shed, and is told to go forward only where its next waypoint lies that way.
    faults = solo.publisher(topics.FAULT, 'pink')
    stand_at(2, lambda: commands)
    stand_at(60, told_to_go)
    stand_at(5, lambda: not told_to_go())
    faults.publish(msg.CapabilityChange(close=[msg.Door(a='shed', b='yard')]))
    stand_at(5, told_to_go)
    found = stand_at(4, lambda: solo.lines('change', detected=True), turning=False)
    assert found[0].get('position') == {'motion': 'yard'}


def test_each_robot_on_a_host_of_its_own_through_a_partition_that_heals(tmp_path):
    with contextlib.ExitStack() as closing:
        team = Team(tmp_path, speedup=4)
        network = network_or_skip(team.robots, closing)
        closing.enter_context(team)
        names = ['simulator', 'allocator', 'monitor', *team.robots]
        team.prefixes = {name: network.prefix(name) for name in names}
        # Shared memory would reach across the partition.
        team.environment = {
            **{name: value for name, value in team.environment.items() if 'PROFILES' not in name},
            'ROS_AUTOMATIC_DISCOVERY_RANGE': 'SUBNET',
            'FASTDDS_BUILTIN_TRANSPORTS': 'UDPv4',
        }
        under_way(team)
        network.connect('pink', False)
        team.wait(lambda: team.lines('change', robot='pink', leave=True), 'pink to be missed')
        network.connect('pink', True)
        # The others may finish before DDS has found pink again, so the monitor has to stay.
        [joined] = team.wait(lambda: team.lines('change', robot='pink', join=True), 'its return')
        assert joined['detected']
        team.wait(
            lambda: team.lines('response', robot='pink', ticket=joined['ticket']), 'the answer'
        )
        team.wait(lambda: 'The task is satisfied' in team.output('monitor'), 'the task')
        team.stop('monitor')
        assert team.verdict() == 'satisfied'
        assert final_assignment(team)['green'] == ['2']
