"""A job from its start to its end, through faults, on the simulated clock."""

import pytest

from ltlpsi_ros import load_scenario, simulate
from support import SCENARIOS
from support.inspection import inspect
from support.job_runs import first, history, job, last, run
from support.sketches import lines, moves


def test_orders_come_and_go():
    scenario = load_scenario(SCENARIOS / 'orders.yaml')
    result = simulate(scenario)
    inspect(scenario, result.log)
    assert result.status == 'satisfied'
    assert result.jobs == dict.fromkeys(result.jobs, 'done') | {'rounds': 'cancelled'}
    assert first(result.log, 'survey', 'running')['t'] > 50
    reasons = [x.get('reason') for x in lines(result.log, 'job') if x['job'] == 'survey']
    assert 'cat has no scan' in reasons[1]


@pytest.mark.parametrize('goal', ['c_c', '(b_c | c_c)'])
def test_a_job_that_can_come_to_rest_is_not_run_as_a_patrol(goal):
    formula = f'F d_c^1 & G (b_c^1 -> F d_c^1) & G F {goal}^1'
    assert run([job('rest', formula)], ant='b').status == 'satisfied'


def test_a_goal_in_which_a_robot_may_not_wait_is_met_in_passing():
    events = [(1, 'ant', {'remove': [{'capability': 'motion', 'source': 'c', 'target': 'c'}]})]
    assert run([job('pass', 'F c_c^1', 2)], events=events, ant='a').jobs == {'pass': 'done'}


def test_a_fault_is_repaired_within_its_job_while_the_others_move():
    jobs = [job('look', 'F (d_c & camera)^1'), job('walk', 'F d_c^1', 1)]
    events = [(2, 'ant', {'fail': ['camera']})]
    result = run(jobs, events=events, ant='b camera', bee='b', cat='a camera')
    (response,) = lines(result.log, 'response')
    assert (response['outcome'], response['reassigned']) == ('reallocated', ['ant', 'cat'])
    assert history(result.log, 'look') == ['queued', 'running', 'done']
    times = [t for t, _ in moves(result.log, 'bee')]
    assert times[-1] - times[0] == pytest.approx(8)


def test_a_new_carrier_picks_up_again():
    parcel = job('parcel', 'F ((b_c & push_c)^1 & F d_c^1)', no_handover=['1'])
    log = run([parcel], events=[(7, 'ant', {'leave': True})], ant='b push', bee='d push').log
    assert [state for _, state in moves(log, 'bee') if '>' not in state] == list('cbcd')
    assert last(log, 'parcel')['state'] == 'done'


def test_a_blocked_job_goes_on_when_a_robot_comes_free():
    jobs = [job('look', 'F (d_c & camera)^1'), job('other', 'F (a_c & beep)^1')]
    events = [(2, 'ant', {'fail': ['camera']})]
    log = run(jobs, events=events, ant='b camera', bee='c camera beep').log
    assert history(log, 'look') == ['queued', 'running', 'blocked', 'running', 'done']
    assert 'waiting for bee' in first(log, 'look', 'blocked')['reason']


@pytest.mark.parametrize(
    ('carried', 'fails_at', 'look', 'other'),
    [([], 10, 'queued', 'done'), (['1'], 2, 'queued', 'done'), (['1'], 10, 'blocked', 'queued')],
)
def test_a_blocked_job_gives_way_unless_it_carries(carried, fails_at, look, other):
    formula = 'F (d_c^1 & F (b_c & camera)^1)'
    jobs = [job('look', formula, no_handover=carried), job('other', 'F a_c^1', 11)]
    result = run(jobs, events=[(fails_at, 'ant', {'fail': ['camera']})], ant='b camera')
    assert result.jobs == {'look': look, 'other': other}
    assert result.status == 'infeasible'


def test_of_two_blocked_jobs_that_need_each_other_one_goes_back():
    jobs = [job('look', 'F (d_c & camera)^1'), job('call', 'F (a_c & beep)^1')]
    events = [(1, 'ant', {'fail': ['camera']}), (1, 'bee', {'fail': ['beep']})]
    result = run(jobs, events=events, ant='c camera beep', bee='b camera beep')
    assert result.status == 'satisfied'
    assert sorted(history(result.log, name).count('queued') for name in result.jobs) == [1, 2]


def test_a_violated_job_ends_and_frees_its_robots():
    guard = job('guard', 'F (d_c & beep)^1 & G (c_c^1 -> camera^2)', distinct='all')
    jobs = [guard, job('next', 'F (a_c & beep)^1', 1)]
    result = run(jobs, events=[(5, 'bee', {'fail': ['camera']})], ant='b beep', bee='a camera')
    assert (result.status, result.jobs) == ('violated', {'guard': 'violated', 'next': 'done'})
