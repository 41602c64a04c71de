"""What a user sees of a running team: topics, services and commands, over DDS."""

import sys

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import DescribeParameters, ListParameters
from std_srvs.srv import Trigger

from ltlpsi_ros import msg, srv
from ltlpsi_ros.ros.transport import faults, topics
from ltlpsi_ros.scenario.loader import find_scenario
from support import ROOT
from support.live import Team, bindings

EXAMPLE = ROOT / 'examples' / 'camera_driver.py'
LOOKOUT = """
version: 1
task: {formula: F (yard_c & camera)^1}
map: {regions: [shed, yard], doors: [[shed, yard]]}
capabilities: {camera: {kind: switch}}
robots:
  pink: {start: shed, capabilities: [motion, camera], prefer: [1]}
"""


@pytest.fixture(scope='module')
def warehouse(tmp_path_factory):
    """At a crawl, so that no test races the robots."""
    with Team(tmp_path_factory.mktemp('warehouse'), speedup=0.01) as team:
        team.start()
        team.assignments = team.listen(topics.TEAM_ASSIGNMENT)
        team.events = team.listen(topics.EVENTS)
        team.wait(lambda: team.assignments, 'the first team')
        yield team


@pytest.fixture
def lookout(tmp_path):
    (tmp_path / 'lookout.yaml').write_text(LOOKOUT)
    with Team(tmp_path, tmp_path / 'lookout.yaml', exit_when_done=True, speedup=5) as team:
        yield team


def rejections(team, words):
    return [each for event in team.events for each in event.rejection if words in each.reason]


def test_a_fault_goes_in_and_a_new_assignment_comes_out_also_to_a_late_subscriber(warehouse):
    team = warehouse
    assert bindings(team.assignments[-1])['pink'] == ['2', '3']
    team.fault('pink', fail=['camera'])
    team.wait(lambda: bindings(team.assignments[-1])['green'] == ['2'], 'green to take 2')
    late, own = team.listen(topics.TEAM_ASSIGNMENT), team.listen(topics.ASSIGNMENT, 'green')
    team.wait(lambda: late and own and own[-1].bindings == ['2'], 'the latched assignments')
    assert bindings(late[0]) == {
        'green': ['2'],
        'blue': ['1', '3'],
        'orange': ['1'],
        'pink': ['1', '3'],
    }
    assert late[0].epoch > team.assignments[0].epoch


@pytest.mark.parametrize(
    ('robot', 'change', 'reason'),
    [
        ('pink', {'fail': ['scan', 'camra']}, "unknown capability 'camra'; did you mean 'camera'?"),
        ('blue', {'close': [msg.Door(a='hall', b='attic')]}, "unknown region 'attic'"),
        ('blue', {'fail': ['beep'] * (faults.MOST_ITEMS + 1)}, 'the most is 10,000'),
        ('purple', {'leave': True}, "unknown robot 'purple'"),
    ],
)
def test_a_bad_change_is_rejected_in_the_log_and_on_the_topic(warehouse, robot, change, reason):
    team = warehouse
    changes = sum(len(event.changed) for event in team.events)
    team.fault(robot, **change)
    assert team.wait(lambda: rejections(team, reason), 'the rejection')[0].robot == robot
    assert reason in team.output(robot if robot in team.robots else 'allocator')
    assert sum(len(event.changed) for event in team.events) == changes
    assert all(team.processes[name].poll() is None for name in team.robots)


def test_a_flood_of_changes_is_cut_short(warehouse):
    publisher = warehouse.publisher(topics.FAULT, 'orange')

    def flood():
        for _ in range(20):
            publisher.publish(msg.CapabilityChange())
        return rejections(warehouse, 'too many changes')

    assert warehouse.wait(flood, 'the limit')[0].robot == 'orange'
    warehouse.wait(lambda: warehouse.run('fault', 'orange', '--join')[0] == 0, 'the ebb')


def test_fault_prints_the_response_and_watch_follows(warehouse):
    team = warehouse
    team.ltlpsi('watch')
    team.wait(lambda: 'epoch' in team.output('watch'), 'the assignment in force')
    status, output = team.run('fault', 'all', '--open', 'roomB', 'roomG')
    assert status == 0
    assert [line.split(' (')[0] for line in output.splitlines()] == [
        f'{robot}: stored' for robot in team.robots
    ]
    team.wait(lambda: 'pink: door roomB-roomG opens' in team.output('watch'), 'watch')
    team.stop('watch')
    assert team.exit_status('watch') == 0

    def opened():
        changes = (each for event in team.events for each in event.changed)
        return sorted(each.ticket.robot for each in changes if each.change.open)

    team.wait(lambda: opened() == sorted(team.robots), 'each robot to report the change once')


@pytest.mark.parametrize(
    ('arguments', 'reason'),
    [
        (['pnik', '--leave'], "unknown robot 'pnik'; did you mean 'pink'?"),
        (['pink', '--fail', 'wings'], "unknown capability 'wings'"),
        (['pink'], 'say what changes'),
        (['pink robot', '--leave'], 'cannot be the name of a robot'),
        (['pink', '--add', 'motion', 'hall', 'dock', 'dear'], "not 'dear'"),
    ],
)
def test_fault_refuses_bad_input(warehouse, arguments, reason):
    status, output = warehouse.run('fault', *arguments)
    assert status == 2
    assert reason in output


