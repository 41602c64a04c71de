"""A site's state outlives edits of its scenario, and the loss of the plan."""

import pytest

from ltlpsi_ros import load_scenario
from ltlpsi_ros.model.change import Change, Transition
from ltlpsi_ros.protocol.messages import TeamStatus
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.sim.team import ALLOCATOR
from support.job_runs import allocators_effects, completed, steps
from support.other_spot import other_spot
from support.site_run import SiteRun
from support.sketches import lines, sketch

RING = 'a-b b-c c-d d-a'
FETCH = 'F ((b_c & push_c)^1 & F (d_c & push_c)^1)'
ROBOTS = {'ant': 'a push', 'bee': 'c'}
CARRIED = {'no_handover': frozenset('1')}


def site(doors=RING, formula=None, **robots):
    return sketch(formula, doors, jobs=[], **(robots or {'ant': 'a push', 'bee': 'c push'}))


def edited(scenario, edit):
    data = to_data(scenario)
    edit(data)
    return load_scenario(data)


def carrying(scenario, formula=FETCH):
    """Ant has pushed in b, and is on its way on."""
    run = SiteRun(scenario)
    if not scenario.has_task:
        run.submit('fetch', formula, **CARRIED)
    run.wait(lambda: any(s.startswith('motion b->') for s in steps(run.log, 'ant')))
    assert completed(run.log, 'ant', 'push') == ['b']
    return run


def pushes(run):
    found = {robot: completed(run.log, robot, 'push') for robot in run.scenario.robots}
    return {robot: places for robot, places in found.items() if places}


EDITS = {
    'nothing': lambda data: None,
    'a speed': lambda data: data['robots']['ant'].update(speed=2),
    'a robot more': lambda data: data['robots'].update(cat=data['robots']['bee']),
    'a robot less': lambda data: data['robots'].pop('bee'),
    'a region more': lambda data: data['map']['regions'].append('shelf'),
    'capacities': lambda data: data['map'].update(capacity=2),
    'a duration': lambda data: data['capabilities']['push'].update(duration=5),
}


@pytest.mark.parametrize('cache', ['kept', 'thrown away'])
@pytest.mark.parametrize('edit', EDITS)
@pytest.mark.parametrize('work', ['job', 'task'])
def test_work_goes_on_and_no_action_is_repeated(work, edit, cache):
    run = carrying(site(formula=FETCH if work == 'task' else None, **ROBOTS))
    if cache == 'thrown away':
        run.drop_caches()
    run.restart(edited(run.scenario, EDITS[edit]))
    assert run.finish() == 'satisfied'
    assert pushes(run) == {'ant': ['d']}
    assert (
        f'ant: kept its place in b, its progress in {"job fetch" if work == "job" else "the task"}'
        in run.notes
    )


@pytest.mark.parametrize('moment', [n / 4 for n in range(1, 70, 3)])
@pytest.mark.parametrize('formula', [FETCH, FETCH.replace('push_c', 'push')])
def test_at_no_moment_does_a_lost_cache_repeat_or_skip_an_action(formula, moment):
    run = SiteRun(site(ant='a push'))
    run.submit('fetch', formula, **CARRIED)
    run.pass_time(moment)
    before = completed(run.log, 'ant', 'push')
    run.drop_caches()
    run.restart()
    assert run.finish() == 'satisfied'
    assert before + completed(run.log, 'ant', 'push') == ['b', 'd']


def test_what_is_owed_is_not_forgotten_with_the_cache():
    run = SiteRun(site(formula='F b_c^1 & F d_c^1 & G (b_c^1 -> F beep^1)', ant='a beep'))
    run.change('ant', Change(close=(('a', 'd'),)))
    run.wait(lambda: 'motion b' in steps(run.log, 'ant'))
    run.drop_caches()
    run.restart()
    assert run.finish() == 'satisfied'
    assert run.robots['ant'].model.states == {'motion': 'd', 'beep': 'active'}


