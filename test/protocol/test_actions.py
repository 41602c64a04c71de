"""An action belongs to its place and its job, and one that fails earns nothing."""

from itertools import pairwise

import pytest

from ltlpsi_ros import load_scenario, plan
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import Cue
from ltlpsi_ros.monitor.recorder import Recorder
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.sim.team import ALLOCATOR
from support.inspection import Unsound, inspect
from support.job_runs import completed, first, history, job, play, run, stepped, steps, work
from support.sketches import lines, moves, sketch
from support.stepped_run import SteppedRun

TAKES_IT_ALONG = 'F (c_c & push_c)^1 & G (push -> a_c)^1'


def test_two_places_take_two_scans():
    assert completed(play(work('scan_two_places')).log, 'ant', 'scan') == ['b', 'c']


@pytest.mark.parametrize('second', ['b', 'c'])
def test_the_result_of_one_job_does_not_count_for_the_next(second):
    jobs = [job('one', 'F (b_c & scan_c)^1'), job('two', f'F ({second}_c & scan_c)^1')]
    result = play(work('stale_action', jobs=jobs))
    assert sorted(completed(result.log, 'ant', 'scan')) == ['b', second]
    assert result.status == 'satisfied'


def test_a_robot_that_is_moved_by_hand_loses_its_result():
    events = [(3, 'ant', {'position': {'motion': 'b'}})]
    formula = 'F (((a_c | b_c) & push_c)^1 & d_c^2)'
    result = play(sketch(formula, events=events, task={'distinct': 'all'}, ant='a push', bee='a'))
    assert completed(result.log, 'ant', 'push') == ['a', 'a']  # the second is in b, with no step
    assert result.status == 'satisfied'


@pytest.mark.parametrize('capacity', [None, 1])
def test_an_action_that_the_task_does_not_mention_is_put_back_before_setting_off(capacity):
    events = [(0.001, 'ant', {'position': {'push': 'done'}})]
    log = play(sketch('F c_c^1', events=events, capacity=capacity, ant='a push')).log
    assert steps(log, 'ant')[:2] == ['push idle', 'motion a->b']


def test_a_forced_exit_leaves_the_result_behind():
    stay = {'remove': [{'capability': 'motion', 'source': 'a', 'target': 'a'}]}
    log = play(sketch('F push_c^1', events=[(3, 'ant', stay)], ant='a push')).log
    assert steps(log, 'ant')[:4] == ['push running', 'push done', 'push idle', 'motion a->b']


def test_a_formula_that_takes_a_result_along_is_told_the_step():
    data = to_data(sketch(TAKES_IT_ALONG, ant='a push'))
    assert 'push stays where it was done unless it has `lasting: true`' in plan(data).reason
    data['capabilities']['push']['lasting'] = True
    result = play(data)
    assert (result.status, completed(result.log, 'ant', 'push')) == ('satisfied', ['a'])


def test_a_pick_that_fails_is_made_by_another_robot():
    result = play(work('failed_pick'))
    assert result.jobs == {'bolts': 'done'}
    assert [completed(result.log, 'bee', action) for action in ('pick', 'drop')] == [
        ['shelf'],
        ['bench'],
    ]
    assert not lines(result.log, 'held')


@pytest.mark.parametrize(
    'formula',
    [
        'F (a_c & push)^1',
        'F ((a_c & push)^1 & F b_c^1)',
        '(!camera)^1 U (a_c & push)^1',
        '(!push)^1 U (a_c & push)^1',
        'G (a_c^1 -> F push^1) & F b_c^1',
        'F (push & !camera)^1 & F G b_c^1',
    ],
)
@pytest.mark.parametrize('as_job', [False, True])
@pytest.mark.parametrize('mended', [False, True])
def test_an_action_that_fails_earns_nothing(formula, as_job, mended):
    events = [(1, 'ant', {'fail': ['push']}), *([(9, 'ant', {'gain': ['push']})] if mended else [])]
    jobs = [job('work', formula)] if as_job else None
    result = run(jobs, None if as_job else formula, events=events, ant='a push camera')
    assert result.status == ('satisfied' if mended else 'infeasible')
    assert steps(result.log, 'ant').count('push done') == int(mended)


