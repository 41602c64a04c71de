"""A place stays a robot's through silences, restarts and a store that is lost."""

from dataclasses import replace

import pytest

from ltlpsi_ros import simulate
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.scenario.loader import scenario_from_data
from ltlpsi_ros.sim.team import ALLOCATOR
from ltlpsi_ros.traffic.messages import Grant
from support.job_runs import stepped
from support.sketches import lines, moves, sketch
from support.stepped_run import SteppedRun

# Ant goes from a through b to c. Bee has to cross b too, or else go the long way round.
CROSSING = 'a-b b-c p-b b-q p-r r-s s-t t-q'
JOBS = [
    {'name': 'first', 'formula': 'F (c_c & camera)^1'},
    {'name': 'second', 'formula': 'F (q_c & beep)^1', 'at': 30},
]


def ant_dies_on_its_way_to_b():
    robots = {'ant': 'a camera', 'bee': 'p beep', 'cat': 'c'}
    run = stepped(JOBS, doors=f'{CROSSING} c-d', capacity=1, **robots)
    run.until(2)
    assert moves(run.log, 'ant')[-1][1] == 'a->b'
    run.kill('ant')
    return run


def restart_allocator(run):
    run.kill(ALLOCATOR)
    run.start(ALLOCATOR)


def regions(run, robot):
    return [state for _, state in moves(run.log, robot) if '->' not in state]


@pytest.mark.parametrize('restart', [False, True], ids=['same allocator', 'new allocator'])
def test_a_silent_robot_keeps_the_place_that_it_was_granted(restart):
    run = ant_dies_on_its_way_to_b()
    if restart:
        restart_allocator(run)
    run.until(100)
    assert regions(run, 'bee') == ['r', 's', 't', 'q']
    run.start('ant')
    assert run.finish() == 'satisfied'


@pytest.mark.parametrize('store', ['lost', 'stale'])
def test_without_its_store_an_allocator_grants_nothing_until_it_has_heard_everybody(store):
    run = ant_dies_on_its_way_to_b()
    before = replace(run.store.load_places(), number=0, held={'ant': ('a',)})
    run.store.save_places(None if store == 'lost' else before)
    restart_allocator(run)
    run.until(100)
    assert moves(run.log, 'bee') == []
    waits = [line for line in lines(run.log, 'intent') if line['robot'] == 'bee']
    assert waits[-1]['waiting_for'] == ['ant']
    run.start('ant')
    assert run.finish() == 'satisfied'


def test_robots_go_no_further_than_their_grants_while_the_allocator_is_away():
    run = SteppedRun(sketch('F e_c^1', 'a-b b-c c-d d-e', capacity=1, ant='a'))
    run.until(1)
    run.kill(ALLOCATOR)
    run.until(60)
    assert regions(run, 'ant') == ['b', 'c']
    run.start(ALLOCATOR)
    assert run.finish() == 'satisfied'


@pytest.mark.parametrize(('early', 'path'), [(0.1, ['bay']), (0.0005, [])])
def test_nobody_sets_off_for_a_place_once_a_robot_has_been_put_down_there(early, path):
    doors = 'a-b b-c c-d c-bay x-y'
    run = SteppedRun(sketch('F (d_c & camera)^1', doors, capacity=1, ant='a camera', bee='x'))
    run.until(1)
    run.until(moves(run.log, 'ant')[0][0] + 4 - early)  # it is about to use its grant of c
    run.change('bee', Change(join=True, position={'motion': 'c'}))
    assert run.finish() == 'satisfied'
    assert regions(run, 'bee') == path


LANE = {
    'version': 1,
    'task': {'formula': 'F (d_c & horn)^1'},
    'capabilities': {'horn': {'kind': 'switch'}},
    'map': {
        'capacity': 1,
        'regions': ['a', 'b', 'c', 'd', 'bay', 'shed'],
        'doors': [{'between': w.split('-'), 'length': 4} for w in ('a-b', 'b-c', 'c-d', 'c-bay')],
    },
}
PUT_DOWN = Change(join=True, position={'motion': 'c'})
ARRIVALS = {
    'never present': ({'start': 'c', 'present': False}, [Change(join=True)]),
    'back from a leave': ({'start': 'shed'}, [Change(leave=True), PUT_DOWN]),
    'a spare': ({'start': 'shed'}, [PUT_DOWN]),
    'gains motion': ({'start': 'c', 'capabilities': []}, [Change(gain=('motion',))]),
}