def test_a_relayed_team_fault_reaches_each_robot_once(warehouse):
    team = warehouse
    change = msg.CapabilityChange(open=[msg.Door(a='roomH', b='hall')])
    publisher = team.publisher(topics.FAULT_RELAY)
    team.wait(lambda: publisher.get_subscription_count() == len(team.robots), 'every robot')
    for published in (1, 1, 2):
        publisher.publish(msg.RelayedChange(published=published, change=change))

    def takers(published):
        return sorted(e.changed[0].ticket.robot for e in team.events if e.published == published)

    team.wait(lambda: takers(2) == sorted(team.robots), 'the last change')
    assert takers(1) == sorted(team.robots)


def test_every_node_reports_its_health_and_describes_its_parameters(warehouse):
    team, nodes = warehouse, ['/allocator', '/monitor', '/simulator', '/pink/robot']
    reports = team.listen(topics.Topic('/diagnostics', DiagnosticArray))
    team.wait(
        lambda: (
            set(nodes)
            <= {
                each.hardware_id
                for report in reports
                for each in report.status
                if each.level == DiagnosticStatus.OK
            }
        ),
        'good news',
    )
    for node in nodes:
        names = team.call(ListParameters, f'{node}/list_parameters').result.names
        ours = sorted(set(names) - {'use_sim_time', 'start_type_description_service'})
        described = team.call(DescribeParameters, f'{node}/describe_parameters', names=ours)
        assert 'scenario' in ours
        assert all(each.description for each in described.descriptors)


def test_the_simulator_refuses_what_it_cannot_do(warehouse):
    call = warehouse.call
    assert 'speedup must be' in call(srv.SetPace, topics.SET_PACE, speedup=-1.0).message
    assert 'no door' in call(srv.SetDoor, topics.SET_DOOR, a='roomE', b='dock', shut=True).message


def test_the_warehouse_ends_satisfied_whatever_the_order_of_starts(tmp_path):
    with Team(tmp_path, exit_when_done=True, events=True, speedup=4) as team:
        team.start('pink', 'green')
        team.wait(lambda: team.node.count_publishers('/pink/status'), 'pink')
        team.start('allocator')
        statuses = team.listen(topics.TEAM_STATUS)
        team.wait(lambda: statuses, 'the allocator')
        team.start('simulator')
        ticks = team.listen(topics.CLOCK)
        team.wait(lambda: len(ticks) > 1, 'the clock')
        assert ticks[-1].clock.sec == ticks[-1].clock.nanosec == 0
        team.start('blue', 'orange')
        events = team.listen(topics.EVENTS)
        team.wait(lambda: sum(len(event.response) for event in events) == 3, 'three responses')
        assert not team.call(Trigger, topics.PLAY_EVENTS).success
        assert team.call(srv.SetPace, topics.SET_PACE, speedup=15.0).success
        team.start('monitor')
        assert team.verdict() == 'satisfied'
        assert team.exit_status('monitor') == 0
        assert [line['outcome'] for line in team.lines('response')] == [
            'stored',
            'replanned',
            'reallocated',
        ]
        assert 'roomC' in team.path('orange')
        team.stop(*team.processes)
        assert {process.returncode for process in team.processes.values()} == {0}


def test_nodes_whose_scenarios_differ_refuse_and_say_so(tmp_path):
    other = tmp_path / 'other.yaml'
    other.write_text(find_scenario('warehouse').read_text().replace('{1: 2}', '{1: 3}'))
    with Team(tmp_path) as team:
        team.start('simulator', 'pink')
        team.start('allocator', 'monitor', 'blue', scenario=str(other))
        team.events, statuses = team.listen(topics.EVENTS), team.listen(topics.TEAM_STATUS)
        team.wait(lambda: statuses and rejections(team, 'scenario'), 'a refusal')
        for name in ('allocator', 'monitor', 'pink', 'blue'):
            team.wait(lambda name=name: 'scenario' in team.output(name), f'{name} to say so')
        assert statuses[-1].phase == 'gathering'


@pytest.mark.parametrize(
    ('name', 'parameters', 'reason'),
    [
        ('pink', {'robot': 'pnik'}, "unknown robot 'pnik'"),
        ('pink', {'drivers': 'camra'}, "unknown capability 'camra'"),
        ('allocator', {'lease': 'long'}, "lease must be a number above 0, not 'long'"),
        ('simulator', {'speedup': 1000}, 'speedup must be from 0.01 to 100'),
        ('monitor', {'log': 'nowhere/run.jsonl'}, 'cannot write the log'),
    ],
)
def test_a_bad_parameter_ends_the_node_with_its_cause(tmp_path, name, parameters, reason):
    with Team(tmp_path) as team:
        team.start(name, **parameters)
        assert team.exit_status(name) == 2
        assert reason in team.output(name)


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
