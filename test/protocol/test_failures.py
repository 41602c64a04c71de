"""Failures of nodes, networks and drivers, one case at a time."""

from dataclasses import replace

import pytest

from ltlpsi_ros import InputError, load_scenario
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.effects import Rejection
from ltlpsi_ros.protocol.messages import Beat, Commit, Pause, Status, describe_mismatch
from ltlpsi_ros.protocol.robot.machine import Robot
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.sim.team import ALLOCATOR, SimulatedTeam
from ltlpsi_ros.storage.allocator_store import AllocatorStore
from support.sketches import lines, moves, sketch
from support.stepped_run import SteppedRun

CAMERA_FAILS = Change(fail=('camera',))
PATROL = sketch('G F a_c^1 & G F d_c^1 & G F b_c^2 & G F c_c^2', ant='a 1', bee='b 2')


def test_a_silent_robot_is_replaced():
    run = SteppedRun('warehouse')
    run.until(7)
    run.kill('pink')
    assert run.finish() == 'satisfied'
    assert run.detected() == [('pink', 'leave')]
    assert lines(run.log, 'response')[-1]['reassigned'] == ['green', 'pink']


def test_robots_that_are_all_late_are_waited_for_from_the_first_of_them():
    log = []
    team = SimulatedTeam(load_scenario('warehouse'), log.append)
    team.start(ALLOCATOR)
    for late, robot in enumerate(team.scenario.robots):
        team.clock.at(100 + 2 * late, lambda robot=robot: team.start(robot))
    team.clock.run(lambda: bool(lines(log, 'step')), until=200)
    preferred = {name: sorted(spec.prefer) for name, spec in team.scenario.robots.items()}
    assert lines(log, 'step')[0]['assignment'] == preferred


def test_a_robot_that_is_cut_off_stops_before_it_is_replaced_and_rejoins():
    run = SteppedRun(PATROL)
    run.until(1)
    run.isolate('ant')
    run.until(20)
    assert not run.robots['ant'].executive.mover.move
    assert moves(run.log, 'ant')[-1][0] < lines(run.log, 'change')[0]['t']
    assert any(line.get('abort') for line in run.log)
    run.network.cuts = set()
    assert run.finish() == 'running'
    assert run.detected() == [('ant', 'leave'), ('ant', 'join')]


def test_a_restarted_robot_rejoins_from_where_it_stands_and_remembers_its_faults():
    run = SteppedRun(sketch('F d_c^1', doors='a-b b-c c-d b-e e-f f-d', ant='a'))
    run.until(5)
    run.change('ant', Change(close=(('c', 'd'),)))
    run.until(9.5)
    run.kill('ant')
    run.start('ant')
    assert run.finish() == 'satisfied'
    assert lines(run.log, 'change')[-1]['position'] == {'motion': 'e'}
    assert moves(run.log, 'ant')[-2][1] == 'f->d'


def test_a_robot_that_restarts_without_its_state_rejoins_too():
    run = SteppedRun(sketch('F (c_c^1 & F d_c^2)', ant='a 1', bee='a 2'))
    run.until(2)
    run.kill('ant')
    run.saved_states.clear()
    run.start('ant')
    assert run.finish() == 'satisfied'
    assert run.detected() == [('ant', 'join')]


def test_a_restarted_robot_knows_that_a_fault_took_back_a_goal_it_had_announced():
    run = SteppedRun(sketch('F (d_c^2 & F (a_c & push_c)^1)', ant='a push 1', bee='a 2'))
    run.until(4)
    run.kill(ALLOCATOR)
    run.change('ant', Change(fail=('push',)))
    run.kill('ant')
    run.start('ant')
    run.change('ant', Change(gain=('push',)))
    run.start(ALLOCATOR)
    assert run.finish() == 'satisfied'


def test_robots_carry_on_while_the_allocator_is_away():
    run = SteppedRun(PATROL)
    run.until(1)
    run.kill(ALLOCATOR)
    run.until(200)
    assert run.recorder.laps >= 3
    assert not any(line.get('abort') for line in run.log)


def test_a_fault_waits_for_the_allocator_to_come_back():
    run = SteppedRun('warehouse')
    run.until(6)
    run.kill(ALLOCATOR)
    run.change('pink', CAMERA_FAILS)
    run.until(25)
    run.start(ALLOCATOR)
    assert run.finish() == 'satisfied'
    assert [line['outcome'] for line in lines(run.log, 'response')] == ['reallocated']


@pytest.mark.parametrize('milliseconds', range(12))
@pytest.mark.parametrize('reached', ['green', 'pink'])
def test_the_allocator_can_die_at_any_point_of_a_round(milliseconds, reached):
    """Its last messages get through to one robot only, so a commit may be half done."""
    run = SteppedRun('warehouse')
    run.until(7)
    run.change('pink', CAMERA_FAILS)
    run.until(6.9995 + milliseconds / 1000)
    run.network.cuts = {(ALLOCATOR, robot) for robot in run.robots if robot != reached}
    run.until(run.clock.now + 0.002)
    run.kill(ALLOCATOR)
    run.network.cuts = set()
    run.until(8)
    run.start(ALLOCATOR)
    assert run.finish() == 'satisfied'
    assert [line['outcome'] for line in lines(run.log, 'response')] == ['reallocated']


