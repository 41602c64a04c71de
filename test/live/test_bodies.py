"""Robots with bodies, on real nodes in the simulator."""

import random

import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import pose_to_ros
from ltlpsi_ros.scenario.loader import find_scenario
from support.live import Team

TWO_ROOMS = """
version: 1
task: {formula: F yard_c^1}
map:
  regions: {shed: {rect: [0, 0, 6, 6]}, yard: {rect: [6, 0, 12, 6]}}
  doors: [[shed, yard]]
robots:
  ant: {start: shed, radius: 0.3, capabilities: [motion]}
  bee: {start: yard, radius: 0.3, capabilities: []}
"""


def two_rooms(folder, **parameters):
    (folder / 'site.yaml').write_text(TWO_ROOMS)
    return Team(folder, folder / 'site.yaml', **parameters)


def contacts(team):
    """A late subscriber gets the count as it stands."""
    messages = team.listen(topics.CONTACTS)
    return team.wait(lambda: messages, 'the contacts')[-1]


def start_clock(team):
    team.publisher(topics.TEAM_ASSIGNMENT).publish(topics.TEAM_ASSIGNMENT.message_type())


def drive_by_hand(team, robot, speed, until, what):
    commands = team.publisher(topics.cmd_vel(False), robot)
    twist = Twist()

    def push():
        twist.linear.x = speed()
        commands.publish(twist)
        return until()

    team.wait(push, what)


def test_a_dozen_robots_serve_a_flow_of_jobs_without_a_contact(tmp_path):
    data = yaml.safe_load(find_scenario('dozen').read_text())
    rng = random.Random(0)
    del data['task'], data['events']
    places = [rng.sample(list(data['map']['regions']), 2) for _ in range(30)]
    data['jobs'] = [
        {'name': f'job{i}', 'at': i, 'formula': f'F ({a}_c^1 & F {b}_c^1)', 'no_handover': [1]}
        for i, (a, b) in enumerate(places)
    ]
    (tmp_path / 'flow.yaml').write_text(yaml.safe_dump(data, sort_keys=False))
    # For fifteen processes on a busy computer.
    patient = {'muster': 600, 'lease': 19, 'silence': 20, 'teammate_timeout': 600}
    with Team(tmp_path, tmp_path / 'flow.yaml', exit_when_done=True, speedup=6, **patient) as team:
        team.start()
        for done in range(1, len(places) + 1):
            team.wait(lambda done=done: len(team.lines('job', state='done')) >= done, 'more jobs')
        assert team.verdict() == 'satisfied'
        assert not team.lines('change')
        assert all(len(team.path(robot)) > 1 for robot in team.robots)
        assert contacts(team).count == 0


def test_bases_that_are_driven_into_things_are_stopped_and_reported(tmp_path):
    with two_rooms(tmp_path, speedup=5) as team:
        team.start('simulator')
        assert contacts(team).count == 0
        seen = team.listen(topics.CONTACTS)
        poses = team.listen(topics.ODOM, 'ant')
        reports = team.listen(topics.Topic('/diagnostics', DiagnosticArray))
        start_clock(team)
        drive_by_hand(team, 'ant', lambda: 1.0, lambda: seen and seen[-1].count, 'a contact')
        drive_by_hand(team, 'ant', lambda: -1.0, lambda: seen[-1].count > 1, 'another')
        told = [(contact.robot, contact.other, contact.region) for contact in contacts(team).latest]
        assert told == [('ant', 'bee', 'yard'), ('ant', '', 'shed')]
        assert all(0.3 <= odometry.pose.pose.position.x <= 8.4 for odometry in poses)
        assert 'ant has touched bee in yard' in team.output('simulator')
        assert 'ant has touched a wall in shed' in team.output('simulator')

        def counts():
            values = (value for report in reports for value in report.status[0].values)
            return [value.value for value in values if value.key == 'contacts']

        team.wait(lambda: '2' in counts(), 'the count in the diagnostics')


def test_a_robot_waits_past_its_deadlines_for_one_in_the_door_and_then_names_it(tmp_path):
    # The move's deadline is 4 real seconds, and the wait takes 7.5.
    timeouts = {'driver_slack': 3.4, 'driver_factor': 0.1, 'teammate_timeout': 60}
    with two_rooms(tmp_path, speedup=8, **timeouts) as team:
        team.start('simulator')
        poses = team.listen(topics.ODOM, 'bee')
        team.wait(lambda: poses, 'odometry')
        start_clock(team)

        def past_the_door():
            return poses[-1].pose.pose.position.x - 6

        def stands_in_it():
            return abs(past_the_door()) < 0.2 and not poses[-1].twist.twist.linear.x

        def towards_it():
            offset = past_the_door()
            return -0.2 * offset if abs(offset) > 0.15 else 0.0

        drive_by_hand(team, 'bee', towards_it, stands_in_it, 'bee to stand in the door')
        team.start('allocator', 'monitor', 'ant', 'bee')
        [change, *_] = team.wait(lambda: team.lines('change', detected=True), 'ant to give up')
        assert 'bee has stood in the way to yard for 60 s' in change['cause']
        assert contacts(team).count == 0


def test_a_robot_stands_while_it_misses_a_teammate_and_then_goes_on(tmp_path):
    with two_rooms(tmp_path, lease=2, silence=3, muster=1) as team:
        team.start('allocator', 'ant')
        odometry = team.publisher(topics.ODOM, 'ant')
        message = Odometry()
        pose_to_ros(Pose(3 + 3j, 0.0), message.pose.pose)
        commands = team.listen(topics.cmd_vel(False), 'ant')

        def told_to_go():
            odometry.publish(message)
            return any(command.linear.x > 0 for command in list(commands))

        team.wait(told_to_go, 'ant to set off')
        assert 'no odometry from bee for 3 s' in team.output('ant')


def test_a_robot_without_a_body_hears_only_its_own_odometry(tmp_path):
    (tmp_path / 'site.yaml').write_text(TWO_ROOMS.replace('shed, radius: 0.3', 'shed'))
    with Team(tmp_path, tmp_path / 'site.yaml', exit_when_done=True, speedup=8) as team:
        team.start()
        assert team.verdict() == 'satisfied'
        team.wait(lambda: team.node.count_subscribers('/ant/odom'), 'discovery')
        team.wait(lambda: team.node.count_subscribers('/bee/odom'), 'discovery')
        assert [team.node.count_subscribers(f'/{name}/odom') for name in team.robots] == [1, 1]
