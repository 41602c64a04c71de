"""Failures of nodes, networks and drivers, one case at a time."""

from dataclasses import replace

import pytest

from ltlpsi_ros import InputError, load_scenario
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.effects import Rejection
from ltlpsi_ros.protocol.messages import Beat, Commit, Pause, Status
from ltlpsi_ros.protocol.robot.machine import Robot
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.sim.team import ALLOCATOR, SimulatedTeam
from support.inspection import inspect
from support.sketches import lines, moves, sketch

CAMERA_FAILS = Change(fail=('camera',))
PATROL = sketch('G F a_c^1 & G F d_c^1 & G F b_c^2 & G F c_c^2', ant='a 1', bee='b 2')


class Story(SimulatedTeam):
    def __init__(self, scenario):
        self.log = []
        super().__init__(
            load_scenario(scenario) if isinstance(scenario, str) else scenario, self.log.append
        )
        self.start_all()

    def until(self, time):
        self.clock.run(lambda: False, time)

    def isolate(self, node):
        others = {*self.scenario.robots, ALLOCATOR} - {node}
        self.network.cuts = {pair for other in others for pair in ((node, other), (other, node))}

    def finish(self):
        self.clock.run(lambda: self.recorder.settled and self.quiet, self.clock.now + 150)
        self.write(self.recorder.end(self.clock.now))
        inspect(self.scenario, self.log)
        return self.log[-1]['status']

    def detected(self):
        return [
            (line['robot'], *(line.keys() & {'leave', 'join', 'close', 'remove'}))
            for line in lines(self.log, 'change')
            if line.get('detected')
        ]


def test_a_silent_robot_is_replaced():
    story = Story('warehouse')
    story.until(7)
    story.kill('pink')
    assert story.finish() == 'satisfied'
    assert story.detected() == [('pink', 'leave')]
    assert lines(story.log, 'response')[-1]['reassigned'] == ['green', 'pink']


def test_a_robot_that_is_cut_off_stops_before_it_is_replaced_and_rejoins():
    story = Story(PATROL)
    story.until(1)
    story.isolate('ant')
    story.until(20)
    assert not story.robots['ant'].executive.mover.move
    assert moves(story.log, 'ant')[-1][0] < lines(story.log, 'change')[0]['t']
    assert any(line.get('abort') for line in story.log)
    story.network.cuts = set()
    assert story.finish() == 'running'
    assert story.detected() == [('ant', 'leave'), ('ant', 'join')]


def test_a_restarted_robot_rejoins_from_where_it_stands_and_remembers_its_faults():
    story = Story(sketch('F d_c^1', doors='a-b b-c c-d b-e e-f f-d', ant='a'))
    story.until(5)
    story.change('ant', Change(close=(('c', 'd'),)))
    story.until(9.5)
    story.kill('ant')
    story.start('ant')
    assert story.finish() == 'satisfied'
    assert lines(story.log, 'change')[-1]['position'] == {'motion': 'e'}
    assert moves(story.log, 'ant')[-2][1] == 'f->d'


def test_a_robot_that_restarts_without_its_memory_rejoins_too():
    story = Story(sketch('F (c_c^1 & F d_c^2)', ant='a 1', bee='a 2'))
    story.until(2)
    story.kill('ant')
    story.saved_states.clear()
    story.start('ant')
    assert story.finish() == 'satisfied'
    assert story.detected() == [('ant', 'join')]


def test_robots_carry_on_while_the_allocator_is_away():
    story = Story(PATROL)
    story.until(1)
    story.kill(ALLOCATOR)
    story.until(200)
    assert story.recorder.tracker.laps >= 3
    assert not any(line.get('abort') for line in story.log)


def test_a_fault_waits_for_the_allocator_to_come_back():
    story = Story('warehouse')
    story.until(6)
    story.kill(ALLOCATOR)
    story.change('pink', CAMERA_FAILS)
    story.until(25)
    story.start(ALLOCATOR)
    assert story.finish() == 'satisfied'
    assert [line['outcome'] for line in lines(story.log, 'response')] == ['reallocated']


