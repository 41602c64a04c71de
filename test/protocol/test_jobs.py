"""The life of jobs, and who gets robots, on the simulated clock."""

from dataclasses import replace

import pytest

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.model.job import Cue, Job, script
from ltlpsi_ros.protocol.allocator import queue
from ltlpsi_ros.protocol.allocator.dispatcher import WINDOW
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.allocator.queue import JobQueue, Refused
from ltlpsi_ros.protocol.effects import Call, ForgetJobs, StoredJob
from ltlpsi_ros.protocol.messages import JobStatus, Query
from ltlpsi_ros.sim.team import ALLOCATOR
from support import SCENARIOS
from support.inspection import inspect
from support.sketches import lines, moves, sketch
from support.stepped_run import SteppedRun

THERE_AND_BACK = 'F (b_c^1 & F a_c^1)'
TANGLE = 'F b_c^1 & F c_c^1 & F d_c^1 & F G a_c^1 & G F push_c^2 & G F a_c^2'


def job(name, formula, at=0, **keys):
    return {'name': name, 'formula': formula, 'at': at, **keys}


def run(jobs, formula=None, until=None, **site):
    scenario = sketch(formula, jobs=jobs, **site)
    result = simulate(scenario, until=until)
    inspect(scenario, result.log)
    return result


def history(log, name):
    """Its states, each once for as long as it lasts."""
    states = [line['state'] for line in lines(log, 'job') if line['job'] == name]
    return [state for i, state in enumerate(states) if states[i - 1 : i] != [state]]


def first(log, name, state):
    return next(x for x in lines(log, 'job') if (x['job'], x['state']) == (name, state))


def last(log, name):
    return [line for line in lines(log, 'job') if line['job'] == name][-1]


def starts(log):
    return list(dict.fromkeys(x['job'] for x in lines(log, 'job') if x['state'] == 'running'))


def stepped(jobs, **site):
    team = SteppedRun(sketch(None, jobs=jobs, **site))
    for cue in script(team.scenario.jobs):
        team.clock.at(cue.at, lambda cue=cue: team.cue(cue))
    return team


def allocators_effects(team):
    """A list that grows as the run goes on."""
    effects, pass_on = [], team._from_allocator
    team._from_allocator = lambda some: (effects.extend(some), pass_on(some))
    return effects


def test_orders_come_and_go():
    scenario = load_scenario(SCENARIOS / 'orders.yaml')
    result = simulate(scenario)
    inspect(scenario, result.log)
    assert result.status == 'satisfied'
    assert result.jobs == dict.fromkeys(result.jobs, 'done') | {'rounds': 'cancelled'}
    assert first(result.log, 'survey', 'running')['t'] > 50
    reasons = [x.get('reason') for x in lines(result.log, 'job') if x['job'] == 'survey']
    assert 'cat has no scan' in reasons[1]


def test_jobs_that_come_together_are_matched_together():
    """Served in turn, `middle` would take bee, and ant would have the whole way to go."""
    log = run([job('middle', 'F c_c^1', 1), job('far', 'F d_c^1', 1)], ant='a', bee='d').log
    assert first(log, 'middle', 'running')['assignment'] == {'ant': ['1']}
    assert first(log, 'far', 'running')['assignment'] == {'bee': ['1']}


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


@pytest.mark.parametrize('goal', ['c_c', '(b_c | c_c)'])
def test_a_job_that_can_come_to_rest_is_not_run_as_a_patrol(goal):
    assert run([job('rest', f'G (b_c^1 -> F d_c^1) & G F {goal}^1')], ant='b').status == 'satisfied'


def test_a_goal_in_which_a_robot_may_not_wait_is_met_in_passing():
    events = [(1, 'ant', {'remove': [{'capability': 'motion', 'source': 'c', 'target': 'c'}]})]
    assert run([job('pass', 'F c_c^1', 2)], events=events, ant='a').jobs == {'pass': 'done'}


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
    jobs, task = [job('call', 'F (d_c & beep)^1')], {'team': 'cheapest'}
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
        requests = (each.request for each in effects if isinstance(each, Call))
        return max((r.number for r in requests if isinstance(r, Query) and r.job), default=0)

    team.clock.run(lambda: asked() >= 20, 10)
    team.cue(Cue(0, Job('easy', 'F b_c^1'), False))
    team.clock.run(lambda: 'running' in history(team.log, 'easy'), 10)
    assert asked() == 20
    team.finish()
    assert asked() > 20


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


@pytest.mark.parametrize(('carried', 'other'), [([], 'done'), (['1'], 'queued')])
def test_a_blocked_job_gives_way_unless_it_carries(carried, other):
    jobs = [job('look', 'F (d_c & camera)^1', no_handover=carried), job('other', 'F a_c^1', 5)]
    result = run(jobs, events=[(2, 'ant', {'fail': ['camera']})], ant='b camera')
    assert result.jobs == {'look': 'blocked' if carried else 'queued', 'other': other}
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


