"""Work that has found no team or no way is tried again when that may help, and not for ever."""

import pytest

from ltlpsi_ros import simulate
from ltlpsi_ros.protocol.allocator import round as rounds
from ltlpsi_ros.protocol.allocator.chances import TRIES
from support import chaos
from support.inspection import inspect
from support.job_runs import history, job
from support.sketches import lines, sketch


def run(scenario, **settings):
    log = simulate(scenario, **settings).log
    inspect(scenario, log, reaction=3)
    return log


def holds(log):
    return [line for line in lines(log, 'plan') if not line['stages']]


@pytest.fixture
def long_searches(monkeypatch):
    monkeypatch.setattr(rounds, '_QUICK', 0)


@pytest.mark.usefixtures('long_searches')
@pytest.mark.parametrize('formula', ['b_c^1 U camera^1', 'b_c^1 & F camera^1'])
def test_a_group_begins_where_a_job_has_left_the_robot_though_its_search_is_long(formula):
    log = run(sketch(formula, jobs=[job('go', 'F b_c^1', at=5)], ant='a camera'))
    assert log[-1]['status'] == 'satisfied'


@pytest.mark.usefixtures('long_searches')
def test_a_long_search_is_not_repeated_for_jobs_that_bring_it_nothing():
    jobs = [job(f'go{i}', f'F {"bc"[i % 2]}_c^1', at=5 + 20 * i) for i in range(6)]
    log = run(sketch('d_c^1 U camera^1', jobs=jobs, ant='a camera'))
    assert log[-1]['status'] == 'infeasible'
    assert len(holds(log)) == 1


@pytest.mark.parametrize('delay', [0.001, 0.1])
def test_a_group_begins_while_a_patrol_passes_through_its_place(delay):
    formula = 'G F a_c^1 & G F c_c^1 & (b_c^2 U camera^2)'
    log = run(sketch(formula, ant='a camera'), until=100, delay=delay)
    assert holds(log)
    assert log[-1]['status'] == 'running'


@pytest.mark.parametrize('end', ['d', 'e'])
def test_a_patrol_that_could_not_help_alone_is_asked_again_once_a_job_frees_its_partner(end):
    formula = 'G F a_c^1 & G F h_c^1 & (b_c^2 U (f_c & beep)^3)'
    jobs = [job('long', f'F (f_c^1 & F (d_c^1 & F (f_c^1 & F (d_c^1 & F (f_c^1 & F {end}_c^1)))))')]
    site = {'jobs': jobs, 'ant': 'a', 'bee': 'd beep'}
    log = run(sketch(formula, 'a-b b-c c-g g-h d-e e-f', **site), until=150)
    assert history(log, 'long')[-1] == 'done'
    assert log[-1]['status'] == 'running'


def test_a_job_begins_where_a_spare_has_gone_to_give_way():
    jobs = [job('stay', 'x_c^1 U camera^1'), job('go', 'F G (c_c & beep)^1 & G F push^1', at=5)]
    robots = {'ant': 'a beep push', 'bee': 'b camera'}
    log = run(sketch(None, 'a-b b-c b-x', jobs=jobs, capacity=1, **robots), until=60)
    assert history(log, 'stay')[-1] == 'done'


def test_a_patrol_is_paused_only_a_few_times_for_a_group_that_it_cannot_help():
    formula = 'G F a_c^1 & G F d_c^1 & ((b_c^2 | c_c^2) U beep^2)'
    log = run(sketch(formula, ant='a camera', bee='a'), until=600)
    assert log[-1]['status'] == 'infeasible'
    assert len(holds(log)) <= 2 + TRIES


def test_a_goal_that_a_teammate_had_shut_is_tried_again_under_another_assignment():
    formula = 'G F b_c^1 & G F (!b_c)^1 & G (b_c^1 -> F (a_c & camera)^2)'
    log = run(sketch(formula, 'a-b b>c c-a a-x', capacity=1, ant='a camera', dog='b camera'))
    assert holds(log)
    assert log[-1]['status'] == 'running'


def test_a_goal_that_a_teammate_always_shuts_is_given_up_after_two_fresh_starts():
    log = run(sketch('(b_c | beep)^2 U (c_c & camera)^1', capacity=1, ant='a camera', bee='b'))
    assert log[-1]['status'] == 'infeasible'
    assert len(lines(log, 'change')) == 3


def test_blocked_jobs_on_a_full_floor_change_robots_and_so_free_one_that_is_waited_for():
    jobs = [
        job('carry', 'F (a_c^1 & F b_c^1)', no_handover=['1']),
        job('fetch', 'F (b_c^1 & F c_c^1)', at=1, no_handover=['1']),
        job('look', 'F (a_c & camera)^1', at=2),
        job('call', 'F (b_c & beep)^1', at=2),
    ]
    robots = {'ant': 'a camera', 'bee': 'b beep', 'cat': 'c'}
    log = run(sketch(None, 'a-b b-c', jobs=jobs, capacity=1, **robots))
    assert history(log, 'look')[-1] == history(log, 'call')[-1] == 'done'
    assert log[-1]['status'] == 'infeasible'
    assert log[-1]['t'] < 60


@pytest.mark.parametrize(
    ('kind', 'seed'),
    [*(('traffic', seed) for seed in (2628, 3082, 3162, 3228)), ('jobs', 3227), ('jobs', 7010)],
)
def test_a_team_that_has_crashed_does_not_stand_while_work_is_possible(kind, seed):
    chaos.trial(seed, kind)
