"""The example that takes a robot out of the team while its battery is low."""

import math
import sys

import pytest
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState

from ltlpsi_ros import msg
from ltlpsi_ros.ros.transport import topics
from support import ROOT
from support.live import CRAWL, Team, bindings

EXAMPLE = ROOT / 'examples' / 'battery_watch.py'
SCENARIO = """
version: 1
task: {formula: G F yard_c^1 & G F shed_c^1, team: cheapest}
map: {regions: [shed, yard], doors: [[shed, yard]]}
robots:
  pink: {start: shed, capabilities: [motion], prefer: [1]}
  blue: {start: shed, capabilities: [motion]}
"""
LOW = 0.1
HALF = 0.5
FULL = 1.0


class Pink:
    """The robot as others see it, and a battery that reports `level` as a best-effort sensor."""

    def __init__(self, team):
        self.team = team
        self.level = FULL
        self.statuses = team.listen(topics.STATUS, 'pink')
        self.battery = team.node.create_publisher(
            BatteryState, '/pink/battery_state', qos_profile_sensor_data
        )
        team.node.create_timer(0.1, self.report)

    def report(self):
        self.battery.publish(BatteryState(percentage=self.level))

    def start_watch(self, *arguments):
        self.team.spawn(
            'watch', sys.executable, EXAMPLE, '--ros-args', '-r', '__ns:=/pink', *arguments
        )

    def wait_until(self, present):
        self.team.wait(
            lambda: self.statuses and self.statuses[-1].present == present,
            f'pink to be {"in" if present else "out of"} the team',
        )

    def assert_stays(self, present):
        """For some heartbeats, each of which the watch could act on."""
        self.team.wait(self.battery.get_subscription_count, 'the watch to listen')
        first = len(self.statuses)
        self.team.wait(lambda: len(self.statuses) > first + 6, 'more heartbeats')
        assert {status.present for status in self.statuses[first:]} == {present}


@pytest.fixture
def team(tmp_path):
    (tmp_path / 'team.yaml').write_text(SCENARIO)
    with Team(tmp_path, tmp_path / 'team.yaml', speedup=CRAWL) as team:
        yield team


@pytest.fixture
def pink(team):
    return Pink(team)


def test_the_binding_moves_to_a_teammate_and_the_charged_robot_rejoins(team, pink):
    assignments = team.listen(topics.TEAM_ASSIGNMENT)

    def wait_for_holder(robot):
        def holders():
            return [name for name, held in bindings(assignments[-1]).items() if held]

        team.wait(lambda: assignments and holders() == [robot], f'{robot} to hold the binding')

    team.start()
    pink.start_watch()
    wait_for_holder('pink')
    pink.level = HALF
    pink.assert_stays(present=True)
    pink.level = LOW
    wait_for_holder('blue')
    pink.level = HALF
    pink.assert_stays(present=False)
    pink.level = 0.8
    pink.wait_until(present=True)
    assert team.run('fault', 'blue', '--leave')[0] == 0
    wait_for_holder('pink')
    team.stop('watch')
    assert team.exit_status('watch') == 0


def test_an_unmeasured_percentage_changes_nothing(team, pink):
    pink.level = math.nan
    team.start('simulator', 'pink')
    pink.start_watch()
    team.wait(lambda: 'ignoring a percentage of nan' in team.output('watch'), 'the warning')
    pink.assert_stays(present=True)
    pink.level = LOW
    pink.wait_until(present=False)
    for level in (math.nan, 15.0):
        pink.level = level
        pink.assert_stays(present=False)


def test_a_robot_that_starts_late_or_forgets_that_it_left_is_taken_out(team, pink):
    pink.level = LOW
    pink.start_watch()
    team.wait(pink.battery.get_subscription_count, 'the watch to listen')
    team.start('simulator', 'pink', state_dir='')
    pink.wait_until(present=False)
    boot_id = pink.statuses[-1].boot_id
    team.kill('pink')
    pink.level = HALF
    team.start('pink', state_dir='')
    team.wait(lambda: pink.statuses[-1].boot_id != boot_id, 'the new pink')
    pink.wait_until(present=False)


def test_a_robot_that_is_switched_off_to_charge_rejoins(team, pink):
    pink.level = LOW
    team.start('simulator', 'pink')
    pink.start_watch()
    pink.wait_until(present=False)
    for level, present in ((HALF, False), (FULL, True)):
        boot_id = pink.statuses[-1].boot_id
        team.stop('watch', 'pink')
        pink.level = level
        team.start('pink')
        team.wait(lambda old=boot_id: pink.statuses[-1].boot_id != old, 'the new pink')
        pink.start_watch()
        pink.wait_until(present)
        pink.assert_stays(present)


def test_a_new_watch_leaves_alone_a_robot_that_was_charged_and_brought_back(team, pink):
    pink.level = LOW
    team.start('simulator', 'pink')
    pink.start_watch()
    pink.wait_until(present=False)
    team.kill('watch')
    pink.level = math.nan
    assert team.run('fault', 'pink', '--join')[0] == 0
    pink.wait_until(present=True)
    pink.start_watch()
    pink.assert_stays(present=True)
    pink.level = FULL
    team.wait(lambda: not list(team.folder.rglob('pink.charging')), 'the watch to forget')
    pink.assert_stays(present=True)


def test_a_robot_that_a_person_took_out_stays_out(team, pink):
    team.start('simulator', 'pink')
    assert team.run('fault', 'pink', '--leave')[0] == 0
    pink.wait_until(present=False)
    pink.start_watch()
    for level in (FULL, LOW, FULL):
        pink.level = level
        pink.assert_stays(present=False)


def test_a_change_that_the_robot_has_not_taken_is_repeated_and_then_undone(team, pink):
    lost = team.listen(topics.Topic('/lost', msg.CapabilityChange, depth=10))
    pink.level = LOW
    team.start('simulator', 'pink')
    pink.start_watch('-r', 'fault:=/lost')
    team.wait(lambda: len(lost) > 1, 'a second try')
    assert all(change.leave for change in lost)
    pink.level = FULL
    team.wait(lambda: lost[-1].join, 'a join')


def test_thresholds_in_the_wrong_order_are_refused(team, pink):
    pink.start_watch('-p', 'low:=0.9')
    assert team.exit_status('watch') == 1
    assert 'low < charged' in team.output('watch')
