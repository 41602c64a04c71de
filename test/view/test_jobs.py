"""Jobs in a run log, turned into what the page shows."""

import gc
import json

import pytest

from ltlpsi_ros import load_scenario, simulate
from ltlpsi_ros.view.job_board import MOST_ENDED, MOST_QUEUED, JobView
from ltlpsi_ros.view.run_view import RunView
from support.job_log import FORMED, SHOP, job, queued, staffed, stage, violation

BEGUN = [FORMED, queued(1, 'a'), *staffed(1, 'a', 'ant')]


def view_of(*lines, scenario=SHOP):
    run_view = RunView(scenario)
    for line in lines:
        run_view.read(line)
    return run_view


def listed(run_view):
    jobs = run_view.summary()['jobs']
    return sorted(jobs, key=lambda name: jobs[name]['rank'])


@pytest.mark.parametrize(
    ('lines', 'status'),
    [
        ([], 'starting'),
        ([FORMED], 'satisfied'),
        ([FORMED, queued(1, 'a')], 'running'),
        ([queued(0, 'a', reason='nobody can')], 'waiting'),
        ([*BEGUN, queued(2, 'b', reason='nobody can')], 'running'),
        ([*BEGUN, job(2, 'a', 'blocked', reason='no way')], 'waiting'),
        ([*BEGUN, job(2, 'a', 'cancelled')], 'satisfied'),
        ([*BEGUN, violation(2, 'a', 'it fell')], 'violated'),
        (
            [*BEGUN, {'type': 'response', 't': 2, 'robot': 'ant', 'outcome': 'infeasible'}],
            'running',
        ),
    ],
)
def test_the_status_without_a_task_blames_no_task(lines, status):
    team = view_of(*lines).summary()['team']
    assert (team['status'], team['violation'], team['hold']) == (status, '', '')
    assert bool(team['stall']) == (status == 'waiting')


def test_a_run_that_ends_with_jobs_waiting_says_why():
    end = {'type': 'end', 't': 1, 'status': 'infeasible'}
    team = view_of(FORMED, queued(1, 'a', reason='nobody can'), end).summary()['team']
    assert (team['status'], team['hold']) == ('infeasible', '')
    assert team['stall'] == 'a: nobody can'


@pytest.mark.parametrize(
    ('lines', 'ant', 'bee'),
    [
        ([], ['a/c'], []),
        ([job(2, 'a', 'blocked', reason='no way')], ['a/c'], []),
        ([job(2, 'a', 'running', assignment={'bee': ['c']})], [], ['a/c']),
        ([job(2, 'a', 'queued')], [], []),
        ([job(2, 'a', 'done')], [], []),
        ([queued(2, 'b'), *staffed(2, 'b', 'ant'), job(2, 'a', 'done')], ['b/c'], []),
        ([{'type': 'step', 't': 2, 'assignment': {'ant': [], 'bee': ['1']}}], ['a/c'], ['1']),
    ],
)
def test_robots_hold_a_jobs_bindings_while_it_has_them(lines, ant, bee):
    robots = view_of(*BEGUN, *lines).summary()['robots']
    assert (robots['ant']['bindings'], robots['bee']['bindings']) == (ant, bee)


def test_a_stage_is_a_frame_about_that_jobs_progress_alone():
    run_view = view_of(*BEGUN, queued(1, 'rounds'), *staffed(1, 'rounds', 'bee', loop=1))
    assert run_view.read(stage(2, 'a', 1)) == {
        't': 2,
        'jobs': {'a': {'progress': {'passed': 1, 'stages': 2, 'goal': 'bench_c^c'}}},
    }
    progress = run_view.read(stage(3, 'rounds', 5))['jobs']['rounds']['progress']
    assert (progress['passed'], progress['lap']) == (1, 3)


@pytest.mark.parametrize('order', [list, reversed])
def test_a_violation_is_noted_once_and_its_job_keeps_the_reason(order):
    lines = order([violation(2, 'a', 'it fell'), job(2, 'a', 'violated', reason='it fell')])
    summary = view_of(*BEGUN, *lines).summary()
    assert [note['text'] for note in summary['notes'][1:]] == ['Job a is violated: it fell']
    assert summary['jobs']['a']['reason'] == 'it fell'
    assert summary['team']['counts']['violated'] == 1


def test_a_met_task_stays_met_when_it_lets_its_robots_go():
    warehouse = load_scenario('warehouse')
    run_view = view_of(*simulate(warehouse).log[:-1], scenario=warehouse)
    assert run_view.read(queued(99, 'a'))['team']['status'] == 'running'
    assert run_view.summary()['team']['task'] == 'met'
    for line in ({'type': 'step', 't': 99, 'assignment': {}}, *staffed(99, 'a', 'pink')):
        run_view.read(line)
    assert run_view.summary()['team']['task'] == 'released'
    assert run_view.read(job(100, 'a', 'done'))['team']['status'] == 'satisfied'


def test_a_simulated_flow_of_orders_ends_with_every_robot_free():
    orders = load_scenario('orders')
    summary = view_of(*simulate(orders).log[:-1], scenario=orders).summary()
    counts = summary['team']['counts']
    assert summary['team']['status'] == 'satisfied'
    assert counts['done'] + counts['cancelled'] == len(orders.jobs)
    assert not any(robot['bindings'] for robot in summary['robots'].values())


def test_the_list_has_jobs_with_robots_then_the_queue_by_priority_then_the_last_to_end():
    run_view = view_of(
        *(queued(0, name, priority=int(name == 'urgent')) for name in ('x', 'y', 'old', 'urgent')),
        *BEGUN,
        job(2, 'y', 'cancelled'),
        job(2, 'x', 'cancelled'),
    )
    assert listed(run_view) == ['a', 'urgent', 'old', 'x', 'y']


def test_a_name_that_comes_again_is_a_new_job():
    summary = view_of(*BEGUN, job(2, 'a', 'done'), queued(3, 'a', 'F bench_c^1')).summary()
    assert (summary['jobs']['a']['formula'], summary['jobs']['a']['robots']) == ('F bench_c^1', [])
    assert (summary['team']['counts']['done'], summary['team']['counts']['queued']) == (1, 1)


def test_a_flow_through_a_long_queue_has_small_frames_no_notes_and_leaves_nothing():
    run_view = view_of(FORMED)
    count = 10_000
    for i in range(count):
        run_view.take(queued(0, f'o{i}'))
    assert len(run_view.frame()['jobs']) == MOST_QUEUED
    for i in range(count):
        for line in (*staffed(i, f'o{i}', 'ant'), job(i, f'o{i}', 'done')):
            run_view.take(line)
            if i < 100:
                assert len(json.dumps(run_view.frame())) < 1000
    run_view.frame()
    assert listed(run_view) == [f'o{count - 1 - i}' for i in range(MOST_ENDED)]
    assert run_view.summary()['team']['counts']['done'] == count
    assert len(run_view.summary()['notes']) == 1
    gc.collect()
    assert sum(type(thing) is JobView for thing in gc.get_objects()) < count / 10
