"""Between jobs a robot winds down, and one that may still carry something is held."""

from functools import partial

import pytest

from ltlpsi_ros import plan
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.protocol.messages import HeldRobot
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.sim.team import ALLOCATOR
from support.job_runs import first, job, last, play, run, stepped, steps, work
from support.sketches import lines, moves, sketch

PARCEL = job('parcel', 'F ((a_c & push_c)^1 & F d_c^1)', no_handover=['1'])
NEXT = job('next', 'F a_c^1', 4)


def reasons(log):
    return [(line['robot'], line['reason']) for line in lines(log, 'held')]


def test_a_cancel_switches_off_what_its_job_switched_on():
    made = steps(play(work('cancel_leaves_lamp_on')).log, 'ant')
    assert made[:5] == ['uv active', 'clean running', 'clean idle', 'uv idle', 'motion a->b']


def test_the_same_job_can_be_done_twice():
    assert play(work('switch_left_on')).jobs == {'one': 'done', 'two': 'done'}


def test_a_robot_that_loses_its_binding_to_another_winds_down():
    events = [(5, 'ant', {'close': [['c', 'd']]})]
    formula = 'F ((b_c & camera)^1 & F d_c^1)'
    task = {'team': 'cheapest'}
    log = play(sketch(formula, events=events, task=task, ant='b camera 1', bee='a camera')).log
    assert [state for _, state in moves(log, 'ant', 'camera')] == ['active', 'idle']


def test_a_lasting_switch_stays_on():
    data = to_data(
        sketch(None, jobs=[job('on', 'F camera^1'), job('go', 'F b_c^1', 1)], ant='a camera')
    )
    data['capabilities']['camera']['lasting'] = True
    assert steps(play(data).log, 'ant') == ['camera active', 'motion a->b', 'motion b']


def slow_to_cancel(error=''):
    team = stepped(
        [job('work', 'F push_c^1', cancel_at=1), job('go', 'F b_c^1', 0.5)], ant='a push'
    )

    def cancel(robot, effect):
        team.later(robot, 8, partial(robot.returned, number=effect.number, error=error))

    team.cancel = cancel
    return team


def test_it_waits_for_a_cancelled_driver():
    team = slow_to_cancel()
    assert team.finish() == 'satisfied'
    assert first(team.log, 'go', 'running')['t'] > 9


def test_it_is_held_if_that_driver_never_ends():
    team = slow_to_cancel('no answer')
    assert team.finish() == 'infeasible'
    assert 'its push has not ended a cancelled move (no answer)' in last(team.log, 'go')['reason']


@pytest.mark.parametrize(
    'formula', ['F b_c^1 & G camera^1', 'F b_c^1 & G ((camera | beep) & !beep)^1']
)
def test_a_task_switches_on_what_it_needs_from_its_first_moment(formula):
    scenario = sketch(formula, ant='a camera beep')
    before, switch, team = lines(play(scenario).log, 'step')[:3]
    assert (before['assignment'], before['states']['ant']['camera']) == ({}, 'idle')
    assert switch['states'] == {'ant': {'camera': 'active'}}
    assert team['assignment'] == {'ant': ['1']}
    assert plan(scenario).to_dict()['behaviours']['ant']['switches'] == ['camera']


def test_nothing_is_switched_on_beforehand_that_can_wait():
    log = play(sketch('F b_c^1 & G (b_c -> camera)^1', ant='a camera')).log
    assert lines(log, 'step')[0]['assignment'] == {'ant': ['1']}


def test_jobs_that_need_a_switch_on_and_off_follow_each_other():
    jobs = [
        job(f'job{i}', f'F {p}_c^1 & G ({"!" * (i % 2)}camera)^1') for i, p in enumerate('bcda')
    ]
    assert run(jobs, ant='a camera').status == 'satisfied'


@pytest.mark.parametrize('moment', [0.02, 0.03, 0.05, 0.125, 0.127, 0.13])
def test_a_restart_as_the_job_begins_does_not_switch_it_off(moment):
    team = stepped([job('lit', 'F (c_c^1 & c_c^2) & G camera^1')], ant='a camera', bee='c')
    team.until(moment)
    team.kill('ant')
    team.start('ant')
    assert team.finish() == 'satisfied'


