"""A robot on a base that is not our simulator's: its pose decides where it is."""

import sys
from importlib.util import find_spec

import pytest
from rclpy.duration import Duration

from ltlpsi_ros import msg
from ltlpsi_ros.ros.transport import topics
from support import interfaces
from support.live import Team
from support.mock_base import MockBase

ROOMS = """
version: 1
task: {formula: '%s'}
map:
  regions:
    a: {rect: [0, 0, 8, 4]}
    b: {rect: [8, 0, 12, 4]}
    c: {rect: [12, 0, 16, 4]}
  doors: [{between: [a, b], at: [8, 2]}, {between: [b, c], at: [12, 2]}]
robots: {ant: {start: a, capabilities: [motion], speed: 3}}
"""
TOWER = """
version: 1
task: {formula: F ward_c^1}
map:
  regions:
    lobby: {at: [0, 0], level: L1}
    low: {at: [4, 0], level: L1}
    high: {at: [4, 0], level: L2}
    ward: {at: [4, 3], level: L2}
  doors: [[lobby, low], {between: [low, high], length: 3}, [high, ward]]
robots: {ant: {start: lobby, capabilities: [motion], speed: 3}}
"""
START = 4 + 2j


def real_team(folder, text=ROOMS % 'F G b_c^1', **parameters):
    (folder / 'site.yaml').write_text(text)
    return Team(folder, folder / 'site.yaml', **{'driver_slack': 60} | parameters)


def start(team):
    team.start('allocator', 'monitor', 'ant')


def satisfied(team, times=1):
    team.wait(lambda: team.output('monitor').count('The task is satisfied') >= times, 'the task')


def is_in_b(base):
    return abs(base.pose.position - (10 + 2j)) < 1


def pass_reports(team, base, count):
    enough = base.reports + count
    team.wait(lambda: base.reports > enough, 'more odometry')


def test_a_base_that_is_set_down_elsewhere_is_found_and_comes_back(tmp_path):
    with real_team(tmp_path) as team:
        base = MockBase(team, 'ant', START)
        start(team)
        satisfied(team)
        base.set_down(2 + 1j)
        team.wait(lambda: team.path('ant').count('b') == 2, 'its return')
        [change] = team.lines('change')
        assert (change['position'], change['detected']) == ({'motion': 'a'}, True)
        assert 'join' not in change
        assert is_in_b(base)


def test_being_set_down_in_a_forbidden_region_on_the_way_is_a_violation(tmp_path):
    with real_team(tmp_path, ROOMS % 'F b_c^1 & G (!c_c)^1', blocked_after=600) as team:
        base = MockBase(team, 'ant', START)
        base.held = True
        start(team)
        team.wait(lambda: base.orders, 'ant to set off')
        base.set_down(14 + 2j)
        assert 'ant: is in c' in team.wait(lambda: team.lines('violation'), 'that')[0]['reason']


def test_noise_at_a_boundary_is_no_move(tmp_path):
    with real_team(tmp_path) as team:
        base = MockBase(team, 'ant', START)
        start(team)
        satisfied(team)
        base.noise = 0.2
        base.set_down(8 + 2j)
        pass_reports(team, base, 60)
        base.set_down(14 + 2j)
        [first, *_] = team.wait(lambda: team.lines('change'), 'a true move')
        assert first['position'] == {'motion': 'c'}


def test_a_robot_off_the_map_is_out_of_the_team_until_it_is_back(tmp_path):
    with real_team(tmp_path) as team:
        base = MockBase(team, 'ant', START)
        start(team)
        satisfied(team)
        base.set_down(30 + 30j)
        [left] = team.wait(lambda: team.lines('change', leave=True), 'it to be missed')
        assert 'its pose (30.00, 30.00) is in no region' in left['cause']
        team.wait(lambda: team.lines('response', outcome='infeasible'), 'the answer')
        assert base.pose.position == 30 + 30j
        base.set_down(14 + 2j)
        satisfied(team, 2)
        assert team.lines('change', join=True)[0]['position'] == {'motion': 'c'}
        assert is_in_b(base)


