"""Jobs outlast the death of any node, on the simulated clock."""

from dataclasses import replace

import pytest

from ltlpsi_ros.model.job import Cue, Job
from ltlpsi_ros.protocol.allocator.machine import Allocator
from ltlpsi_ros.protocol.effects import Call, ForgetJobs, StoredJob
from ltlpsi_ros.sim.team import ALLOCATOR
from support.job_runs import allocators_effects, history, job, stepped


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