def test_one_robot_that_has_lost_its_cache_goes_on_with_the_rest():
    run = carrying(site(ant='a push', bee='c'))
    run.drop_caches('ant')
    run.kill('ant')
    run.start('ant')
    assert run.finish() == 'satisfied'
    assert pushes(run) == {'ant': ['b', 'd']}


def test_a_robot_without_its_cache_that_comes_late_is_credited_with_its_work():
    run = SiteRun(site(ant='a push', bee='c'))
    run.submit('fetch', FETCH, **CARRIED)
    run.wait(lambda: 'push running' in steps(run.log, 'ant'))
    run.kill(ALLOCATOR)
    run.network.cuts = {('ant', 'bee')}
    run.wait(lambda: 'push done' in steps(run.log, 'ant'))
    run.pass_time(0.6)
    run.network.cuts = set()
    run.drop_caches()
    run.restart()
    run.kill('ant')
    run.wait(lambda: run.job('fetch').state == 'blocked')
    run.start('ant')
    assert run.finish() == 'satisfied'
    assert pushes(run) == {'ant': ['d']}


@pytest.mark.parametrize('work', ['job', 'task'])
def test_another_spot_is_noticed_and_goes_on_from_the_same_progress(work):
    run = carrying(site(formula=FETCH if work == 'task' else None, ant='a push'))
    run.pass_time(1.5)
    with other_spot():
        run.restart(load_scenario(to_data(run.scenario)))
        assert run.finish() == 'satisfied'
    assert pushes(run) == {'ant': ['d']}
    assert 'resynthesized' in [line['outcome'] for line in lines(run.log, 'response')]


def test_a_restart_with_the_cache_keeps_the_trace():
    run = carrying(site(ant='a push'))
    run.restart()
    assert run.finish() == 'satisfied'
    assert 'resynthesized' not in [line['outcome'] for line in lines(run.log, 'response')]


@pytest.mark.parametrize(
    'order', ['ant bee /allocator', '/allocator ant bee', 'bee /allocator ant']
)
def test_nodes_that_disagree_wait_and_say_so_and_the_job_keeps_its_robot(order):
    run = carrying(site())
    after = edited(run.scenario, EDITS['a region more'])
    said = allocators_effects(run)
    for node in order.split():
        run.kill(node)
        run.scenarios[node] = after
        run.pass_time(1)
        run.start(node)
        run.pass_time(0 if node == order.split()[-1] else 60)
        if node == 'ant' and order.startswith('ant'):
            assert run.robots['ant'].mismatched >= {'the allocator'}
    assert run.finish() == 'satisfied'
    assert pushes(run) == {'ant': ['b', 'd']}
    details = {effect.detail for effect in said if isinstance(effect, TeamStatus)}
    assert any(detail.endswith('to run the same scenario') for detail in details)


def test_a_robot_with_another_scenario_holds_up_no_other_job():
    run = carrying(site())
    run.kill('ant')
    run.scenarios['ant'] = edited(run.scenario, EDITS['a speed'])
    run.start('ant')
    run.pass_time(10)
    run.submit('other', 'F a_c^1')
    run.wait(lambda: run.job('other').state == 'done')
    assert (run.job('fetch').state, [*run.job('fetch').assignment]) == ('running', ['ant'])
    assert run.job('fetch').reason == 'waiting for ant to run the same scenario'
    run.kill('ant')
    run.scenarios.clear()
    run.start('ant')
    run.pass_time(1)
    assert (run.job('fetch').state, run.job('fetch').reason) == ('running', '')


def test_jobs_say_for_whom_a_new_allocator_waits():
    run = carrying(site())
    after = edited(run.scenario, EDITS['a speed'])
    for node in ('bee', ALLOCATOR):
        run.kill(node)
        run.scenarios[node] = after
        run.start(node)
    run.pass_time(10)
    run.submit('other', 'F a_c^1')
    run.pass_time(1)
    cause = 'waiting for ant to run the same scenario'
    assert run.job('fetch').reason == f'{cause}; if it had begun, it will go on'
    assert run.job('other').reason == cause


