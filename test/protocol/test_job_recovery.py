"""Jobs outlast the death of any node, on the simulated clock."""

import pytest

from ltlpsi_ros.model.job import Cue
from ltlpsi_ros.sim.team import ALLOCATOR
from ltlpsi_ros.storage.allocator_store import AllocatorStore
from support.job_runs import history, job, stepped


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
    for scripted in team.scenario.jobs:
        team.cue(Cue(0, scripted.job, False))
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
    assert all('to hear the robots' in status.reason for status in team.allocator.jobs)
    team.start('ant')
    team.until(team.clock.now + 2)
    assert [status.reason for status in team.allocator.jobs] == ['', 'waiting for a free robot']
    assert team.finish() == 'satisfied'


def test_an_allocator_with_another_store_carries_on_with_the_running_jobs():
    team = stepped([job('walk', 'F d_c^1')], ant='a')
    team.until(2)
    team.kill(ALLOCATOR)
    team.store = AllocatorStore(None, team.scenario)
    team.start(ALLOCATOR)
    assert team.finish() == 'satisfied'
    assert team.allocator.jobs.get('walk').state == 'done'