def test_what_is_to_be_kept_is_judged_with_the_failed_action():
    """After a push has begun, there is none until the robot has been in b."""
    formula = 'F (a_c & push)^1 & G (push^1 -> push^1 U (!(push^1) & !(push^1) U b_c^1))'
    events = [(1, 'ant', {'fail': ['push']}), (1.5, 'ant', {'gain': ['push']})]
    result = play(sketch(formula, events=events, ant='a push'))
    made = steps(result.log, 'ant')
    assert result.status == 'satisfied'
    assert made.index('motion b') < made.index('push done')
    assert completed(result.log, 'ant', 'push') == ['a']


def test_the_monitor_does_not_count_a_failed_action_either():
    scenario = sketch('F push^1', events=[(1, 'ant', {'fail': ['push']})], ant='a push')
    log = play(scenario).log
    until_the_failure = log[: log.index(lines(log, 'change')[0]) + 1]
    assert not Recorder(scenario, until_the_failure)._checker.met
    answer = {'type': 'response', 't': 1, 'robot': 'ant', 'outcome': 'stored'}
    with pytest.raises(Unsound, match='not met'):
        inspect(scenario, [*until_the_failure, answer, {'type': 'end', 'status': 'satisfied'}])


def test_a_change_that_is_no_reason_to_stop_does_not_abort_the_action():
    events = [(1, 'ant', {'close': [['a', 'b']]})]
    formula = 'F ((a_c & push)^1 & F c_c^1)'
    result = play(sketch(formula, 'a-b b-c a-d d-e e-c', events=events, ant='a push'))
    assert result.outcomes == ['replanned']
    assert steps(result.log, 'ant')[:3] == ['push running', 'push done', 'push idle']


@pytest.mark.parametrize('victim', [ALLOCATOR, 'bee'])
def test_a_round_neither_aborts_nor_repeats_a_long_action(victim):
    data = to_data(sketch('F (push^1 & a_c^2)', task={'distinct': 'all'}, ant='a push', bee='a'))
    data['capabilities']['push']['duration'] = 30
    team = SteppedRun(load_scenario(data))
    team.until(2)
    team.kill(victim)
    team.start(victim)
    assert team.finish() == 'satisfied'
    assert steps(team.log, 'ant') == ['push running', 'push done']


def test_a_cancel_does_not_wait_for_the_end_of_an_action():
    result = run([job('long', 'F push^1', cancel_at=1)], ant='a push')
    assert steps(result.log, 'ant') == ['push running', 'push idle']


def test_a_restart_in_mid_action_earns_nothing():
    team = stepped([job('work', 'F ((a_c & push)^1 & F b_c^1)')], ant='a push')
    team.until(1)
    team.kill('ant')
    team.start('ant')
    assert team.finish() == 'satisfied'
    assert completed(team.log, 'ant', 'push') == ['a']


def test_work_that_was_done_out_of_hearing_is_not_done_again():
    parcel = job('parcel', 'F ((a_c & push_c)^1 & F c_c^1)', no_handover=['1'])
    team = stepped([parcel], ant='a push', bee='d')
    team.until(1)
    team.isolate('ant')
    team.until(15)
    assert history(team.log, 'parcel')[-1] == 'blocked'
    team.network.cuts = set()
    team.until(20)
    assert team.finish() == 'satisfied'
    assert completed(team.log, 'ant', 'push') == ['a']


@pytest.mark.parametrize(('goal', 'capability'), [('push_c', 'push'), ('beep', 'beep')])
def test_a_robot_drives_ahead_but_acts_only_in_its_turn(goal, capability):
    formula = f'F (d_c^1 & F (b_c & {goal})^2)'
    site = sketch(formula, task={'distinct': 'all'}, ant='a', bee='a push beep')
    log = play(site).log
    arrival = moves(log, 'ant')[-1][0]
    assert moves(log, 'bee')[-1][0] < arrival <= moves(log, 'bee', capability)[0][0]


