"""The team in Gazebo. What the robots did is read from Gazebo's own poses."""

import contextlib
import os
import re
import signal
import sys
import time
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist

from ltlpsi_ros import msg, srv
from ltlpsi_ros.gazebo.world import World
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.job_requests import Submission
from ltlpsi_ros.scenario.loader import load_scenario
from support.gazebo import Witness, installation, is_in, least_gaps, regions_visited
from support.inspection import inspect
from support.launcher import HAS_ROS2, Run
from support.live import Team

pytestmark = pytest.mark.xdist_group('gazebo')  # one at a time, as each keeps a core busy

LAUNCHERS = ['up', 'launch'] if HAS_ROS2 else ['up']
ANT_ALONE = """\
version: 1
map:
  regions:
    shed: {rect: [0, 0, 4, 4]}
    yard: {rect: [4, 0, 8, 4]}
    lane: {rect: [0, 4, 8, 8]}
    bay: {rect: [8, 0, 12, 8]}
  doors:
    - {between: [shed, yard], at: [4, 2]}
    - {between: [shed, lane], at: [2, 4]}
    - {between: [yard, lane], at: [6, 4]}
    - {between: [lane, bay], at: [8, 6]}
capabilities: {pick: {kind: action, duration: 1}, drop: {kind: action, duration: 1}}
robots:
  ant: {start: shed, radius: 0.3, capabilities: [motion, pick, drop]}
"""
SITE = ANT_ALONE + '  bee: {start: bay, radius: 0.3, capabilities: [motion, pick, drop]}\n'
NO_JOBS = 'jobs: []\n'
PATROL = 'task: {formula: G F shed_c^1 & G F yard_c^1, team: cheapest}\n'
# What a user's own launch would be: Gazebo and a bridge, and none of /simulator.
BARE_GAZEBO = """
import os
from pathlib import Path
from ltlpsi_ros.gazebo.bridge_config import bridge_config, bridged_topics
from ltlpsi_ros.gazebo.installation import find_gazebo
from ltlpsi_ros.gazebo.server import Server
from ltlpsi_ros.ros.runtime.node import run
from ltlpsi_ros.ros.simulation.bridge import Bridge
from ltlpsi_ros.scenario.loader import load_scenario

def build(runtime):
    gazebo, bridged = find_gazebo(), bridged_topics(load_scenario('site.yaml'))
    server = Server(gazebo, {name: os.environ[name] for name in ('GZ_IP', 'GZ_PARTITION')})
    runtime.closing.callback(server.stop)
    server.start(Path('mine.sdf'), 'mine')
    if gazebo.ros_gz_bridge:
        Path('bridge.yaml').write_text(bridge_config(bridged))
        server.start_ros_gz_bridge(Path('bridge.yaml'))
    else:
        Bridge(runtime, bridged, False, server.start_relay(bridged))

run('mine', build)
"""


@pytest.fixture(autouse=True)
def _gazebo():
    installation()


def team_at(folder, text, **parameters):
    (folder / 'site.yaml').write_text(text)
    return Team(folder, folder / 'site.yaml', **parameters)


@contextlib.contextmanager
def site(folder, text, world='ltlpsi', **parameters):
    """A team, and a witness of its poses."""
    with team_at(folder, text, **parameters) as team, Witness(team, world) as witness:
        yield team, witness


def launch(team, launcher='up', **options):
    return Run(team, launcher, gazebo=True, headless=True, **options)


def scenario_of(team):
    return load_scenario(team.parameters['scenario'])


def own_world(folder):
    """With Gazebo's default rates, another name, and bases that take time to speed up and stop."""
    text = World(load_scenario(folder / 'site.yaml')).sdf()
    brakes = ''.join(
        f'<{end}_{kind}_acceleration>{sign * most}</{end}_{kind}_acceleration>'
        for end, sign in [('min', -1), ('max', 1)]
        for kind, most in [('linear', 2), ('angular', 4)]
    )
    for ours, theirs in [
        ('<world name="ltlpsi">', '<world name="mine">'),
        ('<max_step_size>0.01<', '<max_step_size>0.002<'),
        ('<odom_publish_frequency>10<', '<odom_publish_frequency>50<'),
        ('<left_joint>', f'{brakes}<left_joint>'),
    ]:
        assert ours in text
        text = text.replace(ours, theirs)
    (folder / 'mine.sdf').write_text(text)
    return folder / 'mine.sdf'