@pytest.mark.parametrize('outage', ['cut off', 'no allocator'])
@pytest.mark.parametrize(('bee', 'changes'), ARRIVALS.values(), ids=ARRIVALS)
def test_a_robot_takes_no_new_place_until_the_allocator_knows(bee, changes, outage):
    ant = {'start': 'a', 'capabilities': ['motion', 'horn']}
    robots = {'ant': ant, 'bee': {'capabilities': ['motion'], **bee}}
    run = SteppedRun(scenario_from_data({**LANE, 'robots': robots}))
    run.until(0.5)  # ant has been granted b and c
    if outage == 'cut off':
        run.network.cuts = {('bee', ALLOCATOR), (ALLOCATOR, 'bee')}
    else:
        run.kill(ALLOCATOR)
    for change in changes:
        run.change('bee', change)
    run.until(30)
    run.network.cuts = set()
    if outage == 'no allocator':
        run.start(ALLOCATOR)
    assert run.finish() == 'satisfied'
    told = [line for line in lines(run.log, 'change') if not line.get('detected')]
    assert len(told) == len(changes)
    assert told[-1]['t'] > 30


def test_a_robot_that_joins_a_new_run_does_not_wait_for_the_first_team():
    ant = {'start': 'a', 'capabilities': ['motion']}
    bee = {'start': 'c', 'capabilities': ['motion', 'horn'], 'present': False}
    events = [{'at': 0, 'robot': 'bee', 'join': True}]
    scenario = scenario_from_data({**LANE, 'robots': {'ant': ant, 'bee': bee}, 'events': events})
    log = simulate(scenario, delay=0.1).log
    assert lines(log, 'plan')[0]['stages']
    assert lines(log, 'step')[0]['assignment']['bee'] == ['1']


def test_a_robot_that_others_count_on_tells_them_soon_that_it_has_been_moved():
    formula = 'F (c_c & beep)^1 & G (c_c^1 -> (x_c & camera)^2)'
    run = SteppedRun(sketch(formula, 'a-b b-c x-y', capacity=1, ant='a beep', bee='x camera'))
    run.until(4.5)
    assert moves(run.log, 'ant')[-1][1] == 'b->c'
    run.kill(ALLOCATOR)
    run.change('bee', Change(join=True, position={'motion': 'y'}))
    run.until(30)
    assert moves(run.log, 'ant')[-1][1] == 'b'
    run.start(ALLOCATOR)
    assert run.finish() == 'satisfied'


def test_a_place_is_used_again_once_the_robot_that_was_to_join_there_has_forgotten_it():
    jobs = [{'name': 'fetch', 'formula': 'F (d_c & camera)^1', 'at': 4}]
    run = stepped(jobs, doors='a-b b-c c-d x-y', capacity=1, ant='a camera', bee='x')
    run.until(1)
    run.change('bee', Change(leave=True))
    run.until(2)
    run.network.cuts = {(ALLOCATOR, 'bee')}
    run.change('bee', PUT_DOWN)
    run.until(3)
    run.kill('bee')
    run.saved_states['bee'] = replace(run.saved_states['bee'], pending=())
    run.until(20)
    assert 'c' not in regions(run, 'ant')
    run.network.cuts = set()
    run.start('bee')
    run.until(25)
    assert run.finish() == 'satisfied'


def test_a_robot_does_not_use_a_grant_that_has_crossed_the_failure_of_its_motion():
    run = stepped([JOBS[0]], doors='a-b b-c b-d', capacity=1, ant='a camera', bee='b')
    deliver = run._to_robot

    def fail_first(message, name):
        if name == 'bee' and isinstance(message, Grant) and message.granted > 1:
            run.change('bee', Change(fail=('motion',)))
        deliver(message, name)

    run._to_robot = fail_first
    assert run.finish() == 'infeasible'
    assert moves(run.log, 'bee') == []