@pytest.mark.parametrize('fails_at', [10, 19], ids=['on the way', 'while it unloads'])
def test_a_tray_that_fails_has_delivered_nothing(fails_at):
    data = work('cancel_with_load', events=[{'at': fails_at, 'robot': 'ant', 'fail': ['tray']}])
    data['jobs'] = [data['jobs'][0]]
    del data['jobs'][0]['cancel_at']
    assert play(data).jobs == {'morphine': 'blocked'}
    data['events'].append({'at': 30, 'robot': 'ant', 'gain': ['tray']})
    result = play(data)
    assert result.jobs == {'morphine': 'done'}
    assert steps(result.log, 'ant').count('tray full') == 2


@pytest.mark.parametrize(
    'formula', ['G a_c^1', 'F G b_c^1', 'G F b_c^1', '(G !c_c)^1', 'G camera^1']
)
def test_a_standing_job_keeps_its_robot_until_it_is_cancelled(formula):
    jobs = [job('stand', formula), job('errand', 'F c_c^1', 10)]
    result = run(jobs, ant='a camera')
    assert (result.status, result.jobs) == ('running', {'stand': 'running', 'errand': 'queued'})
    assert 'kept by job stand until that is cancelled' in lines(result.log, 'job')[-1]['reason']
    jobs[0]['cancel_at'] = 20
    result = run(jobs, ant='a camera')
    assert result.jobs == {'stand': 'cancelled', 'errand': 'done'}
    assert first(result.log, 'errand', 'running')['t'] > 20


def test_a_standing_job_at_rest_can_still_be_violated():
    result = run(
        [job('film', 'G camera^1')], events=[(5, 'ant', {'fail': ['camera']})], ant='a camera'
    )
    assert result.jobs == {'film': 'violated'}


def test_a_standing_task_never_lets_its_robots_go():
    result = play(work('standing_task'))
    assert result.jobs == {'meds': 'queued'}
    assert 'kept by the task, which never ends' in result.log[-1]['reason']
    assert play(work('standing_task', jobs=[])).status == 'satisfied'


def test_a_completed_action_outlasts_a_restart():
    team = stepped([], ant='a push', bee='d')
    (both,) = sketch(None, jobs=[job('both', 'F ((a_c & push_c)^1 & b_c^2)')], ant='a push').jobs
    team.cue(Cue(0, both.job, False))
    team.until(3)
    team.kill('ant')
    team.change('ant', Change(close=(('c', 'd'),)))
    team.start('ant')
    assert team.finish() == 'satisfied'
    assert completed(team.log, 'ant', 'push') == ['a']


PUMP = {
    'kind': 'graph',
    'states': {
        'idle': {},
        'open': {'duration': 1},
        'prime': {'duration': 8},
        'dose': {'labels': ['dose'], 'duration': 1},
    },
    'transitions': [
        {'source': a, 'target': b} for a, b in pairwise(['idle', 'open', 'prime', 'dose', 'idle'])
    ],
}


def with_graph(scenario, name, graph):
    data = to_data(scenario)
    data['capabilities'][name] = graph
    data['robots']['ant']['capabilities'].append(name)
    return data


@pytest.mark.parametrize('moment', [0.5, 2])
@pytest.mark.parametrize('mishap', ['a door closes', 'bee', ALLOCATOR])
def test_a_chain_of_states_is_not_gone_through_twice(moment, mishap):
    site = sketch('F (a_c^1 & F c_c^1)', 'a-b b-c a-d d-e e-c', ant='a', bee='a')
    data = with_graph(site, 'pump', PUMP)
    data['task']['formula'] = 'F ((a_c & dose)^1 & F (c_c^1 & a_c^2))'
    team = SteppedRun(load_scenario(data))
    team.until(moment)
    if mishap == 'a door closes':
        team.change('ant', Change(close=(('a', 'b'),)))
    else:
        team.kill(mishap)
        team.start(mishap)
    assert team.finish() == 'satisfied'
    assert steps(team.log, 'ant').count('pump dose') == 1