@pytest.mark.parametrize('victims', [[ALLOCATOR], ['ant'], [ALLOCATOR, 'ant', 'bee']])
@pytest.mark.parametrize('moment', [0.0105, 2, 4.0215, 4.023, 4.026, 4.03])
def test_no_kill_loses_a_job_or_repeats_one(victims, moment):
    team = stepped(
        [job(f'job{i}', f'F {place}_c^1') for i, place in enumerate('bcda')], ant='a', bee='d'
    )
    team.until(moment)
    for node in victims:
        team.kill(node)
    team.until(moment + 1)
    for node in victims:
        team.start(node)
    for each in team.scenario.jobs:
        team.cue(Cue(0, each.job, False))
    assert team.finish() == 'satisfied'
    assert [history(team.log, f'job{i}') for i in range(4)] == [['queued', 'running', 'done']] * 4


def test_a_new_allocator_is_not_asked_about_jobs_before_it_knows_which_have_begun():
    team = stepped([job('walk', 'F d_c^1')], ant='a')
    team.until(1)
    team.kill(ALLOCATOR)
    team.start(ALLOCATOR)
    team.clock.run(lambda: team.allocator.accepting, 3)
    assert team.allocator.jobs.get('walk').state == 'running'
    team.kill(ALLOCATOR)
    team.until(20)
    team.start(ALLOCATOR)
    team.finish()
    ended = team.allocator.jobs.get('walk')
    assert (ended.state, ended.passed) == ('done', ended.stages)


def test_a_new_allocator_that_hears_no_robot_says_so():
    team = stepped([job('walk', 'F d_c^1'), job('next', 'F a_c^1', 0.5)], ant='a')
    team.until(1)
    for node in ('ant', ALLOCATOR):
        team.kill(node)
    team.start(ALLOCATOR)
    team.clock.run(lambda: team.allocator.accepting, 20)
    assert all('to hear the robots' in each.reason for each in team.allocator.jobs)
    team.start('ant')
    team.until(team.clock.now + 2)
    assert [each.reason for each in team.allocator.jobs] == ['', 'waiting for a free robot']
    assert team.finish() == 'satisfied'


def test_a_job_is_stored_as_ended_before_its_robots_hear_of_it():
    team = stepped([job('walk', 'F b_c^1')], ant='a')
    effects = allocators_effects(team)
    team.finish()
    stored = effects.index(StoredJob(team.scenario.jobs[0].job, 1, 'done'))
    commits = [(i, e.request) for i, e in enumerate(effects) if isinstance(e, Call)]
    commits = [(i, c.decision) for i, c in commits if hasattr(c, 'checkpoints')]
    assert [bool(decision.jobs) for i, decision in commits if i < stored][-1]


def test_an_allocator_with_another_store_carries_on_with_the_running_jobs():
    team = stepped([job('walk', 'F d_c^1')], ant='a')
    team.until(2)
    team.kill(ALLOCATOR)
    team.stored_jobs.clear()
    team.start(ALLOCATOR)
    assert team.finish() == 'satisfied'
    assert team.allocator.jobs.get('walk').state == 'done'


@pytest.mark.parametrize('under_way', [False, True])
def test_provisional_jobs_are_kept_only_for_robots_that_were_running(under_way):
    team = stepped([], ant='a')
    team.until(2 * under_way)
    stored = [StoredJob(Job('old', 'F b_c^1'), 1, 'queued')]
    allocator = Allocator(team.scenario, '', team.timing, 99, stored=stored, provisional=True)
    assert not allocator.accepting
    effects = allocator.receive(3, replace(team._statuses['ant'], orphan=False))
    assert (ForgetJobs() in effects, bool(allocator.jobs.get('old'))) == (not under_way, under_way)


def test_a_name_is_taken_by_one_job():
    jobs = JobQueue((), ())
    assert jobs.add(Job('a', 'F p^1'))
    assert not jobs.add(Job('a', 'F p^1'))
    with pytest.raises(Refused, match="'a' is taken by another job, `F p\\^1`, which is queued"):
        jobs.add(Job('a', 'F q^1'))
    assert [type(each) for each in jobs.effects] == [StoredJob, JobStatus, JobStatus]


def test_a_name_stays_taken_for_so_many_later_jobs_and_no_longer():
    jobs = JobQueue((), ['scripted'])
    for name in ['scripted', *map(str, range(queue.REMEMBERED + 2))]:
        jobs.add(Job(name, 'F p^1'))
        jobs.update(name, state='done')
    for each in (jobs, JobQueue(jobs.stored(), ['scripted'])):
        assert [bool(each.get(name)) for name in ('scripted', '0', '1')] == [True, False, True]


def test_a_full_queue_refuses_until_a_job_has_ended():
    jobs = JobQueue((), ())
    for i in range(queue.MOST_OPEN):
        jobs.add(Job(str(i), 'F p^1'))
    with pytest.raises(Refused, match='20,000 jobs are open'):
        jobs.add(Job('more', 'F p^1'))
    jobs.update('0', state='cancelled')
    assert jobs.add(Job('more', 'F p^1'))
