"""`ltlpsi up`, and the launch files wherever `ros2 launch` is installed."""

import json
import os
import re
import signal
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from ltlpsi_ros.ros.transport import topics
from support import SCENARIOS
from support.launcher import Run, heeds_ctrl_c, is_running, needs_ros2, ros2_launch
from support.live import Team

PATROL = """\
version: 1
task: {formula: G F west_c^1 & G F east_c^1}
map: {regions: [west, east], doors: [[west, east]]}
robots:
  ant: {start: west, capabilities: [motion]}
  bee: {start: east, capabilities: [motion]}
"""
PARENT = """
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription

def generate_launch_description():
    ours = get_package_share_directory('ltlpsi_ros') + '/launch/warehouse.launch.py'
    arguments = {'port': '0', 'spedup': '2'}
    return LaunchDescription([IncludeLaunchDescription(ours, launch_arguments=arguments.items())])
"""


@pytest.fixture(params=['up', pytest.param('launch', marks=needs_ros2)])
def launcher(request):
    return request.param


@pytest.fixture
def patrol(tmp_path):
    (tmp_path / 'patrol.yaml').write_text(PATROL)
    with Team(tmp_path, tmp_path / 'patrol.yaml') as team:
        yield team


def test_the_warehouse_gives_the_papers_three_answers_without_a_contact(tmp_path, launcher):
    with Team(tmp_path) as team:
        contacts = team.listen(topics.CONTACTS)
        assert Run(team, launcher, events=True, exit_when_done=True, speedup=2).exit_status() == 0
    assert {message.count for message in contacts} == {0}
    assert team.outcomes() == ['stored', 'replanned', 'reallocated']
    assert team.lines('end')[-1]['status'] == 'satisfied'
    assert 'satisfied' in team.output('up').lower()


def test_a_violated_task_is_a_failure(tmp_path, launcher):
    with Team(tmp_path, SCENARIOS / 'camera_fails_too_late.yaml') as team:
        assert Run(team, launcher, events=True, exit_when_done=True, speedup=5).exit_status() == 1
    assert team.lines('end')[-1]['status'] == 'violated'


def test_ctrl_c_ends_every_node_and_the_log(patrol, launcher):
    run = Run(patrol, launcher)
    run.wait_for_team()
    run.press_ctrl_c()
    assert run.exit_status() == 0
    assert patrol.lines('end')[-1]['status'] == 'running'


def test_ctrl_c_while_the_nodes_start(patrol, launcher):
    run = Run(patrol, launcher)
    patrol.wait(lambda: 'dashboard' in run.nodes(), 'the last node')
    patrol.wait(lambda: all(map(heeds_ctrl_c, run.nodes().values())), 'the first line of each')
    run.press_ctrl_c()
    assert run.exit_status() == 0
    assert 'ERROR' not in patrol.output('up')


@pytest.mark.parametrize('number', [signal.SIGTERM, signal.SIGKILL], ids=lambda sent: sent.name)
def test_the_nodes_end_with_their_launcher(patrol, launcher, number):
    run = Run(patrol, launcher)
    run.wait_for_team()
    run.process.send_signal(number)
    patrol.wait(lambda: not run.processes(), 'the end of every node')
    assert patrol.lines('end')[-1]['status'] == 'running'


@needs_ros2
@pytest.mark.parametrize(
    ('file', 'arguments', 'who'),
    [('allocator', {'port': 0}, 'a team'), ('robot', {'robot': 'ant'}, 'robot ant')],
)
def test_a_hosts_share_runs_only_once_and_ends_with_its_launcher(patrol, file, arguments, who):
    scenario = patrol.parameters['scenario']
    command = ros2_launch(file, scenario=scenario, state_dir=patrol.folder, **arguments)
    patrol.spawn('first', *command)
    topic = '/ant/status' if file == 'robot' else '/team/status'
    patrol.wait(lambda: patrol.node.count_publishers(topic), 'its node')
    patrol.spawn('second', *command)
    assert patrol.exit_status('second') == 1
    assert f'{who} is already running here' in patrol.output('second')
    nodes = re.findall(r'started with pid \[(\d+)', patrol.output('first'))
    patrol.processes['first'].terminate()
    patrol.wait(lambda: not any(map(is_running, nodes)), 'the end of every node')


@needs_ros2
@pytest.mark.parametrize(
    ('file', 'arguments', 'message'),
    [
        ('warehouse', {'senario': 'patrol'}, "unknown argument 'senario'; did you mean 'scenario'"),
        ('robot', {'robot': 'pink', 'drivers': 'camra'}, "unknown capability 'camra'"),
        ('allocator', {'speedup': 2}, "no argument 'speedup'"),
    ],
)
def test_a_bad_launch_argument_gives_one_line_and_starts_nothing(patrol, file, arguments, message):
    patrol.spawn('launch', *ros2_launch(file, scenario='warehouse', **arguments))
    assert patrol.exit_status('launch') == 1
    [line] = [
        line
        for line in patrol.output('launch').splitlines()
        if '[launch]' not in line or 'ERROR' in line
    ]
    assert message in line