def test_the_start_names_a_place_that_an_edit_has_overfilled():
    run = SiteRun(sketch(None, RING, jobs=[], capacity=1, ant='a'))
    run.submit('walk', 'F b_c^1')
    run.finish()
    run.restart(sketch(None, RING, jobs=[], capacity=1, ant='a', bee='b'))
    assert 'is more than its capacity' in run.notes
    run.submit('both', 'F (c_c^1 & a_c^2)')
    assert run.finish() == 'satisfied'


def test_a_job_for_a_lost_region_waits_until_that_is_back():
    whole = site(f'{RING} d-shed', ant='a')
    run = SiteRun(whole)
    for name, formula in [
        ('going', 'F shed_c^1'),
        ('rule', 'F c_c^1 & G (!shed_c)^1'),
        ('fine', 'F b_c^1'),
    ]:
        run.submit(name, formula)
        run.pass_time(0.1)
    run.restart(site(ant='a'))
    assert run.finish() == 'infeasible'
    lost = 'queued', 'the scenario no longer has shed'
    assert [(s.state, s.reason) for s in run.allocator.jobs] == [lost, lost, ('done', '')]
    assert 'no longer has shed, so the jobs for that stay queued: going, rule' in run.notes
    assert {line['state'] for line in lines(run.log, 'job') if line['job'] == 'going'} == {'queued'}
    run.restart(whole)
    assert run.finish() == 'satisfied'


def test_a_change_that_no_longer_fits_is_reported_and_holds_again_when_it_does():
    whole = site(f'{RING} d-shed', ant='a camera beep')
    run = SiteRun(whole)
    hop = Transition('beep', 'idle', 'active')
    run.change('ant', Change(fail=('camera',), close=(('d', 'shed'), ('a', 'b')), remove=(hop,)))
    run.pass_time(1)
    run.restart(site(ant='a beep'))
    assert 'is kept until it does: door d-shed closes, camera fails' in run.notes
    assert 'door a-b closes' in run.notes.partition('no longer')[0]
    run.pass_time(1)
    run.restart(whole)
    assert 'no longer' not in run.notes
    own = run.robots['ant'].model.capabilities
    assert own['camera'].failed
    assert not own['beep'].exits('idle')
    assert [*own['motion'].exits('d')] == ['d->c', 'd->a']
    assert [*own['motion'].exits('a')] == ['a->d']


def test_a_closed_door_stays_closed_both_ways_when_it_is_no_longer_one_way():
    run = SiteRun(site('a>b b-c c-a', ant='a'))
    run.change('ant', Change(close=(('a', 'b'),)))
    run.restart(site('a-b b-c c-a', ant='a'))
    assert [*run.robots['ant'].model.capabilities['motion'].exits('b')] == ['b->c']


@pytest.mark.parametrize('late', [False, True])
def test_a_new_robot_has_the_doors_closed_that_all_others_have(late):
    run = SiteRun(site(ant='c', bee='c'))
    run.change('all', Change(close=(('a', 'b'),)))
    run.change('ant', Change(close=(('a', 'd'),)))
    run.pass_time(1)
    run.restart(site(ant='c', bee='c', cat='a camera'))
    assert 'new to the team: cat' in run.notes
    if late:
        run.kill('cat')
        run.pass_time(60)
        run.start('cat')
    run.submit('look', 'F (b_c & camera)^1')
    run.wait(lambda: run.job('look').state == 'done')
    assert [s for s in steps(run.log, 'cat') if '->' in s] == [
        f'motion {w}' for w in ('a->d', 'd->c', 'c->b')
    ]


def test_a_new_robot_alone_begins_no_job_that_another_may_have_begun():
    run = carrying(site(ant='a push'))
    run.restart(site(ant='a push', cat='c push'))
    run.kill('ant')
    run.pass_time(100)
    assert run.job('fetch').state == 'queued'
    run.start('ant')
    assert run.finish() == 'satisfied'
    assert pushes(run) == {'ant': ['d']}


def test_the_load_of_a_robot_that_is_taken_out_is_fetched_again():
    run = carrying(site(ant='a push', bee='d push'))
    run.restart(site(bee='d push'))
    assert 'no longer has ant' in run.notes
    assert run.finish() == 'satisfied'
    assert pushes(run) == {'bee': ['b', 'd']}