def test_a_robot_that_is_moved_while_it_is_away_rejoins_from_there(tmp_path):
    with real_team(tmp_path) as team:
        base = MockBase(team, 'ant', START)
        start(team)
        satisfied(team)
        team.fault('ant', leave=True)
        team.wait(lambda: team.lines('response'), 'the answer')
        base.set_down(12.4 + 0.2j)
        team.wait(lambda: team.lines('change', position={'motion': 'c'}), 'it to be found')
        assert base.pose.position == 12.4 + 0.2j
        team.fault('ant', join=True)
        team.wait(lambda: team.path('ant')[-2:] == ['c->b', 'b'], 'its return')


def test_a_robot_that_is_switched_off_and_moved_while_it_is_away_says_where_it_is(tmp_path):
    with real_team(tmp_path) as team:
        base = MockBase(team, 'ant', START)
        start(team)
        satisfied(team)
        team.fault('ant', leave=True)
        team.wait(lambda: team.lines('response'), 'the answer')
        team.stop('ant')
        base.set_down(14 + 2j)
        pass_reports(team, base, 2)
        team.start('ant')
        team.wait(lambda: team.lines('change', position={'motion': 'c'}), 'it to be found')
        team.fault('ant', join=True)
        team.wait(lambda: team.path('ant')[-2:] == ['c->b', 'b'], 'its return')


def test_a_pose_has_time_to_follow_a_position(tmp_path):
    with real_team(tmp_path, ROOMS % 'F b_c^1') as team:
        poses = team.listen(topics.ODOM, 'ant')
        team.start()
        satisfied(team)
        team.fault('ant', position=[msg.CapabilityState(capability='motion', state='c')])
        team.wait(lambda: poses[-1].pose.pose.position.x > 12, 'the simulator to move it')
        team.fault('ant', leave=True)
        team.wait(lambda: team.lines('change', leave=True), 'the next change')
        assert not team.lines('change', detected=True)


def test_a_position_that_the_pose_denies_is_put_right(tmp_path):
    with real_team(tmp_path) as team:
        base = MockBase(team, 'ant', START)
        start(team)
        satisfied(team)
        team.fault('ant', position=[msg.CapabilityState(capability='motion', state='a')])
        satisfied(team, 2)
        assert min(point.real for point in base.track[-20:]) > 8
        assert is_in_b(base)


@pytest.mark.parametrize('topic', ['amcl_pose', 'localization'])
def test_odometry_in_a_frame_of_its_own_waits_for_a_localizer(tmp_path, topic):
    with real_team(tmp_path, **({} if topic == 'amcl_pose' else {'pose': topic})) as team:
        base = MockBase(team, 'ant', START, heading=2.0, frame='odom')
        shared = team.listen(topics.POSES)
        start(team)
        team.wait(lambda: f'a pose on /ant/{topic}' in team.output('ant'), 'its complaint')
        if topic == 'amcl_pose':
            assert "is in the frame 'odom', not 'map'" in team.output('ant')
        assert not base.orders
        base.localize(topic)
        satisfied(team)
        assert is_in_b(base)
        assert all(0 < point.imag < 4 for point in base.track)
        assert not team.lines('change')
        team.wait(lambda: shared and shared[-1].pose.pose.position.x > 9, 'its pose for others')


@pytest.mark.parametrize('pose', ['', 'odom'])
def test_odometry_that_agrees_with_the_map_serves_whatever_its_frame_is_called(tmp_path, pose):
    with real_team(tmp_path, map_frame='site', exit_when_done=True, pose=pose) as team:
        base = MockBase(team, 'ant', START)
        start(team)
        assert team.verdict() == 'satisfied'
        assert is_in_b(base)
        assert ('It is taken for the pose in the map' in team.output('ant')) == (not pose)


def test_a_robot_that_begins_off_the_map_does_not_drive_and_says_why(tmp_path):
    with real_team(tmp_path) as team:
        base = MockBase(team, 'ant', -5 + 2j)
        start(team)
        team.wait(lambda: '(-5.00, 2.00) is in no region' in team.output('ant'), 'its complaint')
        assert not base.orders