@pytest.mark.parametrize(('no_handover', 'lasting'), [([], False), (['c'], True)])
def test_no_kind_of_tray_unloads_by_failing(no_handover, lasting):
    data = work('cancel_with_load', events=[{'at': 19, 'robot': 'ant', 'fail': ['tray']}])
    data['capabilities']['tray']['lasting'] = lasting
    data['jobs'] = [job('morphine', data['jobs'][0]['formula'], no_handover=no_handover)]
    assert play(data).jobs == {'morphine': 'blocked'}


def test_a_helper_that_was_silent_does_not_bring_back_a_lost_load():
    formula = 'F ((a_c & load)^1 & F ((c_c & empty)^1 & d_c^2)) & G (unload -> c_c)^1'
    tray = work('cancel_with_load')['capabilities']['tray']
    data = with_graph(sketch('F a_c^1 & F a_c^2', ant='a', bee='a'), 'tray', tray)
    data['task'] |= {'formula': formula, 'distinct': 'all', 'no_handover': ['1']}
    team = SteppedRun(load_scenario(data))
    team.until(4)
    team.isolate('bee')
    team.until(15)
    team.change('ant', Change(fail=('tray',)))
    team.change('ant', Change(gain=('tray',)))
    team.until(25)
    team.network.cuts = set()
    team.until(30)
    assert team.finish() == 'satisfied'
    assert steps(team.log, 'ant').count('tray unloading') == 1


def test_a_robot_that_joins_where_it_stood_keeps_its_result():
    events = [(3, 'ant', {'leave': True}), (4, 'ant', {'join': True, 'position': {'motion': 'a'}})]
    site = sketch('F ((a_c & push_c)^1 & d_c^2)', events=events, ant='a push', bee='a')
    assert completed(play(site).log, 'ant', 'push') == ['a']


def test_a_result_that_is_reported_on_the_way_does_not_go_along():
    events = [(1, 'ant', {'position': {'push': 'done'}})]
    log = play(sketch('F (b_c & push_c)^1', events=events, ant='a push')).log
    assert steps(log, 'ant')[:3] == ['motion a->b', 'motion a', 'push idle']
    assert completed(log, 'ant', 'push') == ['b']


def test_a_carrier_gives_up_its_pick_at_most_once_and_no_resume_starts_it_all_again():
    """Neither can get past the other, so their goals cannot be met together."""
    formula = 'F ((c_c & push_c)^1 & d_c^2 & F f_c^1)'
    parcel = job('parcel', formula, no_handover=['1'], team='cheapest', distinct='all')
    events = [(at, 'all', {'resume': True}) for at in range(50, 400, 50)]
    site = {'doors': 'a-b b-c c-d d-e e-f f-g', 'capacity': 1, 'events': events}
    log = run([parcel], ant='e push', bee='d', **site).log
    assert (completed(log, 'ant', 'push'), log[-1]['status']) == (['c', 'c'], 'infeasible')


def test_a_chain_is_aborted_when_a_fault_makes_its_rest_break_the_task():
    data = with_graph(sketch('F camera^1', ant='a camera'), 'pump', PUMP)
    data['task']['formula'] = 'F dose^1 & G (dose -> camera)^1'
    data['events'] = [{'at': 0.5, 'robot': 'ant', 'fail': ['camera']}]
    result = play(data)
    assert (result.status, steps(result.log, 'ant')[-1]) == ('infeasible', 'pump idle')


def test_a_reallocation_does_not_go_back_to_before_a_completed_action():
    formula = 'F push^1 & G (push^1 -> camera^2)'
    task = {'distinct': 'all', 'team': 'cheapest'}
    robots = {'ant': 'a push 1', 'bee': 'a camera 2', 'cat': 'a camera'}
    log = play(sketch(formula, events=[(5, 'bee', {'fail': ['camera']})], task=task, **robots)).log
    assert completed(log, 'ant', 'push') == ['a']
