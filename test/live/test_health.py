"""What the nodes say of a team in trouble, on /diagnostics and in their logs."""

import sys

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from ltlpsi_ros.ros.bringup.supervisor import executables
from ltlpsi_ros.ros.transport import topics
from support import SCENARIOS
from support.live import Team

OK = DiagnosticStatus.OK
ERROR = DiagnosticStatus.ERROR
LIFTERS = """
version: 1
task: {formula: F lift_c^1}
capabilities: {lift: {kind: action, duration: 1000}}
robots: {pink: {capabilities: [lift]}, blue: {capabilities: [lift]}}
"""


def lifters(folder):
    (folder / 'lifters.yaml').write_text(LIFTERS)
    return Team(folder, folder / 'lifters.yaml')


def follow_health(team):
    """Gives a function that waits for a node's next report with this level and these words."""
    reports = team.listen(topics.Topic('/diagnostics', DiagnosticArray))

    def wait(node, level, words=''):
        reports.clear()
        team.wait(
            lambda: any(
                (status.hardware_id, status.level) == (node, level) and words in status.message
                for report in list(reports)
                for status in report.status
            ),
            f'{node} to report {level} {words}',
        )

    return wait


def test_a_lost_robot_and_an_infeasible_task_are_errors_while_they_last(tmp_path):
    with lifters(tmp_path) as team:
        team.start('allocator', 'monitor', 'pink', 'blue')
        wait_for = follow_health(team)
        wait_for('/allocator', OK)
        team.kill('blue')
        wait_for('/allocator', ERROR, 'not heard: blue')
        team.fault('pink', fail=['lift'])
        wait_for('/monitor', ERROR, 'infeasible')
        wait_for('/allocator', ERROR, 'not heard: blue; holding')
        team.start('blue')
        wait_for('/allocator', OK)
        wait_for('/monitor', OK)
        assert 'two nodes' not in team.output('allocator')  # a node that starts again is no twin


def test_a_violated_task_is_an_error(tmp_path):
    with Team(tmp_path, SCENARIOS / 'camera_fails_too_late.yaml', events=True, speedup=5) as team:
        team.start()
        follow_health(team)('/monitor', ERROR, 'violated')


def test_twins_are_named_in_the_log_and_are_errors_while_they_run(tmp_path):
    with lifters(tmp_path) as team:
        team.start('allocator', 'pink', 'blue')
        wait_for = follow_health(team)
        wait_for('/allocator', OK)
        for name, executable, who, tellers in [
            ('pink', 'robot', 'robot pink', ['allocator']),
            ('allocator', 'allocator', 'the allocator', ['allocator', 'second allocator']),
        ]:
            twin = f'second {name}'
            words = f'two nodes run as {who} in ROS_DOMAIN_ID {team.domain}'
            arguments = team.ros_arguments(name, state_dir=str(tmp_path / 'other'))
            team.spawn(twin, sys.executable, executables() / executable, *arguments)
            wait_for('/allocator', ERROR, words)
            for teller in tellers:
                team.wait(lambda w=words, t=teller: w in team.output(t), f'{teller} to say so')
            team.stop(twin)
        wait_for('/allocator', OK)
