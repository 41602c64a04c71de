"""Nothing is accepted, reported as ended or granted before it is stored."""

import pytest

from ltlpsi_ros.model.job import Cue, Job
from ltlpsi_ros.protocol.messages import Violation
from ltlpsi_ros.sim.team import ALLOCATOR
from support.job_runs import history, job, stepped, steps


def fill(team, full=True):
    team.store.database.connection.execute(f'PRAGMA query_only = {full}')


def test_a_job_that_cannot_be_stored_is_refused_and_leaves_no_trace():
    team = stepped([], ant='a')
    team.until(1)
    fill(team)
    [refusal], _ = team.allocator.submit(1, [Job('walk', 'F b_c^1')])
    assert (refusal.code, 'cannot write' in str(refusal)) == ('not_stored', True)
    fill(team, False)
    assert team.finish() == 'satisfied'
    assert (list(team.allocator.jobs), team.store.load_jobs(), steps(team.log, 'ant')) == (
        [],
        [],
        [],
    )


@pytest.mark.parametrize('restart', [False, True])
def test_a_job_is_not_done_before_that_is_stored_and_is_not_done_again(restart):
    team = stepped([job('walk', 'F (b_c & push_c)^1'), job('next', 'F a_c^1', 0.5)], ant='a push')
    team.until(1)
    fill(team)
    team.until(30)
    if restart:
        team.kill(ALLOCATOR)
        team.start(ALLOCATOR)
    team.until(60)
    assert history(team.log, 'walk') == ['queued', 'running']
    assert restart or 'done as soon as that is stored' in team.allocator.jobs.get('walk').reason
    fill(team, False)
    assert team.finish() == 'satisfied'
    assert history(team.log, 'walk') == ['queued', 'running', 'done']
    assert steps(team.log, 'ant').count('push running') == 1


@pytest.mark.parametrize('state', ['cancelled', 'violated'])
def test_a_job_that_is_to_end_stops_at_once_and_ends_once_there_is_room(state):
    team = stepped([job('walk', 'F d_c^1'), job('next', 'F c_c^1', 0.5)], ant='a')
    team.until(1)
    fill(team)
    for scripted in team.scenario.jobs:
        if state == 'cancelled':
            team.cue(Cue(1, scripted.job, True))
        else:
            team._to_allocator(Violation('', scripted.job.name, 'so it was'), ALLOCATOR)
    team.until(30)
    assert 'motion b->c' not in steps(team.log, 'ant')
    assert [status.state for status in team.allocator.jobs] == ['running', 'queued']
    fill(team, False)
    team.until(32)
    assert [stored.state for stored in team.store.load_jobs()] == [state, state]
    assert not team.robots['ant'].executive.plan.bindings


def test_no_place_is_granted_before_it_is_stored():
    team = stepped([job('walk', 'F e_c^1')], doors='a-b b-c c-d d-e', capacity=1, ant='a')
    team.until(1)
    fill(team)
    team.until(60)
    assert team.robots['ant'].model.states['motion'] in team.store.load_places().held['ant']
    assert 'motion e' not in steps(team.log, 'ant')
    fill(team, False)
    assert team.finish() == 'satisfied'


def test_a_robot_that_cannot_store_gives_up_its_move_and_takes_no_job():
    team = stepped([job('walk', 'F d_c^1'), job('next', 'F a_c^1', 2)], ant='a', bee='a')

    def tell(trouble):
        for robot in team.robots.values():
            team._from_robot(robot, robot.note_store(team.clock.now, trouble))

    team.until(1)
    tell('its disk is full')
    team.until(60)
    assert sorted(steps(team.log, robot) for robot in team.robots) == [
        [],
        ['motion a->b', 'motion a'],
    ]
    assert 'its disk is full' in team.allocator.held[0].reason
    assert team.allocator.jobs.get('next').state == 'queued'
    tell('')
    assert team.finish() == 'satisfied'