def set_door(team, a, b, shut):
    assert team.call(srv.SetDoor, topics.SET_DOOR, a=a, b=b, shut=shut).success


def submit(team, formula, name):
    team.jobs.submit(Submission(name, formula))
    team.await_job(name, 'done')


@pytest.mark.parametrize('launcher', LAUNCHERS)
def test_the_warehouse_keeps_its_task_and_its_distances(tmp_path, launcher):
    with Team(tmp_path) as team, Witness(team) as witness:
        run = launch(team, launcher, events=True, exit_when_done=True)
        team.wait(lambda: len(team.lines('response')) == 3, 'three responses')
        team.wait(lambda: 'storage' in team.path('blue'), 'blue to be in the storage room')
        assert run.exit_status() == 0
        assert run.processes() == {}
    scenario = load_scenario('warehouse')
    frames = witness.frames
    assert team.outcomes() == ['stored', 'replanned', 'reallocated']
    assert team.lines('end')[-1]['status'] == 'satisfied'
    inspect(scenario, team.lines())
    assert min(least_gaps(scenario, frames)) > 0

    [origin] = [line['origin'] for line in team.lines() if 'origin' in line]
    teams = [line for line in team.lines('step') if 'assignment' in line]

    def are_docked(frame):
        earlier = [line for line in teams if line['t'] <= frame.time - origin]
        held = earlier[-1] if earlier else teams[0]
        ones = [robot for robot, bindings in held['assignment'].items() if '1' in bindings]
        return all(is_in(scenario, 'dock', frame.positions[robot]) for robot in ones)

    docked = list(filter(are_docked, frames))
    assert docked
    assert all(is_in(scenario, 'roomB', frame.positions['green']) for frame in docked)
    # The log keeps Gazebo's time, and each arrival in it is one in the world.
    for line in team.lines('step'):
        frame = min(frames, key=lambda frame: abs(frame.time - origin - line['t']))
        for robot, states in line.get('states', {}).items():
            if states.get('motion') in scenario.map.regions:
                assert is_in(scenario, states['motion'], frame.positions[robot]), line


@pytest.mark.parametrize('radius', ['0.3', '0'])
def test_a_robot_finds_a_door_shut_reports_it_and_goes_round(tmp_path, radius):
    text = (
        (SITE + NO_JOBS)
        .replace('0.3', radius)
        .replace('bay, radius', 'bay, present: false, radius')
    )
    with site(tmp_path, text) as (team, witness):
        launch(team, speedup=2).wait_for_team()
        set_door(team, 'yard', 'shed', shut=True)
        submit(team, 'F yard_c^1', 'there')
        [change, *_] = team.wait(lambda: team.lines('change'), 'the report')
        assert (change['robot'], change['detected']) == ('ant', True)
        assert change['close'] == [['shed', 'yard']]
        team.wait(lambda: team.lines('response', outcome='replanned'), 'the response')
        scenario = scenario_of(team)
        assert regions_visited(scenario, witness.frames, 'ant') == ['shed', 'lane', 'yard']

        set_door(team, 'yard', 'shed', shut=False)
        assert team.run('fault', 'ant', '--open', 'shed', 'yard')[0] == 0
        submit(team, 'F shed_c^1', 'back')
        assert regions_visited(scenario, witness.frames, 'ant')[3:] == ['shed']


def test_scripted_and_submitted_jobs_are_served(tmp_path):
    jobs = """jobs:
      - {name: first, template: deliver, values: {from: yard, to: bay}}
      - {name: second, at: 3, template: deliver, values: {from: lane, to: shed}}
      - {name: third, at: 8, formula: F yard_c^1}
    """
    with site(tmp_path, SITE + jobs) as (team, witness):
        run = launch(team, speedup=2)
        run.wait_for_team()
        submit(team, 'F (lane_c^1 & lane_c^2)', 'meeting')
        team.wait(lambda: len(team.lines('job', state='done')) == 4, 'every job')
        run.press_ctrl_c()
        assert run.exit_status() == 0
    scenario = scenario_of(team)
    inspect(scenario, team.lines())
    assert not team.lines('change')
    assert team.lines('job', job='third')[0]['t'] > 4  # it is not due at once
    assert min(least_gaps(scenario, witness.frames)) > 0
    for robot in team.robots:
        logged = [state for state in team.path(robot) if '->' not in state]
        assert regions_visited(scenario, witness.frames, robot)[: len(logged)] == logged