@pytest.mark.parametrize('finished', [False, True])
def test_what_a_robot_had_done_counts_after_it_is_taken_out(finished):
    task = {'team': 'cheapest'}
    run = carrying(sketch(FETCH, RING, task=task, ant='a push', bee='d push'))
    run.pass_time(60 if finished else 2)
    run.restart(sketch(FETCH, RING, task=task, bee='d push'))
    assert run.finish() == 'satisfied'
    assert pushes(run) == ({} if finished else {'bee': ['d']})


@pytest.mark.parametrize('robot', ['ant', 'bee'])
def test_a_robot_that_was_started_with_the_wrong_file_has_lost_nothing(robot):
    run = carrying(sketch(FETCH, RING, task={'no_handover': ['1']}, **ROBOTS))
    run.stop()
    run.scenarios[robot] = sketch('F a_c^1', RING, **{robot: ROBOTS[robot], 'cat': 'c'})
    run.start(robot)
    run.pass_time(1)
    run.scenarios.clear()
    run.restart()
    assert run.finish() == 'satisfied'
    assert (pushes(run), run.allocator.held) == ({'ant': ['d']}, ())


def test_a_robot_that_is_put_back_has_the_doors_that_were_closed_meanwhile():
    run = SiteRun(site())
    run.finish()
    run.restart(site(ant='a push'))
    run.change('all', Change(close=(('c', 'd'),)))
    run.finish()
    run.restart(site())
    run.finish()
    assert [*run.robots['bee'].model.capabilities['motion'].exits('c')] == ['c->b']


def test_a_door_stays_as_a_user_left_it_whatever_the_file_says_in_between():
    def with_door(**keys):
        return edited(site(ant='a'), lambda data: data['map']['doors'][0].update(keys))

    def ways():
        return [*run.robots['ant'].model.capabilities['motion'].exits('a')]

    run = SiteRun(with_door())
    run.change('ant', Change(close=(('a', 'b'),)))
    for closed in (True, False):
        run.restart(with_door(closed=closed))
        assert ways() == ['a->d']
    run.restart(with_door(closed=True))
    run.change('ant', Change(open=(('a', 'b'),)))
    run.restart(site('b-c c-d d-a', ant='a'))
    assert (ways(), 'no longer fits' in run.notes) == (['a->d'], True)


def test_the_teammate_of_a_robot_that_is_taken_out_keeps_its_progress():
    formula = 'F ((b_c & push_c)^1 & F ((d_c & push_c)^1 & camera^2))'
    run = carrying(site(ant='a push', bee='c camera'), formula)
    run.restart(site(ant='a push', cat='c camera'))
    assert run.finish() == 'satisfied'
    assert (pushes(run), run.job('fetch').assignment['cat']) == ({'ant': ['d']}, {'2'})


def test_a_job_whose_only_able_robot_is_taken_out_is_blocked_and_not_violated():
    run = SiteRun(site(ant='a camera', bee='c'))
    run.submit('watch', 'F d_c^1 & G camera^1')
    run.pass_time(2)
    run.restart(site(bee='c'))
    run.finish()
    assert (run.job('watch').state, 'bee has no camera' in run.job('watch').reason) == (
        'blocked',
        True,
    )
    run.restart(site(bee='c camera'))
    assert run.finish() == 'satisfied'


def test_a_changed_task_begins_afresh_and_says_so_and_jobs_are_kept():
    run = SiteRun(site(formula='F (b_c^1 & F c_c^1)', ant='a'))
    run.submit('after', 'F a_c^1')
    run.wait(lambda: 'motion b->c' in steps(run.log, 'ant'))
    run.restart(site(formula='F (a_c^1 & F d_c^1)', ant='a'))
    assert 'the task is not the one that was stored, so it begins afresh' in run.notes
    assert run.finish() == 'satisfied'
    assert [s for s in steps(run.log, 'ant') if '->' not in s] == [
        'motion a',
        'motion d',
        'motion a',
    ]