@needs_ros2
def test_an_included_file_leaves_its_parents_arguments_alone(patrol):
    parent = patrol.folder / 'warehouse.launch.py'
    parent.write_text(PARENT)
    scenario = patrol.parameters['scenario']
    words = [f'scenario:={scenario}', f'log:={patrol.log_path}', 'rviz:=true', 'world:=mine.sdf']
    patrol.spawn('parent', 'ros2', 'launch', parent, *words)
    patrol.wait(lambda: patrol.lines('step'), 'the first step')
    [warning] = re.findall('ignores the argument .*', patrol.output('parent'))
    assert warning == "ignores the argument 'spedup'; did you mean 'speedup'?"


def test_the_allocator_and_the_monitor_come_back_but_a_robot_does_not(patrol, launcher):
    run = Run(patrol, launcher)
    run.wait_for_team()
    before = run.nodes()
    for name in ('bee', 'allocator', 'monitor'):
        os.kill(before[name], signal.SIGKILL)
    run.wait_for_text('robot bee was killed by SIGKILL; the team carries on')
    patrol.wait(lambda: patrol.lines('response', robot='bee'), 'an answer to the loss of bee')
    after = run.nodes()
    assert after.keys() == before.keys() - {'bee'}
    assert {name for name in after if after[name] != before[name]} == {'allocator', 'monitor'}
    run.press_ctrl_c()
    assert run.exit_status() == 0


def test_the_dashboard_restarts_the_run_on_the_same_port(patrol, launcher):
    run = Run(patrol, launcher)
    run.wait_for_team()
    url = run.wait_for_text(r'Dashboard: (\S+)')[1]
    before = run.nodes()
    patrol.fault('bee', leave=True)
    patrol.wait(lambda: patrol.lines('response'), 'the answer to a fault')
    command = json.dumps({'restart': True}).encode()
    request = Request(f'{url}command', command, {'Content-Type': 'application/json'})
    build_opener(ProxyHandler({})).open(request, timeout=30).close()
    patrol.wait(lambda: patrol.output('up').count(f'Dashboard: {url}') == 2, 'the same address')
    patrol.wait(lambda: patrol.lines('step') and not patrol.lines('response'), 'a new log')
    assert patrol.lines('step')[0]['assignment'] == {'ant': ['1'], 'bee': ['1']}
    after = run.nodes()
    assert after.keys() == before.keys()
    assert set(after.values()).isdisjoint(before.values())
    run.press_ctrl_c()
    assert run.exit_status() == 0


@pytest.mark.parametrize(
    ('options', 'message'),
    [
        ({'log': 'missing/run.jsonl'}, 'missing/run.jsonl: cannot write the log'),
        ({'speedup': 1000}, 'speedup must be from'),
    ],
)
def test_bad_input_ends_the_run_with_one_message(patrol, launcher, options, message):
    assert Run(patrol, launcher, **options).exit_status() == (2 if launcher == 'up' else 1)
    assert patrol.output('up').count(message) == 1
    assert 'process started' not in patrol.output('up')


def test_there_is_no_run_without_the_simulator(patrol):
    run = Run(patrol, 'up')
    os.kill(patrol.wait(lambda: run.nodes().get('simulator'), 'the simulator'), signal.SIGKILL)
    assert run.exit_status() == 3
    assert 'the simulator was killed by SIGKILL; ending the run' in patrol.output('up')


def test_a_second_team_is_refused_and_no_node_outlives_its_launcher(patrol):
    run = Run(patrol, 'up')
    run.wait_for_team()
    patrol.spawn('second', *run.process.args[1:])
    assert patrol.exit_status('second') == 2
    assert f'already running here in ROS_DOMAIN_ID {patrol.domain}' in patrol.output('second')
    patrol.kill('up')
    patrol.wait(lambda: not run.nodes(), 'the end of every node')
    assert patrol.lines('end')[-1]['status'] == 'running'


@needs_ros2
def test_each_host_has_a_launch_file_of_its_own(patrol):
    scenario = patrol.parameters['scenario']
    patrol.start('simulator')
    centre = {'log': patrol.log_path, 'port': 0, 'state_dir': patrol.folder}
    patrol.spawn('centre', *ros2_launch('allocator', scenario=scenario, **centre))
    for robot in patrol.robots:
        patrol.spawn(
            robot, *ros2_launch('robot', scenario=scenario, robot=robot, state_dir=patrol.folder)
        )
    patrol.wait(lambda: patrol.path('ant').count('east') > 1, 'a second lap')
    assert {'allocator.db', 'robot-ant.db'} <= {path.name for path in patrol.folder.iterdir()}
