"""What a user sees of a running team: topics, services and commands, over DDS."""

import sys

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import DescribeParameters, ListParameters

from ltlpsi_ros import msg, srv
from ltlpsi_ros.ros.transport import faults, topics
from support import ROOT
from support.live import CRAWL, Team, bindings

pytestmark = pytest.mark.xdist_group('interfaces')  # they share one team, in this order


@pytest.fixture(scope='module')
def warehouse(tmp_path_factory):
    with Team(tmp_path_factory.mktemp('warehouse'), speedup=CRAWL) as team:
        team.start()
        team.assignments = team.listen(topics.TEAM_ASSIGNMENT)
        team.events = team.listen(topics.EVENTS)
        team.wait(lambda: team.assignments, 'the first team')
        yield team


def rejections(team, words):
    return [
        rejection
        for event in team.events
        for rejection in event.rejection
        if words in rejection.reason
    ]


def test_a_fault_goes_in_and_a_new_assignment_comes_out_also_to_a_late_subscriber(warehouse):
    team = warehouse
    assert bindings(team.assignments[-1])['pink'] == ['2', '3']
    team.fault('pink', fail=['camera'])
    team.wait(lambda: bindings(team.assignments[-1])['green'] == ['2'], 'green to take 2')
    late = team.listen(topics.TEAM_ASSIGNMENT)
    own = team.listen(topics.ASSIGNMENT, 'green')
    team.wait(lambda: late and own and own[-1].bindings == ['2'], 'the latched assignments')
    assert bindings(late[0]) == {
        'green': ['2'],
        'blue': ['1', '3'],
        'orange': ['1'],
        'pink': ['1', '3'],
    }
    assert late[0].epoch > team.assignments[0].epoch
    team.wait(lambda: any(event.changed for event in team.events), 'the change as an event')


@pytest.mark.parametrize(
    ('robot', 'change', 'reason'),
    [
        ('pink', {'fail': ['scan', 'camra']}, "unknown capability 'camra'; did you mean 'camera'?"),
        ('blue', {'close': [msg.Door(a='hall', b='attic')]}, "unknown region 'attic'"),
        ('blue', {'fail': ['beep'] * (faults.MOST_ITEMS + 1)}, 'the most is 10,000'),
        ('pink', {'fail': list('camera')}, 'fail is a list, so write fail: [camera]'),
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


def test_the_program_in_the_manual_loses_no_fault(warehouse):
    section = (ROOT / 'docs' / 'commands.md').read_text().split('## A fault from a program')[1]
    program = section.split('```')[1].removeprefix('python')

    def failures():
        changes = (changed.change for event in warehouse.events for changed in event.changed)
        return sum('camera' in change.fail for change in changes)

    before = failures()
    warehouse.spawn('program', sys.executable, '-c', program)
    assert warehouse.exit_status('program') == 0
    warehouse.wait(lambda: failures() == before + 1, 'the change')


def changes_of(team, robot):
    changed = (change for event in list(team.events) for change in event.changed)
    return {
        change.ticket.number: change.change for change in changed if change.ticket.robot == robot
    }


@pytest.mark.parametrize(
    ('topic', 'mark'), [(topics.FAULT, 'roomH'), (topics.TEAM_FAULT, 'roomE')], ids=['own', 'team']
)
def test_a_flood_of_changes_is_folded_and_its_last_word_wins(warehouse, topic, mark):
    team = warehouse
    publisher = team.publisher(topic, 'pink')
    before = changes_of(team, 'pink').keys()
    for number in range(150):
        publisher.publish(msg.CapabilityChange(fail=['camera']))
        publisher.publish(msg.CapabilityChange(gain=['camera']))
        if number == 140:
            publisher.publish(msg.CapabilityChange(close=[msg.Door(a=mark, b='dock')]))
    publisher.publish(msg.CapabilityChange(fail=['camera', mark]))
    team.wait(lambda: rejections(team, f"unknown capability '{mark}'"), 'the last message')
    assert team.run('fault', 'pink', '--join')[0] == 0

    def new_changes():
        changes = changes_of(team, 'pink')
        return [changes[number] for number in sorted(changes.keys() - before)]

    team.wait(lambda: any(change.join for change in new_changes()), 'its event')
    taken = new_changes()
    last = [change for change in taken if change.fail or change.gain][-1]
    assert (last.fail, last.gain) == ([], ['camera'])
    assert any(door.a == mark for change in taken for door in change.close)


def test_fault_gets_its_answer_in_a_flood(warehouse):
    publisher = warehouse.publisher(topics.FAULT, 'orange')
    command = warehouse.ltlpsi('fault', 'orange', '--join')

    def flood():
        for _ in range(10):
            publisher.publish(msg.CapabilityChange())
        return command.poll() is not None

    warehouse.wait(flood, 'the answer')
    assert command.returncode == 0, warehouse.output('fault')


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
        changes = (changed for event in team.events for changed in event.changed)
        return sorted(changed.ticket.robot for changed in changes if changed.change.open)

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


def events_of(team, published):
    return [event for event in team.events if event.published == published]


def test_a_relayed_team_fault_reaches_each_robot_once(warehouse):
    team = warehouse
    change = msg.CapabilityChange(open=[msg.Door(a='roomH', b='hall')])
    publisher = team.publisher(topics.FAULT_RELAY)
    team.wait(lambda: publisher.get_subscription_count() == len(team.robots), 'every robot')
    for published in (1, 1, 2):
        publisher.publish(msg.RelayedChange(published=published, change=change))

    def takers(published):
        return sorted(event.changed[0].ticket.robot for event in events_of(team, published))

    team.wait(lambda: takers(2) == sorted(team.robots), 'the last change')
    assert takers(1) == sorted(team.robots)


def test_a_relayed_fault_undoes_no_later_one(warehouse):
    team = warehouse
    publisher = team.publisher(topics.FAULT_RELAY)
    team.wait(lambda: publisher.get_subscription_count() == len(team.robots), 'every robot')
    door = [msg.Door(a='roomH', b='roomC')]
    for published, fields in [(4, {'open': door}), (3, {'close': door, 'join': True})]:
        change = msg.CapabilityChange(**fields)
        publisher.publish(msg.RelayedChange(published=published, change=change))
    late = team.wait(lambda: events_of(team, 3), 'the late one')
    assert late[0].changed[0].change.join
    assert not late[0].changed[0].change.close


def test_every_node_reports_its_health_and_describes_its_parameters(warehouse):
    team = warehouse
    nodes = ['/allocator', '/monitor', '/simulator', '/pink/robot']
    reports = team.listen(topics.Topic('/diagnostics', DiagnosticArray))

    def healthy():
        statuses = (status for report in reports for status in report.status)
        return {status.hardware_id for status in statuses if status.level == DiagnosticStatus.OK}

    team.wait(lambda: healthy() >= set(nodes), 'good news')
    for node in nodes:
        names = team.call(ListParameters, f'{node}/list_parameters').result.names
        ours = sorted(set(names) - {'use_sim_time', 'start_type_description_service'})
        described = team.call(DescribeParameters, f'{node}/describe_parameters', names=ours)
        assert 'scenario' in ours
        assert all(descriptor.description for descriptor in described.descriptors)


def test_the_simulator_refuses_what_it_cannot_do(warehouse):
    call = warehouse.call
    assert 'speedup must be' in call(srv.SetPace, topics.SET_PACE, speedup=-1.0).message
    assert 'no door' in call(srv.SetDoor, topics.SET_DOOR, a='roomE', b='dock', shut=True).message