@pytest.mark.parametrize('cache', ['kept', 'thrown away'])
@pytest.mark.parametrize('old', [None, 'F a_c^1', 'F (a_c^1 & F (c_c^2 & F a_c^1))'])
def test_a_changed_task_keeps_its_progress_at_the_restart_after_that(old, cache):
    run = SiteRun(site(formula=old, **ROBOTS))
    run.finish()
    run.restart(site(formula=FETCH, **ROBOTS))
    run.wait(lambda: any(s.startswith('motion b->') for s in steps(run.log, 'ant')))
    assert pushes(run) == {'ant': ['b']}
    if cache == 'thrown away':
        run.drop_caches()
    run.restart()
    assert 'ant: kept its place in b, its progress in the task' in run.notes
    assert run.finish() == 'satisfied'
    assert pushes(run) == {'ant': ['d']}


@pytest.mark.parametrize('finished', [False, True])
def test_a_robot_that_carries_something_for_the_old_task_is_held(finished):
    old = sketch(FETCH, RING, task={'no_handover': ['1']}, ant='a push')
    run = carrying(old)
    if finished:
        run.finish()
    run.restart(sketch('F a_c^1', RING, ant='a push'))
    assert run.finish() == ('satisfied' if finished else 'infeasible')
    assert bool(run.allocator.held) != finished


@pytest.mark.parametrize('pose', [None, {'motion': 'c'}])
def test_a_robot_in_a_lost_region_goes_by_its_pose_or_else_leaves_the_team(pose):
    run = SiteRun(site(f'{RING} d-shed', ant='d'))
    run.submit('away', 'F shed_c^1')
    run.finish()
    run.poses = {'ant': pose}
    run.restart(site(ant='d'))
    model = run.robots['ant'].model
    assert 'it was in shed, which the scenario no longer has' in run.notes
    assert (model.present, model.states['motion']) == ((True, 'c') if pose else (False, 'd'))


def test_a_robot_whose_state_is_gone_is_held():
    def with_tray(loaded):
        data = to_data(site(ant='a'))
        states = {'empty': {}, loaded: {'labels': ['laden']}}
        data['capabilities']['tray'] = {
            'kind': 'graph',
            'initial': 'empty',
            'states': states,
            'transitions': [{'source': 'empty', 'target': loaded}],
            'lasting': True,
        }
        data['robots']['ant']['capabilities'].append('tray')
        return load_scenario(data)

    run = SiteRun(with_tray('full'))
    run.submit('load', 'F laden^1')
    run.finish()
    run.restart(with_tray('loaded'))
    run.finish()
    assert 'its tray was full, which the scenario no longer has' in run.allocator.held[0].reason


def test_a_change_that_waits_for_a_place_outlasts_a_restart():
    run = SiteRun(sketch(None, RING, jobs=[], capacity=1, ant='a', bee='c'))
    run.pass_time(1)
    run.kill(ALLOCATOR)
    run.change('ant', Change(position={'motion': 'b'}))
    run.change('ant', Change(close=(('a', 'b'),)))
    assert run.robots['ant'].model.states['motion'] == 'a'
    run.restart()
    run.finish()
    motion = run.robots['ant'].model.capabilities['motion']
    assert (motion.state, [*motion.exits('b')]) == ('b', ['b->c'])


def test_a_new_log_begins_from_the_true_state():
    run = SiteRun(site(ant='a camera', bee='c'))
    run.submit('first', 'F b_c^1')
    run.change('ant', Change(fail=('camera',), close=(('a', 'd'),)))
    run.finish()
    run.change('bee', Change(leave=True, position={'motion': 'd'}))
    run.restart()
    run.finish()
    ant, bee = (line for line in lines(run.log, 'change') if line.get('restored'))
    assert (ant['fail'], ant['close']) == (['camera'], [['a', 'd']])
    assert (bee['leave'], bee['position']) == (True, {'motion': 'd'})
    assert [(line['job'], line['state']) for line in lines(run.log, 'ended')] == [('first', 'done')]