@pytest.mark.parametrize('milliseconds', range(12))
@pytest.mark.parametrize('reached', ['green', 'pink'])
def test_the_allocator_can_die_at_any_point_of_a_round(milliseconds, reached):
    """Its last messages get through to one robot only, so a commit may be half done."""
    story = Story('warehouse')
    story.until(7)
    story.change('pink', CAMERA_FAILS)
    story.until(6.9995 + milliseconds / 1000)
    story.network.cuts = {(ALLOCATOR, robot) for robot in story.robots if robot != reached}
    story.until(story.clock.now + 0.002)
    story.kill(ALLOCATOR)
    story.network.cuts = set()
    story.until(8)
    story.start(ALLOCATOR)
    assert story.finish() == 'satisfied'
    assert [line['outcome'] for line in lines(story.log, 'response')] == ['reallocated']


def test_a_restarted_allocator_loses_no_progress():
    story = Story(sketch('F ((b_c & camera)^1 & F d_c^1)', ant='a camera'))
    story.until(1)
    story.kill(ALLOCATOR)
    story.until(6)
    story.start(ALLOCATOR)
    story.change('ant', CAMERA_FAILS)
    assert story.finish() == 'satisfied'


@pytest.mark.parametrize('error', ['the door is shut', None])
def test_a_driver_that_fails_or_never_answers_closes_that_way(error):
    class Jammed(Story):
        def drive(self, robot, drive):
            if drive.via != 'a->d':
                super().drive(robot, drive)
            elif error:
                self.later(robot, 1, lambda now: robot.finished(now, drive.number, error))

    story = Jammed(sketch('F d_c^1', doors='a-d a-b b-d', ant='a'))
    assert story.finish() == 'satisfied'
    assert story.detected() == [('ant', 'close')]
    assert (error or 'no answer in time') in lines(story.log, 'change')[0]['cause']


def test_a_robot_that_cannot_make_its_half_of_a_joint_leap_warns_the_others():
    formula = 'F (camera & b_c)^1 & F (beep & a_c)^2 & G (camera^1 <-> beep^2)'
    story = Story(sketch(formula, ant='a camera', bee='a beep'))
    story.until(1)
    story.kill(ALLOCATOR)
    story.change('bee', Change(fail=('beep',)))
    story.until(10)
    story.start(ALLOCATOR)
    assert story.finish() == 'infeasible'


@pytest.mark.parametrize('leaves', [2.2 + n / 5 for n in range(12)])
def test_a_robot_that_leaves_between_two_rounds_is_given_no_binding(leaves):
    """A change voids the first vote, and `bee` leaves while the second round is searching."""
    story = Story(sketch('F (d_c & camera)^1 & F b_c^2', ant='a camera', bee='a camera'))
    story.network.delay = 0.2
    story.until(2)
    story.change('ant', CAMERA_FAILS)
    story.until(leaves)
    story.change('bee', Change(leave=True))
    assert story.finish() == 'infeasible'


def test_a_commit_from_an_old_round_or_epoch_is_ignored():
    story = Story('warehouse')
    story.until(1)
    pink, memory = story.robots['pink'], story.saved_states['pink']
    old = memory.decision
    story.change('pink', CAMERA_FAILS)
    story.until(2)
    new = pink.executive.plan.decision
    pink.receive(2, Commit(new.round, old, memory.checkpoint))
    pink.receive(2, Pause(new.round + 2, new.epoch))
    pink.receive(2, Commit(new.round + 1, replace(old, epoch=9), memory.checkpoint))
    assert pink.executive.plan.decision == new != old


def test_nodes_with_different_scenarios_refuse_each_other_and_say_so():
    robot, allocator = (
        Robot(PATROL, 'ant', 'one', Timing(), 1),
        Allocator(PATROL, 'two', Timing(), 2),
    )
    (beat,) = (effect for effect in allocator.tick(0) if isinstance(effect, Beat))
    effects = robot.receive(0, beat)
    assert Rejection('ant', 'the allocator runs another scenario; ignoring it') in effects
    (status,) = (effect for effect in effects if isinstance(effect, Status))
    assert Rejection('ant', 'ant runs another scenario; ignoring it') in allocator.receive(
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
    story = Story('warehouse')
    story.until(6)
    story.recorder = Recorder(story.scenario, story.log)
    story.change('pink', CAMERA_FAILS)
    assert story.finish() == 'satisfied'
