"""Which job gets robots and when, beside the task too, on the simulated clock."""

import pytest

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.model.job import Cue, Job
from ltlpsi_ros.protocol.allocator.dispatcher import WINDOW
from ltlpsi_ros.protocol.effects import Call
from ltlpsi_ros.protocol.messages import Query
from support.inspection import inspect
from support.job_runs import allocators_effects, first, history, job, last, run, starts, stepped
from support.sketches import lines, moves, sketch

THERE_AND_BACK = 'F (b_c^1 & F a_c^1)'
TANGLE = 'F b_c^1 & F c_c^1 & F d_c^1 & F G a_c^1 & G F push_c^2 & G F a_c^2'


def test_jobs_that_come_together_are_matched_together():
    """Served in turn, `middle` would take bee, and ant would have the whole way to go."""
    log = run([job('middle', 'F c_c^1', 1), job('far', 'F d_c^1', 1)], ant='a', bee='d').log
    assert first(log, 'middle', 'running')['assignment'] == {'ant': ['1']}
    assert first(log, 'far', 'running')['assignment'] == {'bee': ['1']}


def test_of_jobs_that_begin_equally_near_those_go_first_whose_other_robots_are_near():
    places = {'first': 'ab', 'far1': 'ad', 'far2': 'bd', 'near1': 'ab', 'near2': 'ba'}
    jobs = [
        job(name, f'F ({x}_c^1 & {y}_c^2)', 0 if name == 'first' else 1)
        for name, (x, y) in places.items()
    ]
    assert starts(run(jobs, ant='b', bee='c').log)[1] in ('near1', 'near2')


def test_the_higher_priority_is_staffed_first():
    jobs = [job(f'job{p}', THERE_AND_BACK, 1, priority=p) for p in (0, 2, -1, 1)]
    assert starts(run(jobs, ant='a').log) == ['job2', 'job1', 'job0', 'job-1']


def test_so_it_is_when_a_robot_recovers():
    jobs = [job('low', THERE_AND_BACK, 2), job('rush', THERE_AND_BACK, 5, priority=5)]
    events = [(1, 'ant', {'fail': ['motion']}), (10, 'ant', {'gain': ['motion']})]
    assert starts(run(jobs, events=events, ant='a').log) == ['rush', 'low']


def test_and_when_the_task_lets_go():
    jobs = [job('low', THERE_AND_BACK, 1), job('rush', THERE_AND_BACK, 2, priority=5)]
    assert starts(run(jobs, 'F b_c^1', ant='a').log) == ['rush', 'low']


@pytest.mark.parametrize(
    'late',
    [
        job('late', 'F d_c^1', 1),
        job('late', THERE_AND_BACK, 1, priority=-1),
        job('late', 'F c_c^1', 1, min_robots={'1': 3}),
        job('late', 'F c_c^1 & F c_c^2 & F c_c^3', 1, distinct='all'),
    ],
    ids=['far', 'low priority', 'three robots', 'three bindings'],
)
def test_no_job_starves_in_an_endless_flow(late):
    flow = [job(f'job{i}', THERE_AND_BACK, i / 3 if i < 9 else 2 * i - 12) for i in range(90)]
    log = run([*flow, late], ant='a', bee='a', cat='a').log
    assert starts(log).index('late') < 40


def test_no_robot_is_kept_for_a_job_that_waits_for_a_patrol():
    patrol = job('patrol', 'G F a_c^1 & G F b_c^1', cancel_at=400)
    flow = [job(f'job{i}', THERE_AND_BACK, 2 + 8 * i) for i in range(30)]
    pair = job('pair', 'F c_c^1', 1, min_robots={'1': 2}, priority=1)
    log = run([patrol, pair, *flow], ant='a', bee='a').log
    assert starts(log)[-1] == 'pair'
    assert last(log, 'job29')['t'] < 400 < last(log, 'pair')['t']


