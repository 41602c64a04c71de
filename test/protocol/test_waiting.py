"""Work that has to wait keeps no robot and no place needlessly, and says truly why."""

import pytest

from ltlpsi_ros import plan
from ltlpsi_ros.planning.product.option_finder import OptionFinder
from ltlpsi_ros.protocol.allocator import recruiting
from ltlpsi_ros.protocol.messages import Query
from ltlpsi_ros.scenario.canonical import to_data
from support.job_runs import completed, first, job, last, play, run, stepped, work
from support.sketches import moves, sketch


def test_a_carrier_with_nothing_on_board_does_another_job():
    result = play(work('unpicked'))
    assert result.jobs == {'d1': 'queued', 'other': 'done'}
    assert 'the door between dock and shelf is closed' in last(result.log, 'd1')['reason']


def test_two_jobs_that_have_lost_their_carriers_do_not_wait_for_each_other():
    assert play(work('mutual_helpers')).status == 'satisfied'


def test_a_carrier_that_has_left_keeps_no_helper():
    parcel = job(
        'parcel', 'F (b_c^1 & F (d_c^1 & (d_c & camera)^2))', distinct='all', no_handover=['1']
    )
    events = [(5, 'ant', {'leave': True})]
    result = run(
        [parcel, job('look', 'F (a_c & camera)^1', 6)], events=events, ant='a', bee='d camera'
    )
    assert result.jobs == {'parcel': 'queued', 'look': 'done'}


@pytest.mark.parametrize('goal', ['charge_c', 'charge'])
def test_a_robot_takes_the_free_charger(goal):
    formula = f'F (charger_c & {goal})^1'
    log = play(work('any_charger_busy', jobs=[job('one', formula), job('two', formula, 2)])).log
    assert completed(log, 'bee', 'charge') == ['p2']
    assert first(log, 'two', 'done')['t'] < 310


def test_it_pushes_nobody_out_of_a_place_while_another_is_free():
    log = play(work('any_spot_evicts')).log
    assert (moves(log, 'ant'), moves(log, 'bee')[-1][1]) == ([], 'p2')


def test_robots_that_set_off_together_take_a_place_each():
    data = work('any_charger_busy', jobs=[job(n, 'F (charger_c & charge_c)^1') for n in 'ab'])
    data['robots']['ant']['start'] = 'x'
    log = play(data).log
    assert sorted(completed(log, 'ant', 'charge') + completed(log, 'bee', 'charge')) == ['p1', 'p2']
    assert log[-1]['t'] < 320


def test_it_takes_the_place_that_comes_free_first():
    data = work('any_charger_busy')
    data['capabilities']['top_up'] = {'kind': 'action', 'duration': 20}
    data['robots']['cat'] = {'start': 'p2', 'capabilities': ['motion', 'top_up']}
    data['jobs'].append(job('short', 'F ((p2_c & top_up_c)^1 & F x_c^1)'))
    log = play(data).log
    assert completed(log, 'bee', 'charge') == ['p2']


def test_a_reason_names_a_door_that_the_map_has_closed():
    data = to_data(sketch('F d_c^1', ant='a'))
    data['map']['doors'][1]['closed'] = True
    assert plan(data).reason.endswith(
        'ant has no route to d, as the door between b and c is closed'
    )


def test_a_reason_names_a_robot_that_is_only_out_of_the_team():
    events = [(1, 'ant', {'leave': True})]
    log = run([job('look', 'F camera^1', 2)], events=events, ant='a camera', bee='a').log
    assert last(log, 'look')['reason'].endswith('bee has no camera (ant is out of the team)')


def test_no_job_goes_on_blaming_a_robot_that_is_back():
    jobs = [
        job(f'job{i}', f'F (({place}_c & camera)^1 & F a_c^1)', 10)
        for i, place in enumerate('abcd' * 3)
    ]
    team = stepped(jobs, ant='a camera', bee='a')
    team.until(1)
    team.kill('ant')
    team.until(20)
    assert all('ant is silent' in status.reason for status in team.allocator.jobs)
    team.start('ant')
    deliver = team._to_robot  # as when each search takes long
    team._to_robot = lambda message, name: isinstance(message, Query) or deliver(message, name)
    team.until(25)
    assert not any('silent' in status.reason for status in team.allocator.jobs)
    team._to_robot = deliver
    assert team.finish() == 'satisfied'


def test_a_round_that_raises_is_held_again(monkeypatch):
    team = stepped([job('walk', 'F d_c^1')], ant='a', bee='a')
    team.until(1)
    failures = []
    organise = recruiting.organise
    team.round_failed = failures.append
    monkeypatch.setattr(recruiting, 'organise', lambda *own: organise(*own) if failures else 1 / 0)
    team.kill('ant')
    team.start('ant')
    assert team.finish() == 'satisfied'
    assert [(failure.job, 'ZeroDivisionError' in failure.trace) for failure in failures] == [
        ('walk', True)
    ]


def test_a_job_whose_search_always_raises_holds_up_no_other(monkeypatch):
    team = stepped([job('bad', 'F camera^1', 1), job('walk', 'F d_c^1', 2)], ant='a camera')
    failures = []
    organise = recruiting.organise
    team.round_failed = failures.append

    def failing(situation, *rest):
        return 1 / 0 if 'camera' in situation.task.propositions else organise(situation, *rest)

    monkeypatch.setattr(recruiting, 'organise', failing)
    assert team.finish() == 'infeasible'
    assert (last(team.log, 'walk')['state'], len(failures) < 5) == ('done', True)
    assert 'its search has failed' in last(team.log, 'bad')['reason']


def test_a_robot_whose_search_raises_declines_that_job_and_does_the_others(monkeypatch):
    team = stepped([job('bad', 'F camera^1', 1), job('walk', 'F d_c^1', 2)], ant='a camera')
    failures = []
    answer = OptionFinder.answer
    team.round_failed = failures.append

    def failing(finder, question):
        return 1 / 0 if 'camera' in finder._task.propositions else answer(finder, question)

    monkeypatch.setattr(OptionFinder, 'answer', failing)
    assert team.finish() == 'infeasible'
    assert (last(team.log, 'walk')['state'], failures[0].job) == ('done', 'bad')
    assert "ant's planner has failed" in last(team.log, 'bad')['reason']