def test_robots_that_are_put_down_together_get_a_spot_each(tmp_path):
    events = 'events:\n' + ''.join(
        f'  - {{at: 1, robot: {robot}, join: true, position: {{motion: lane}}}}\n'
        for robot in ('ant', 'bee')
    )
    with site(tmp_path, SITE + NO_JOBS + events) as (team, witness):
        launch(team, events=True)
        scenario = scenario_of(team)

        def are_there():
            return all(is_in(scenario, 'lane', witness.position(robot)) for robot in team.robots)

        team.wait(are_there, 'both to be carried')
        witness.wait(1)
        assert abs(witness.position('ant') - witness.position('bee')) > 0.8


def test_changes_open_a_wall_and_put_a_robot_down(tmp_path):
    with site(tmp_path, SITE + NO_JOBS) as (team, witness):
        launch(team, speedup=2).wait_for_team()
        scenario = scenario_of(team)
        team.fault('bee', leave=True)
        team.fault('ant', leave=True)
        team.wait(lambda: len(team.lines('response')) == 2, 'both to be away')
        bay = msg.CapabilityState(capability='motion', state='bay')
        team.fault('ant', join=True, position=[bay])
        team.wait(lambda: is_in(scenario, 'bay', witness.position('ant')), 'ant to be carried')
        team.fault('ant', open=[msg.Door(a='bay', b='yard')])
        team.wait(lambda: team.lines('change', open=[['bay', 'yard']]), 'the new door')
        set_door(team, 'bay', 'yard', shut=False)  # it answers once the wall is open
        submit(team, 'F yard_c^1', 'through')
        assert regions_visited(scenario, witness.frames, 'ant') == ['shed', 'bay', 'yard']
        assert abs(witness.position('bee') - witness.frames[0].positions['bee']) < 0.01


def test_pausing_gazebo_pauses_the_team(tmp_path):
    with site(tmp_path, ANT_ALONE + PATROL) as (team, witness):
        launch(team).wait_for_team()
        paces = team.listen(topics.PACE)
        beats = team.listen(topics.BEAT)
        team.wait(lambda: len(team.path('ant')) > 1, 'ant to set off')
        witness.call('control', 'WorldControl', 'pause: true')
        team.wait(lambda: paces and paces[-1].paused, 'the pause to be noticed')
        stopped = witness.frames[-1].time
        until = time.monotonic() + 8  # longer than `silence`
        beats.clear()
        team.wait(lambda: beats and time.monotonic() > until, 'a long pause')
        assert witness.frames[-1].time == stopped
        assert {round(beat.mark.stamp, 1) for beat in beats} == {round(beats[0].mark.stamp, 1)}

        team.set_pace(paused=False, speedup=2.0)
        laps = team.path('ant').count('yard')
        team.wait(lambda: team.path('ant').count('yard') > laps + 1, 'more laps')
        assert (paces[-1].paused, paces[-1].speedup) == (False, 2.0)
        assert not team.lines('change')


def test_a_base_stops_when_its_commands_do_and_takes_no_nonsense(tmp_path):
    with site(tmp_path, ANT_ALONE + NO_JOBS, headless=True) as (team, witness):
        team.start('gazebo')
        start = witness.position('ant')
        twist = Twist()
        commands = team.publisher(topics.cmd_vel(False), 'ant')

        def push():
            commands.publish(twist)
            return abs(witness.position('ant') - start) > 0.1

        twist.linear.x = 0.1
        team.wait(push, 'ant to move')
        witness.wait(3)
        stopped = witness.position('ant')
        if not installation().ros_gz_bridge:
            twist.linear.x = float('nan')
            commands.publish(twist)
        witness.wait(2)
        assert abs(witness.position('ant') - stopped) < 0.001


@pytest.mark.parametrize('launcher', LAUNCHERS)
@pytest.mark.parametrize('victim', ['launcher', 'node', 'server'])
def test_nothing_of_gazebo_outlasts_a_kill(tmp_path, launcher, victim):
    with team_at(tmp_path, ANT_ALONE + NO_JOBS) as team:
        team.environment['GZ_IP'] = '127.0.0.2'
        run = launch(team, launcher)
        run.wait_for_team()
        [server] = [pid for pid, words in run.processes().items() if re.search(r'sim .*-s ', words)]
        assert b'GZ_IP=127.0.0.1\0' in Path(f'/proc/{server}/environ').read_bytes()
        victims = {'launcher': run.process.pid, 'node': run.nodes()['gazebo'], 'server': server}
        os.kill(victims[victim], signal.SIGKILL)
        team.wait(lambda: not run.processes(), 'the end of every process')
        if victim != 'launcher':
            assert run.exit_status() == (3 if launcher == 'up' else 1)


