"""Actions, winding down and held robots, as drivers and operators see them."""

import json
import time

from diagnostic_msgs.msg import DiagnosticArray

from ltlpsi_ros.action import Drive
from ltlpsi_ros.ros.transport import topics
from support.drivers import Driver
from support.live import Team
from support.loads import PHARMACY, cancel_with_a_load

INSPECTIONS = """
version: 1
map: {regions: [a, b, c], doors: [[a, b], [b, c]]}
capabilities: {scan: {kind: action, duration: 1}}
robots: {ant: {start: a, capabilities: [motion, scan]}}
templates:
  inspect: {formula: F ($place_c & scan_c)^checker}
jobs:
  - {name: first, template: inspect, values: {place: b}, priority: 2}
  - {name: second, template: inspect, values: {place: c}, priority: 1}
  - {name: third, template: inspect, values: {place: a}}
"""
ORDER = """
version: 1
map: {regions: [shelf, bench], doors: [[shelf, bench]]}
capabilities: {pick: {kind: action, duration: 1}, drop: {kind: action, duration: 1}}
robots: {ant: {start: shelf, capabilities: [motion, pick, drop]}}
jobs:
  - {name: order, formula: F ((shelf_c & pick)^c & F (bench_c & drop)^c), no_handover: [c]}
"""
SLOW_ARM = """
version: 1
map: {regions: [a, b], doors: [[a, b]]}
capabilities: {arm: {kind: action, duration: 60}}
robots: {ant: {start: a, capabilities: [motion, arm]}}
jobs:
  - {name: work, formula: F arm_c^1, priority: 1}
  - {name: next, formula: F b_c^1}
"""
RASH = 1.5  # real seconds in which a team that did not wait would have gone on


def team_at(folder, site, **parameters):
    (folder / 'site.yaml').write_text(site)
    return Team(folder, folder / 'site.yaml', speedup=5, **parameters)


def takes_time(goal):
    return goal.via == 'running'


def test_each_inspection_gets_a_scan_of_its_own_at_its_place(tmp_path):
    with team_at(tmp_path, INSPECTIONS, drivers='scan,motion', exit_when_done=True) as team:
        base = Driver(team.node, 'ant', 'motion')
        places = []

        def note_place(goal):
            if takes_time(goal):
                places.append(base.goals[-1].target if base.goals else 'a')

        Driver(team.node, 'ant', 'scan', keeps=note_place)
        team.start('allocator', 'monitor', 'ant')
        assert team.verdict() == 'satisfied'
    assert places == ['b', 'c', 'a']


def test_a_job_is_not_done_until_its_last_action_has_succeeded(tmp_path):
    with team_at(tmp_path, ORDER, drivers='drop', exit_when_done=True) as team:
        drop = Driver(team.node, 'ant', 'drop', keeps=takes_time)
        team.start()
        team.wait(lambda: drop.kept, 'the first drop')
        drop.end('abort', Drive.Result.FAILED)
        team.wait(lambda: drop.kept, 'the second drop')
        time.sleep(RASH)
        assert team.jobs.get('order').state == 'running'
        assert not team.lines('job', state='done')
        drop.end()
        assert team.verdict() == 'satisfied'
    assert team.path('ant', 'pick').count('running') == 1


def test_the_base_stays_until_the_arm_has_ended_its_cancelled_goal(tmp_path):
    with team_at(tmp_path, SLOW_ARM, drivers='arm,motion', exit_when_done=True) as team:
        arm = Driver(team.node, 'ant', 'arm', keeps=takes_time)
        base = Driver(team.node, 'ant', 'motion')
        team.start('allocator', 'monitor', 'ant')
        team.wait(lambda: arm.kept, 'the arm to reach out')
        team.jobs.cancel('work')
        team.wait(lambda: arm.is_cancelled, 'the cancel')
        time.sleep(RASH)
        assert not base.goals
        assert not team.lines('end')
        arm.end('canceled')
        assert team.verdict() == 'satisfied'
    assert [goal.target for goal in base.goals] == ['b']


def test_a_robot_with_the_load_of_a_cancelled_job_is_held_until_it_is_resumed(tmp_path):
    with team_at(tmp_path, PHARMACY) as team:
        team.start()
        reports = team.listen(topics.Topic('/diagnostics', DiagnosticArray))
        reason = cancel_with_a_load(team)
        assert 'morphine' in reason
        assert team.run('submit', 'F pharmacy_c^1', '--name', 'next')[0] == 0
        assert f'\n\nant is held: {reason}\n' in team.run('jobs')[1]
        left, waiting = json.loads(team.run('jobs', '--json')[1])
        assert left['held'] == {'ant': reason}
        assert waiting['state'] == 'queued'
        assert 'held' not in waiting
        team.wait(lambda: any(reason in r.status[0].message for r in list(reports)), 'its health')
        assert team.run('fault', 'ant', '--resume', '--position', 'tray', 'empty')[0] == 0
        team.wait(lambda: team.lines('job', job='next', state='done'), 'the next job')
        assert team.jobs.overview()[1] == []
    assert f'ant is held: {reason}' in team.output('monitor')
    assert 'ant is no longer held' in team.output('monitor')