def test_a_load_stays_on_a_held_robot_until_a_person_has_taken_it():
    result = play(work('cancel_with_load'))
    assert result.jobs == {'morphine': 'cancelled', 'blood': 'queued'}
    assert 'ant is held: it left job morphine with its tray full' in result.log[-1]['reason']
    assert 'tray unloading' not in steps(result.log, 'ant')

    resume = {'at': 30, 'robot': 'ant', 'resume': True}
    result = play(work('cancel_with_load', events=[resume]))
    assert result.jobs['blood'] == 'queued'
    assert '`resume` with `position: {tray: empty}`' in reasons(result.log)[-1][1]

    result = play(work('cancel_with_load', events=[resume | {'position': {'tray': 'empty'}}]))
    assert (result.jobs['blood'], reasons(result.log)[-1]) == ('done', ('ant', ''))


def test_a_held_robot_does_not_open_its_gripper():
    data = work('cancel_with_load', events=[{'at': 30, 'robot': 'ant', 'resume': True}])
    data['capabilities']['tray']['transitions'].append({'source': 'full', 'target': 'empty'})
    result = play(data)
    assert next(t for t, state in moves(result.log, 'ant', 'tray') if state == 'empty') >= 30
    assert result.jobs['blood'] == 'done'


def test_a_job_that_is_done_with_a_full_tray_names_the_step():
    data = work(
        'cancel_with_load', jobs=[job('load', 'F loaded^1'), job('unload', 'F unload^1', 9)]
    )
    assert 'give tray `lasting: true`' in play(data).log[-1]['reason']
    data['capabilities']['tray']['lasting'] = True
    result = play(data)
    assert (result.status, steps(result.log, 'ant').count('tray loading')) == ('satisfied', 1)


@pytest.mark.parametrize(
    ('keys', 'held'),
    [
        ({'cancel_at': 3}, True),
        ({'cancel_at': 1}, False),
        ({'cancel_at': 3, 'no_handover': []}, False),
        ({}, False),
    ],
)
def test_only_a_completed_action_of_an_unfinished_job_holds_its_carrier(keys, held):
    result = run([PARCEL | keys, NEXT], ant='a push')
    assert result.jobs['next'] == ('queued' if held else 'done')
    assert bool(reasons(result.log)) == held


def test_a_carrier_that_is_replaced_is_held_when_it_is_back():
    events = [(3, 'ant', {'leave': True}), (40, 'ant', {'join': True})]
    result = run(
        [PARCEL, job('look', 'F camera^1', 41)], events=events, ant='a push camera', bee='b push'
    )
    assert result.jobs == {'parcel': 'done', 'look': 'queued'}
    assert [robot for robot, _ in reasons(result.log)] == ['ant']


def test_a_held_robot_gives_way():
    jobs = [PARCEL | {'cancel_at': 3}, job('through', 'F (a_c & camera)^1', 10)]
    result = run(jobs, doors='a-b b-c c-d b-e', capacity=1, ant='a push', bee='d camera')
    assert result.jobs['through'] == 'done'
    assert any(x['activity'] == 'giving way' and 'held' in x for x in lines(result.log, 'intent'))


def test_a_hold_outlasts_the_restart_of_every_node():
    team = stepped([PARCEL | {'cancel_at': 5}, NEXT], ant='a push')
    for moment in (3, 10):
        team.until(moment)
        for node in ('ant', ALLOCATOR):
            team.kill(node)
            team.start(node)
    team.until(30)
    assert team.allocator.held == (HeldRobot('ant', 'parcel', reasons(team.log)[0][1]),)
    assert team.allocator.jobs.get('next').state == 'queued'
    team.change('ant', Change(resume=True))
    assert team.finish() == 'satisfied'


def test_a_resume_that_overtakes_the_decision_counts():
    team = stepped([PARCEL | {'cancel_at': 3}, NEXT], ant='a push')
    team.until(2.5)
    team.clock.run(lambda: team.robots['ant'].executive.commitments.proposal is not None, 5)
    team.change('ant', Change(resume=True))
    assert team.finish() == 'satisfied'


def test_a_driver_that_fails_once_to_switch_off_holds_nobody():
    team = stepped([job('look', 'F camera^1'), job('go', 'F b_c^1', 1)], ant='a camera')
    failures = ['jam']
    drive = team.drive

    def failing(robot, effect):
        if effect.target == 'idle' and failures:
            team.later(
                robot, 0, partial(robot.finished, number=effect.number, error=failures.pop())
            )
        else:
            drive(robot, effect)

    team.drive = failing
    assert team.finish() == 'satisfied'
    assert (failures, reasons(team.log)) == ([], [])
    assert steps(team.log, 'ant')[:3] == ['camera active', 'camera idle', 'motion a->b']