def test_a_base_is_steered_in_the_coordinates_of_each_level(tmp_path):
    with real_team(tmp_path, TOWER, exit_when_done=True) as team:
        base = MockBase(team, 'ant', 0j)
        start(team)
        assert (team.verdict(), team.lines('change')) == ('satisfied', [])
        assert abs(base.pose.position - (4 + 3j)) < 0.5
        assert all(-1 < point.real < 5 and -1 < point.imag < 4 for point in base.track)


def test_the_simulator_is_the_lift_also_where_the_cabins_are_apart(tmp_path):
    apart = TOWER.replace('[4, 0], level: L2', '[20, 9], level: L2').replace('[4, 3]', '[24, 9]')
    with real_team(tmp_path, apart, exit_when_done=True) as team:
        poses = team.listen(topics.ODOM, 'ant')
        team.start()
        assert (team.verdict(), team.lines('change')) == ('satisfied', [])
        assert poses[-1].pose.pose.position.x == pytest.approx(24, abs=0.5)


def test_a_base_that_is_held_for_a_while_goes_on(tmp_path):
    with real_team(tmp_path, blocked_after=1, exit_when_done=True) as team:
        base = MockBase(team, 'ant', START)
        base.held = True
        start(team)
        team.wait(lambda: team.lines('response', outcome='infeasible'), 'it to give up for now')
        base.held = False
        assert team.verdict() == 'satisfied'
        assert team.lines('change', close=[['a', 'b']], detected=True)
        assert is_in_b(base)


@pytest.mark.parametrize('stamped', [False, True])
def test_commands_have_the_type_that_the_base_subscribes_to(tmp_path, stamped):
    with real_team(tmp_path, stamped=not stamped, exit_when_done=True, blocked_after=30) as team:
        MockBase(team, 'ant', START, stamped=stamped)
        start(team)
        assert (team.verdict(), team.lines('change')) == ('satisfied', [])


def test_a_base_that_does_not_listen_loses_no_door(tmp_path):
    with real_team(tmp_path, blocked_after=1, backoff=1) as team:
        base = MockBase(team, 'ant', START, stamped=None)
        start(team)
        [first, *_] = team.wait(lambda: team.lines('change'), 'the loss')
        assert first['fail'] == ['motion']
        assert 'nothing subscribes to /ant/cmd_vel' in first['cause']
        base.listen(stamped=True)
        satisfied(team)


def test_the_simulator_publishes_tf_where_tf2_msgs_is_installed(tmp_path):
    echo = (
        'import rclpy, tf2_msgs.msg as m; rclpy.init(); node = rclpy.create_node("rviz");'
        'show = lambda t: f"{t.header.frame_id} {t.child_frame_id} {t.transform.translation.x}";'
        'node.create_subscription(m.TFMessage, "/tf", lambda m: exit(show(m.transforms[0])), 9);'
        'rclpy.spin(node)'
    )
    with real_team(tmp_path) as team:
        team.environment |= interfaces.environment('tf2_msgs')
        team.start('simulator')
        team.spawn('rviz', sys.executable, '-c', echo)
        team.exit_status('rviz')
        assert 'map ant/base_link 4.0' in team.output('rviz')


@pytest.mark.skipif(not find_spec('tf2_ros'), reason='needs tf2_ros, which has no wheel')
@pytest.mark.parametrize('space', ['', '/ant'])
def test_the_pose_comes_from_tf_also_once_its_clock_has_been_reset(tmp_path, space):
    with real_team(tmp_path, ROOMS % 'F b_c^1') as team:
        base = MockBase(team, 'ant', START, heading=2.0, frame='odom')
        base.broadcast(f'{space}/tf')
        start(team)
        satisfied(team)
        assert is_in_b(base)
        assert not team.lines('change')
        base.behind = Duration(seconds=3600)
        base.set_down(14 + 2j)
        team.wait(lambda: team.lines('change', position={'motion': 'c'}), 'it to be found')


@pytest.mark.skipif(bool(find_spec('tf2_ros')), reason='tf2_ros is installed')
def test_without_tf2_ros_it_says_what_to_install(tmp_path):
    with real_team(tmp_path, pose='tf') as team:
        team.start('ant')
        assert team.exit_status('ant') == 2
        assert 'ros-$ROS_DISTRO-tf2-ros-py' in team.output('ant')