def test_resetting_gazebo_starts_the_run_afresh(tmp_path):
    with site(tmp_path, ANT_ALONE + PATROL) as (team, witness):
        run = launch(team, speedup=2)
        team.wait(lambda: 'yard' in team.path('ant'), 'ant to be away')
        before = run.nodes()
        witness.call('control', 'WorldControl', 'reset: {all: true}')
        team.wait(lambda: team.output('up').count('team: ') == 2, 'a new run')
        assert set(run.nodes().values()).isdisjoint(before.values())
        assert team.path('ant')[0] == 'shed'


@pytest.mark.parametrize('world', ['ltlpsi', 'mine'])
def test_a_stored_run_goes_on_in_our_world_or_an_edited_one(tmp_path, world):
    jobs = 'jobs: [{name: one, formula: F yard_c^1}, {name: two, at: 600, formula: F lane_c^1}]\n'
    with site(tmp_path, ANT_ALONE + jobs, world) as (team, witness):
        run = Run(team, 'up', state_dir=tmp_path / 'kept', speedup=4)
        team.wait(lambda: team.lines('job', job='one', state='done'), 'the first job')
        run.press_ctrl_c()
        assert run.exit_status() == 0
        (tmp_path / 'site.yaml').write_text(ANT_ALONE + jobs.replace('600', '2'))
        own = {'world': own_world(tmp_path)} if world == 'mine' else {}
        run = launch(team, state_dir=tmp_path / 'kept', speedup=2, exit_when_done=True, **own)
        assert run.exit_status() == 0
        assert team.lines('job', job='two', state='done')
        assert is_in(scenario_of(team), 'lane', witness.position('ant'))
        assert 'yard' in regions_visited(scenario_of(team), witness.frames, 'ant')[:2]
        assert 'but its pose is in' not in team.output('up')


def test_a_robot_says_so_if_the_world_has_it_elsewhere(tmp_path):
    with team_at(tmp_path, ANT_ALONE.replace('start: shed', 'start: lane') + NO_JOBS) as team:
        (tmp_path / 'mine.sdf').write_text(World(scenario_of(team)).sdf())
        (tmp_path / 'site.yaml').write_text(ANT_ALONE + NO_JOBS)
        run = launch(team, world='mine.sdf')
        run.wait_for_text('it should be in shed, but its pose is in lane')


def test_a_world_that_gazebo_cannot_load_is_bad_input(tmp_path):
    (tmp_path / 'bad.sdf').write_text('<sdf version="1.9"><world name="w"><model/></world></sdf>')
    with team_at(tmp_path, ANT_ALONE + NO_JOBS) as team:
        assert launch(team, world='bad.sdf').exit_status() == 2
        assert re.search('before it had loaded .*bad.sdf', team.output('up'))


def test_the_team_needs_only_cmd_vel_odom_and_the_clock(tmp_path):
    swap = 'F (bay_c^1 & shed_c^2 & F (shed_c^1 & bay_c^2))'
    work = f'jobs: [{{name: swap, at: 2, formula: {swap}}}]\n'
    parameters = {'use_sim_time': True, 'exit_when_done': True}
    with site(tmp_path, SITE + work, world='mine', **parameters) as (team, witness):
        own_world(tmp_path)
        team.start('allocator', 'monitor', *team.robots)
        for robot in team.robots:
            team.wait(lambda robot=robot: 'the time on /clock' in team.output(robot), 'a warning')
        team.spawn('mine', sys.executable, '-c', BARE_GAZEBO)
        team.wait(lambda: team.lines('job', state='running'), 'the job')
        # On a busy machine this world is slow, so each leg has a deadline of its own.
        for robot in team.robots:
            team.wait(lambda robot=robot: 'lane' in team.path(robot), f'{robot} to be halfway')
        assert team.verdict() == 'satisfied'
    scenario = scenario_of(team)
    inspect(scenario, team.lines())
    assert not team.lines('change')
    assert regions_visited(scenario, witness.frames, 'ant') == ['shed', 'lane', 'bay']
    assert min(least_gaps(scenario, witness.frames)) > 0