def test_a_job_that_waits_for_a_patrol_keeps_no_other_from_its_turn():
    patrol = job('patrol', 'G F (x_c & camera)^1 & G F y_c^1', priority=2, cancel_at=500)
    flow = [job(f'job{i}', THERE_AND_BACK, 4 * i, priority=1) for i in range(60)]
    jobs = [patrol, job('look', 'F camera^1', 1), job('low', 'F b_c^1', 3), *flow]
    assert starts(run(jobs, doors='a-b x-y', ant='a', bee='x camera').log).index('low') < 30


@pytest.mark.parametrize('others', [[], [job('never', 'F camera^1', priority=9)]])
def test_robots_are_kept_for_a_higher_priority(others):
    flow = [job(f'job{i}', THERE_AND_BACK, 2 * i) for i in range(20)]
    pair = job('pair', 'F c_c^1', 5, min_robots={'1': 2}, priority=5)
    assert starts(run([*flow, pair, *others], ant='a', bee='a').log).index('pair') == 2


def test_a_job_takes_other_robots_than_it_wanted_if_those_come_first():
    long = job('long', 'F (d_c^1 & F (a_c^1 & F (d_c^1 & F a_c^1)))')
    pair = job('pair', 'F a_c^1', 2, min_robots={'1': 2}, priority=5)
    jobs = [long, job('short', 'F d_c^1', 0.5), pair, job('low', 'F camera^1', 2)]
    log = run(jobs, ant='a', bee='a', cat='a').log
    assert first(log, 'pair', 'running')['t'] < last(log, 'long')['t']


def test_a_lower_priority_does_not_take_the_one_robot_that_a_higher_can_use():
    """Bids overlook what is to be avoided, so ant has the better one."""
    jobs = [job('high', 'F d_c^1 & G (!c_c)^1', priority=9), job('low', 'G F a_c^1 & G F e_c^1')]
    result = run(jobs, doors='b-c c-d d-e e-f f-a', ant='b', bee='a')
    assert result.jobs['high'] == 'done'


def test_a_task_that_holds_gets_robots_as_they_come_free():
    flow = [job(f'job{i}', THERE_AND_BACK, 3 * i) for i in range(30)]
    events = [(5, robot, {'leave': True}) for robot in ('ant', 'bee')]
    task = {'team': 'cheapest', 'min_robots': {'1': 2}}
    robots = {'ant': 'b', 'bee': 'b', 'cat': 'a', 'dog': 'a'}
    log = run(flow, 'F d_c^1', task=task, events=events, **robots).log
    teams = [line for line in lines(log, 'step') if line.get('assignment', {}).get('cat')]
    assert teams[0]['t'] < first(log, 'job4', 'running')['t']


def test_a_blocked_job_gives_way_to_the_task():
    events = [(3, 'bee', {'fail': ['beep']}), (5, 'ant', {'fail': ['camera']})]
    robots = {'ant': 'b camera', 'bee': 'a camera beep'}
    jobs = [job('call', 'F (d_c & beep)^1')]
    task = {'team': 'cheapest'}
    result = run(jobs, 'F (d_c & camera)^1', task=task, events=events, **robots)
    assert history(result.log, 'call') == ['queued', 'running', 'blocked', 'queued']
    assert moves(result.log, 'bee', 'camera')[-1][1] == 'active'


def test_jobs_that_nobody_can_do_hold_up_no_other():
    hopeless = [job(f'scan{i}', 'F camera^1', priority=1) for i in range(3 * WINDOW)]
    result = run([*hopeless, job('easy', 'F b_c^1')], ant='a')
    assert result.status == 'infeasible'
    assert last(result.log, 'easy')['t'] == pytest.approx(4, abs=0.1)
    assert 'ant has no camera' in last(result.log, f'scan{3 * WINDOW - 1}')['reason']