def test_a_restarted_allocator_loses_no_progress():
    run = SteppedRun(sketch('F ((b_c & camera)^1 & F d_c^1)', ant='a camera'))
    run.until(1)
    run.kill(ALLOCATOR)
    run.until(6)
    run.start(ALLOCATOR)
    run.change('ant', CAMERA_FAILS)
    assert run.finish() == 'satisfied'


@pytest.mark.parametrize('error', ['the door is shut', None])
def test_a_driver_that_fails_or_never_answers_closes_that_way(error):
    class Jammed(SteppedRun):
        def drive(self, robot, drive):
            if drive.via != 'a->d':
                super().drive(robot, drive)
            elif error:
                self.later(robot, 1, lambda now: robot.finished(now, drive.number, error))

    run = Jammed(sketch('F d_c^1', doors='a-d a-b b-d', ant='a'))
    assert run.finish() == 'satisfied'
    assert run.detected()[0] == ('ant', 'close')
    assert [state for _, state in moves(run.log, 'ant')] == ['a->d', 'a->b', 'b', 'b->d', 'd']
    assert (error or 'no answer in time') in lines(run.log, 'change')[0]['cause']


def test_a_robot_that_cannot_make_its_half_of_a_joint_leap_warns_the_others():
    formula = 'F (camera & b_c)^1 & F (beep & a_c)^2 & G (camera^1 <-> beep^2)'
    run = SteppedRun(sketch(formula, ant='a camera', bee='a beep'))
    run.until(1)
    run.kill(ALLOCATOR)
    run.change('bee', Change(fail=('beep',)))
    run.until(10)
    run.start(ALLOCATOR)
    assert run.finish() == 'infeasible'


@pytest.mark.parametrize('leaves', [2.2 + n / 5 for n in range(12)])
def test_a_robot_that_leaves_between_two_rounds_is_given_no_binding(leaves):
    """A change voids the first vote, and `bee` leaves while the second round is searching."""
    run = SteppedRun(sketch('F (d_c & camera)^1 & F b_c^2', ant='a camera', bee='a camera'))
    run.network.delay = 0.2
    run.until(2)
    run.change('ant', CAMERA_FAILS)
    run.until(leaves)
    run.change('bee', Change(leave=True))
    assert run.finish() == 'infeasible'


def test_a_commit_from_an_old_round_or_epoch_is_ignored():
    run = SteppedRun('warehouse')
    run.until(1)
    pink = run.robots['pink']
    saved = run.saved_states['pink']
    old = saved.decision
    run.change('pink', CAMERA_FAILS)
    run.until(2)
    new = pink.executive.plan.decision
    latest = new.rounds['pink']
    pink.serve(2, Commit(latest, old, saved.checkpoints), '')
    pink.serve(2, Pause(latest + 2, latest, new.recency), '')
    pink.serve(2, Commit(latest + 1, replace(new, epoch=9), saved.checkpoints), '')
    assert pink.executive.plan.decision == new != old


def test_nodes_with_different_scenarios_refuse_each_other_and_say_so():
    robot = Robot(PATROL, 'ant', 'one', Timing(), 1)
    allocator = Allocator(PATROL, 'two', Timing(), 2, AllocatorStore(None, PATROL))
    (beat,) = (effect for effect in allocator.tick(0) if isinstance(effect, Beat))
    effects = robot.receive(0, beat)
    assert Rejection('ant', describe_mismatch('the allocator', 'ant')) in effects
    (status,) = (effect for effect in effects if isinstance(effect, Status))
    assert Rejection('ant', describe_mismatch('ant', 'the allocator')) in allocator.receive(
        0, status
    )


def test_a_bad_change_is_rejected_whole():
    robot = Robot(load_scenario('warehouse'), 'pink', '', Timing(), 1)
    effects = robot.change(0, Change(fail=('camera',), close=(('hall', 'romB'),)))
    assert Rejection('pink', "unknown region 'romB'; did you mean 'roomB'?") in effects
    assert not robot.model.capabilities['camera'].failed


def test_timeouts_that_would_replace_a_moving_robot_are_refused():
    with pytest.raises(InputError, match='stops before it is replaced'):
        Timing(lease=5, silence=5)


def test_a_recorder_can_take_up_a_log_where_another_left_off():
    run = SteppedRun('warehouse')
    run.until(6)
    run.recorder = Recorder(run.scenario, run.log)
    run.change('pink', CAMERA_FAILS)
    assert run.finish() == 'satisfied'
