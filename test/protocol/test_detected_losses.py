"""What a robot loses when a driver fails, and when it gets that back."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltlpsi_ros.model.change import Change, Transition
from ltlpsi_ros.model.history import history
from ltlpsi_ros.model.job import script
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.suspension import is_suspended, losses, restoration
from ltlpsi_ros.protocol.effects import Failure
from support.sketches import lines, moves, sketch
from support.stepped_run import SteppedRun


class FailingDriver(SteppedRun):
    """The drives to `target` fail after a second: so many `times`, or `until` then."""

    def __init__(self, scenario, target, failure=Failure.BLOCKED, times=1000, until=1e9):
        self.target = target
        self.failure = failure
        self.times = times
        self.last = until
        self.tries = []
        super().__init__(scenario)

    def drive(self, robot, drive):
        aimed = self.target in (drive.target, drive.via)
        if aimed:
            self.tries.append(self.clock.now)
        if aimed and len(self.tries) <= self.times and self.clock.now < self.last:
            self.later(robot, 1, lambda now: robot.finished(now, drive.number, 'no', self.failure))
        else:
            super().drive(robot, drive)

    def keys(self):
        kinds = {'close', 'open', 'fail', 'gain', 'remove', 'add'}
        return [key for line in lines(self.log, 'change') for key in kinds & line.keys()]

    def outcomes(self):
        return [line['outcome'] for line in lines(self.log, 'response')]


class Shut(FailingDriver):
    def drive(self, robot, drive):
        self.target = drive.via if drive.via in ('a->z', 'b->z') else 'none'
        super().drive(robot, drive)


def one_door():
    return sketch('F b_c^1', doors='a-b', ant='a')


@pytest.mark.parametrize('times', [1, 2, 3])
def test_the_only_way_is_tried_again_at_once_and_nobody_is_told_infeasible(times):
    run = FailingDriver(one_door(), 'b', times=times)
    assert run.finish() == 'satisfied'
    assert run.keys() == ['close', 'open'] * times
    assert 'infeasible' not in run.outcomes()
    assert run.tries[-1] < 1.5 * times


def test_a_job_keeps_its_robot_through_a_moment_of_trouble():
    jobs = [{'name': 'go', 'formula': 'F b_c^1'}]
    run = FailingDriver(sketch('', doors='a-b', jobs=jobs, ant='a'), 'b', times=2)
    run.cue(*script(run.scenario.jobs))
    assert run.finish() == 'satisfied'
    assert [line['state'] for line in lines(run.log, 'job')] == ['queued', 'running', 'done']


def test_the_delay_doubles_and_a_run_gives_up_but_the_robot_does_not():
    run = FailingDriver(one_door(), 'b', until=300)
    run.clock.run(lambda: run.recorder.settled and run.quiet, 300)
    assert run.recorder.status == 'infeasible'
    assert len(run.tries) == 6
    run.until(400)
    assert run.recorder.status == 'satisfied'
    assert [round(b - a - 1) for a, b in pairwise(run.tries)] == [0, 0, 0, 5, 10, 20, 40, 80, 160]


def test_two_shut_doors_do_not_keep_a_robot_from_the_long_way_round():
    run = Shut(sketch('F z_c^1', doors='a-z a-b b-z b-c c-d d-e e-z', ant='a'), '')
    assert run.finish() == 'satisfied'
    assert moves(run.log, 'ant')[-2][1] == 'e->z'


def test_a_success_starts_the_delays_afresh():
    class EveryOther(FailingDriver):
        def drive(self, robot, drive):
            self.times = len(self.tries) + (len(self.tries) % 2 == 0)
            super().drive(robot, drive)

    run = EveryOther(sketch('G F a_c^1 & G F b_c^1', doors='a-b', ant='a'), 'b')
    run.until(100)
    assert run.keys().count('close') > 8
    assert 'infeasible' not in run.outcomes()


@pytest.mark.parametrize(
    ('failure', 'keys'),
    [
        (Failure.BLOCKED, ['close', 'open']),
        (Failure.UNAVAILABLE, ['fail', 'gain']),
        (Failure.PREEMPTED, []),
    ],
)
def test_the_kind_of_failure_decides_what_is_lost(failure, keys):
    run = FailingDriver(one_door(), 'b', failure, times=1)
    assert run.finish() == 'satisfied'
    assert run.keys() == keys


def test_a_preempted_switch_is_tried_again():
    run = FailingDriver(sketch('F camera^1', ant='a camera'), 'active', Failure.PREEMPTED, times=2)
    assert (run.finish(), run.keys()) == ('satisfied', [])


def test_a_base_that_is_always_preempted_loses_no_door():
    run = FailingDriver(one_door(), 'b', Failure.PREEMPTED)
    assert run.finish() == 'infeasible'
    assert set(run.keys()) == {'fail', 'gain'}


@pytest.mark.parametrize('restart', [False, True])
def test_what_is_unsupported_stays_out_until_a_gain(restart):
    run = FailingDriver(
        sketch('F camera^1', ant='a camera'), 'active', Failure.UNSUPPORTED, times=1
    )
    run.until(500)
    assert (run.keys(), run.recorder.status) == (['remove'], 'infeasible')
    if restart:
        run.kill('ant')
        run.start('ant')
    run.change('ant', Change(gain=('camera',)))
    run.until(501)
    assert run.robots['ant'].model.states['camera'] == 'active'
    assert run.finish() == 'satisfied'


def test_what_is_unsupported_stays_out_though_it_was_blocked_before():
    class Worsening(FailingDriver):
        def drive(self, robot, drive):
            self.failure = Failure.UNSUPPORTED if self.tries else Failure.BLOCKED
            super().drive(robot, drive)

    run = Worsening(one_door(), 'b')
    run.until(500)
    assert (run.keys(), run.quiet) == (['close', 'open', 'remove'], True)


def test_a_run_with_two_shut_doors_gives_up_also_after_a_restart():
    run = Shut(sketch('F z_c^1', doors='a-z a-b b-z', ant='a'), '')
    run.until(600)
    run.kill('ant')
    run.start('ant')
    run.until(601)
    run.clock.run(lambda: run.recorder.settled and run.quiet, 5000)
    assert (run.recorder.status, run.quiet) == ('infeasible', True)


@pytest.mark.parametrize('failure', [Failure.BLOCKED, Failure.UNAVAILABLE])
def test_a_restart_does_not_make_a_detected_loss_final(failure):
    run = FailingDriver(one_door(), 'b', failure, until=60)
    run.until(60)
    run.kill('ant')
    run.start('ant')
    run.until(70)
    assert run.finish() == 'satisfied'


@pytest.mark.parametrize(
    ('failure', 'order'),
    [
        (Failure.BLOCKED, Change(close=(('a', 'b'),))),
        (Failure.UNAVAILABLE, Change(fail=('motion',))),
    ],
)
def test_what_a_user_takes_out_meanwhile_is_not_put_back_even_after_a_restart(failure, order):
    run = FailingDriver(one_door(), 'b', failure, times=4)
    run.until(6)
    run.change('ant', order)
    run.kill('ant')
    run.start('ant')
    run.until(100)
    assert (len(run.tries), run.finish()) == (4, 'infeasible')


def test_a_finding_undoes_nothing_that_a_user_has_said():
    run = SteppedRun(one_door())
    run.change('ant', Change(fail=('motion',), leave=True))
    ant = run.robots['ant']
    ant.change(0, Change(gain=('motion',), join=True), cause='all is well again')
    assert ant.model.capabilities['motion'].failed
    assert not ant.model.present


SITE = sketch('F b_c^1', doors='a-b b>c a-c', ant='a camera')
HOPS = [
    Transition(name, source, target)
    for name, capability in RobotModel(SITE, 'ant').capabilities.items()
    for source, exits in capability.system.exits.items()
    for target in exits
]
LOSSES = st.one_of(
    st.sampled_from([Change(close=(tuple(door),)) for door in ('ab', 'cb', 'ac')]),
    st.sampled_from([Change(remove=(hop,)) for hop in HOPS]),
    st.sampled_from([Change(fail=('motion',)), Change(fail=('camera',)), Change(leave=True)]),
)
COSTLY = Change(add=(Transition('motion', 'a', 'a->b', 7.0),))


def abilities(model):
    own = model.capabilities.values()
    exits = [{state: dict(c.exits(state)) for state in c.system.labels} for c in own]
    return exits, [capability.failed for capability in own], model.present


def model_after(changes):
    model = RobotModel(SITE, 'ant')
    for change, detected in [(COSTLY, False), *changes]:
        model.apply(change, detected)
    return model


@given(st.lists(st.tuples(LOSSES, st.booleans()), max_size=8))
def test_putting_back_every_detected_loss_leaves_just_what_users_have_done(changes):
    model = model_after(changes)
    for loss in [loss for change, found in changes if found for loss in losses(model, change)]:
        if is_suspended(model, loss):
            model.apply(restoration(model, loss), detected=True)
    assert abilities(model) == abilities(
        model_after([change for change in changes if not change[1]])
    )
    assert model.suspension() == Change()


@given(st.lists(st.tuples(LOSSES, st.booleans()), max_size=8))
def test_history_and_suspension_rebuild_the_model(changes):
    model = model_after(changes)
    rebuilt = RobotModel(SITE, 'ant')
    rebuilt.apply(history(model))
    rebuilt.apply(model.suspension(), detected=True)
    assert (abilities(rebuilt), rebuilt.suspension()) == (abilities(model), model.suspension())