def test_a_job_is_tried_again_when_its_robots_have_left_a_place_that_it_forbids_one_by_one():
    both = job('both', '(G !a_c & F camera)^1 & (G !a_c & F beep)^2')
    errands = [job('look', 'F (b_c & camera)^1', 1), job('call', 'F (d_c & beep)^1', 1)]
    errands.append(job('again', 'F (d_c & camera)^1', 10))  # ant is busy when bee comes free
    result = run([both, *errands], ant='a camera', bee='a beep')
    assert result.status == 'satisfied'
    assert first(result.log, 'both', 'running')['t'] > last(result.log, 'again')['t']


def test_a_queued_jobs_reason_names_only_the_group_that_nobody_can_do():
    reason = last(run([job('two', 'F b_c^1 & F camera^2')], ant='a').log, 'two')['reason']
    assert 'ant has no camera' in reason
    assert 'binding 1' not in reason


def test_a_long_search_holds_up_no_other_job():
    """Each question takes a round trip, and the one robot is free for other work meanwhile."""
    tangle = job('slow', TANGLE, 1, priority=1)
    scenario = sketch(
        None, jobs=[tangle, job('easy', 'F b_c^1', 2)], doors='a>b b-c c-d', ant='a push'
    )
    log = simulate(scenario, delay=0.1).log
    verdict = last(log, 'slow')
    assert 'no team' in verdict['reason']
    assert first(log, 'easy', 'running')['t'] < verdict['t']


def test_a_long_search_asks_nothing_while_another_job_gets_its_team():
    """On nodes, each of its steps would hold up a round trip of the other."""
    team = stepped([job('slow', TANGLE)], doors='a>b b-c c-d', ant='a push')
    effects = allocators_effects(team)

    def asked():
        requests = (effect.request for effect in effects if isinstance(effect, Call))
        return max((r.number for r in requests if isinstance(r, Query) and r.job), default=0)

    team.clock.run(lambda: asked() >= 20, 10)
    team.cue(Cue(0, Job('easy', 'F b_c^1'), False))
    team.clock.run(lambda: 'running' in history(team.log, 'easy'), 10)
    assert asked() == 20
    team.finish()
    assert asked() > 20


def test_the_task_keeps_its_robots_until_a_job_needs_them():
    result = simulate('warehouse', jobs=[job('fetch', 'F hall_c^1', 1)])
    inspect(load_scenario('warehouse'), result.log)
    assert (result.status, result.jobs) == ('satisfied', {'fetch': 'done'})
    assert result.outcomes == ['stored', 'replanned', 'reallocated']
    alone = simulate('warehouse').log[-1]['t']
    assert first(result.log, 'fetch', 'running')['t'] == pytest.approx(alone, abs=0.1)


def test_a_met_task_keeps_its_robots_from_a_job_that_they_could_not_do():
    result = run([job('scan', 'F camera^1', 9)], 'F b_c^1', ant='a')
    assert (result.status, result.assignment) == ('infeasible', {'ant': {'1'}})


def test_a_violated_task_does_not_let_go():
    events = [(5, 'ant', {'fail': ['camera']}), (6, 'ant', {'gain': ['camera']})]
    formula = 'F d_c^1 & G (c_c^1 -> camera^1)'
    result = run([job('next', 'F a_c^1', 1)], formula, events=events, ant='b camera')
    assert (result.status, result.jobs) == ('violated', {'next': 'queued'})


def test_a_task_without_a_team_gets_the_robot_that_a_job_leaves():
    events = [(2, 'ant', {'gain': ['camera']})]
    result = run([job('walk', 'F b_c^1')], 'F (c_c & camera)^1', events=events, ant='a')
    assert (result.status, result.assignment) == ('satisfied', {'ant': {'1'}})


def test_a_task_without_a_team_is_tried_again_when_a_job_has_moved_a_robot():
    result = run([job('walk', 'F b_c^1', 1)], '(G !a_c & F d_c)^1', ant='a')
    assert (result.status, result.assignment) == ('satisfied', {'ant': {'1'}})
