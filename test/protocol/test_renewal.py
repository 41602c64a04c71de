"""Leases while a planner is busy: each rule of the renewal, and then whole runs."""

from dataclasses import replace

import pytest

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.protocol.messages import Beat, Status, TeamStatus
from ltlpsi_ros.protocol.renewal import LONGEST_WORK, BeatRenewal, StatusRenewal, is_renewal_due
from ltlpsi_ros.protocol.robot.machine import Robot
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.scenario.loader import load_scenario
from ltlpsi_ros.sim.team import ALLOCATOR, SimulatedTeam
from support import chaos
from support.sketches import lines

TIMING = Timing(heartbeat=0.5, lease=4.0, silence=5.0)


@pytest.fixture(scope='module')
def status():
    """Of pink, which hears the allocator."""
    robot = Robot(load_scenario('warehouse'), 'pink', '', TIMING, boot_id=1)
    [first] = [effect for effect in robot.tick(0.0) if isinstance(effect, Status)]
    return replace(first, lost_allocator=False)


@pytest.fixture
def renewal(status):
    """The planner has leased pink at 10 s, and has been busy since."""
    renewal = BeatRenewal(TIMING)
    hear(renewal, status, 10)
    renewal.note_made(10)
    renewal.note_sent(10, Beat('', 1, {'pink': 10}, 1, (), ()))
    return renewal


def hear(renewal, status, *times):
    for time in times:
        renewal.note_heard(time, replace(status, sent=time))


def test_nothing_is_repeated_before_the_planner_has_spoken():
    assert BeatRenewal(TIMING).repeat() is None
    assert StatusRenewal().repeat(1.0) is None


def test_a_repeated_status_differs_only_in_its_time(status):
    renewal = StatusRenewal()
    renewal.note_sent(status)
    assert renewal.repeat(7.0) == replace(status, sent=7.0)


def test_only_long_work_is_covered_and_not_for_ever():
    due = [is_renewal_due(TIMING, busy_for) for busy_for in (0.1, 1, LONGEST_WORK + 1)]
    assert due == [False, True, False]


def test_a_lease_runs_from_the_latest_status_that_has_arrived(renewal, status):
    hear(renewal, status, 13, 16, 19)
    assert renewal.repeat() == Beat('', 1, {'pink': 19}, 1, (), ())


def test_a_robot_that_the_planner_has_not_leased_gets_no_lease(renewal, status):
    hear(renewal, replace(status, robot='blue'), 9, 11)
    assert renewal.repeat().heard == {'pink': 10}


def test_a_robot_that_has_been_replaced_since_is_not_renewed(renewal, status):
    renewal.note_sent(10.1, TeamStatus('running', silent=frozenset({'pink'})))
    hear(renewal, status, 11)
    assert renewal.repeat().heard == {'pink': 10}


def test_a_robot_is_not_renewed_after_a_gap_that_the_planner_may_take_for_silence(renewal, status):
    hear(renewal, status, 14.5, 15)
    assert renewal.repeat().heard == {'pink': 10}


def test_nor_if_the_planner_has_sent_a_beat_since_but_has_yet_to_read_of_that_gap(renewal, status):
    hear(renewal, status, 20, 21)
    renewal.note_made(11)
    renewal.note_sent(21, Beat('', 2, {'pink': 10}, 1, (), ()))
    assert renewal.repeat().heard == {'pink': 10}


def test_a_robot_that_has_restarted_is_not_renewed(renewal, status):
    hear(renewal, replace(status, boot_id=2), 11)
    assert renewal.repeat().heard == {'pink': 10}


def test_a_robot_that_has_lost_the_allocator_is_not_renewed(renewal, status):
    hear(renewal, replace(status, lost_allocator=True), 11)
    assert renewal.repeat().heard == {'pink': 10}


@pytest.mark.parametrize('node', [ALLOCATOR, 'pink'])
def test_a_stall_longer_than_silence_stops_and_replaces_nobody(node):
    log = []
    team = SimulatedTeam(load_scenario('warehouse'), log.append)
    team.write(team.recorder.start('simulated', False))
    team.start_all()
    team.clock.run(lambda: False, until=2)
    team.stall(node, 3 * team.timing.silence)
    team.clock.run(lambda: team.recorder.settled and team.quiet, until=1000)
    assert team.recorder.status == 'satisfied'
    assert not lines(log, 'change')
    assert not [line for line in lines(log, 'step') if line.get('abort')]


@pytest.mark.parametrize('seed', [*range(40), 2641])
def test_no_stall_leaves_a_replaced_robot_a_lease_or_the_team_wrong_or_stuck(seed):
    chaos.trial(seed, 'stalls')


class _Unanswering(SimulatedTeam):
    """Pink is heard throughout, but answers no call once `deaf` is set."""

    deaf = False
    leased_until = 0.0
    replaced_at = None

    def _call(self, call, name):
        if not (self.deaf and name == 'pink'):
            super()._call(call, name)

    def _broadcast(self, source, message):
        if isinstance(message, Beat) and 'pink' in message.heard:
            self.leased_until = max(self.leased_until, message.heard['pink'] + self.timing.lease)
        super()._broadcast(source, message)

    def _from_allocator(self, effects):
        for effect in effects:
            if isinstance(effect, TeamStatus) and 'pink' in effect.silent:
                self.replaced_at = self.replaced_at or self.clock.now
        super()._from_allocator(effects)


@pytest.mark.parametrize('stalls_at', [115, 122.2, 122.6, 124])
def test_a_robot_that_answers_no_call_is_replaced_only_once_its_lease_is_over(stalls_at):
    """The allocator gives up on it after 120 s: before its own stall, or while it catches up."""
    team = _Unanswering(load_scenario('warehouse'), lambda line: None)
    team.write(team.recorder.start('simulated', False))
    team.start_all()
    team.clock.run(lambda: False, until=2)
    team.deaf = True
    team.change('pink', Change(fail=('camera',)))
    team.clock.run(lambda: False, until=stalls_at)
    team.stall(ALLOCATOR, 15)
    team.clock.run(lambda: team.replaced_at is not None, until=200)
    assert team.replaced_at >= team.leased_until > stalls_at
