"""A place stays a robot's through silences, restarts and a store that is lost."""

from dataclasses import replace

import pytest

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.job import script
from ltlpsi_ros.sim.team import ALLOCATOR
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
    run = SteppedRun(sketch('', f'{CROSSING} c-d', jobs=JOBS, capacity=1, **robots))
    for cue in script(run.scenario.jobs):
        run.clock.at(cue.at, lambda cue=cue: run.cue(cue))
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
    before = replace(run.stored_places, number=0, held={'ant': ('a',)})
    run.stored_places = None if store == 'lost' else before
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
