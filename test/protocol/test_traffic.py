"""Giving way, on the simulated clock. `inspect` holds every run to its capacities and its task."""

import pytest

from ltlpsi_ros import InputError, simulate
from ltlpsi_ros.scenario.canonical import to_data
from ltlpsi_ros.scenario.loader import scenario_from_data
from ltlpsi_ros.view.run_view import RunView
from ltlpsi_ros.view.timeline import format_line
from support.inspection import Unsound, inspect
from support.random_scenarios import random_deliveries
from support.sketches import lines, moves, sketch

LANE = 'a-b b-c c-d d-e'
BAY = f'{LANE} b-bay'
SWAP = 'F G (e_c & camera)^1 & F G (a_c & beep)^2'
LOSSY = {'loss': 0.2, 'delay': 0.1, 'jitter': 1}


def run(scenario, **settings):
    log = simulate(scenario, until=900, **settings).log
    inspect(scenario, log, reaction=3)
    return log


def path(log, robot):
    return [state for _, state in moves(log, robot) if '->' not in state]


def test_the_inspection_notices_a_region_that_is_too_full():
    robots = {'ant': 'a camera', 'bee': 'e beep'}
    log = simulate(sketch(SWAP, LANE, **robots)).log
    with pytest.raises(Unsound, match='it is full'):
        inspect(sketch(SWAP, LANE, capacity=1, **robots), log)


@pytest.mark.parametrize('settings', [{}, LOSSY], ids=['plain', 'lossy'])
@pytest.mark.parametrize('seed', range(12))
def test_deliveries_among_dead_ends_all_get_done(seed, settings):
    log = run(scenario_from_data(random_deliveries(seed)), seed=seed, **settings)
    assert log[-1]['status'] == 'satisfied'


def test_robots_take_turns_at_a_door_and_share_the_rooms():
    data = {
        'version': 1,
        'task': {'formula': 'F yard_c^1'},
        'map': {
            'regions': ['shed', 'yard'],
            'doors': [{'between': ['shed', 'yard'], 'capacity': 2}],
        },
        'robots': {f'r{i}': {'start': 'shed', 'capabilities': ['motion']} for i in range(5)},
    }
    log = run(scenario_from_data(data))
    assert log[-1]['status'] == 'satisfied'
    assert sorted(round(moves(log, robot)[0][0]) for robot in data['robots']) == [0, 0, 1, 1, 2]


def test_a_robot_switches_on_what_its_task_asks_for_in_the_bay():
    formula = f'{SWAP} & G (bay_c -> beep)^1 & G (!bay_c)^2'
    task = {'distinct': [[1, 2]]}
    log = run(sketch(formula, BAY, task=task, capacity=1, ant='a camera beep', bee='e beep'))
    assert log[-1]['status'] == 'satisfied'
    assert 'bay' in path(log, 'ant')


def test_a_robot_that_must_stay_stays_and_the_other_goes_round():
    ring = 'a-b b-c a-p p-q q-r r-c'
    log = run(sketch('G b_c^1 & F (c_c & beep)^2', ring, capacity=1, ant='b', bee='a beep'))
    assert (log[-1]['status'], path(log, 'ant')) == ('satisfied', [])
    assert path(log, 'bee') == ['p', 'q', 'r', 'c']


def test_with_no_way_round_it_the_place_is_named():
    log = run(sketch('G b_c^1 & F (c_c & beep)^2', LANE, capacity=1, ant='b', bee='a beep'))
    assert (log[-1]['status'], path(log, 'ant')) == ('infeasible', [])
    assert 'bee cannot get to c: there is no room to get past ant in b' in log[-1]['reason']


@pytest.mark.parametrize('start', ['a', 'b'])
@pytest.mark.parametrize('settings', [{}, LOSSY], ids=['plain', 'lossy'])
def test_a_robot_that_has_settled_for_good_steps_aside_and_comes_back(start, settings):
    formula = 'F G (b_c & camera)^1 & F (a_c & beep)^2'
    log = run(sketch(formula, BAY, capacity=1, ant=f'{start} camera', bee='e beep'), **settings)
    assert log[-1]['status'] == 'satisfied'
    assert path(log, 'ant')[-2:] == ['bay', 'b']


@pytest.mark.parametrize('settings', [{}, LOSSY], ids=['plain', 'lossy'])
def test_a_robot_that_waits_for_its_teammate_lets_it_past_first(settings):
    formula = '(!push)^2 U ((b_c & camera)^1 & (a_c & beep)^2) & F push_c^2'
    log = run(sketch(formula, BAY, capacity=1, ant='a camera', bee='e beep push'), **settings)
    assert log[-1]['status'] == 'satisfied'
    assert path(log, 'ant') == ['b', 'bay', 'b']


def test_a_patrol_may_not_keep_another_from_settling():
    formula = 'F G (b_c & camera)^1 & G F (a_c & beep)^2 & G F (c_c & beep)^2'
    log = run(sketch(formula, BAY, capacity=1, ant='bay camera', bee='e beep'))
    assert log[-1]['status'] == 'infeasible'
    assert 'ant in b' in log[-1]['reason']


def test_a_robot_that_patrols_on_the_spot_makes_way():
    jobs = [
        {'name': 'blink', 'formula': 'G F camera^1 & G F (!camera)^1', 'cancel_at': 200},
        {'name': 'go', 'formula': 'F (e_c & beep)^1'},
    ]
    log = run(sketch('', BAY, jobs=jobs, capacity=1, ant='c camera', bee='a beep'))
    assert [line['job'] for line in lines(log, 'job') if line['state'] != 'queued'][-2:] == [
        'go',
        'blink',
    ]
    assert log[-1]['status'] == 'satisfied'


def test_two_robots_that_may_stop_in_either_of_two_regions_take_one_each():
    formula = 'F G (d_c | e_c)^1'
    log = run(sketch(formula, LANE, task={'min_robots': {1: 2}}, capacity=1, ant='a', bee='b'))
    assert log[-1]['status'] == 'satisfied'
    assert (path(log, 'ant')[-1], path(log, 'bee')[-1]) == ('d', 'e')


def test_a_job_that_cannot_get_past_a_robot_goes_to_that_robot():
    jobs = [{'name': 'slow', 'formula': 'F (b_c^1 & F e_c^1)'}]
    log = run(sketch('', LANE, jobs=jobs, capacity=1, ant='b', bee='e'))
    states = [(line['state'], line.get('assignment')) for line in lines(log, 'job')]
    assert states[-2:] == [('running', {'bee': ['1']}), ('done', None)]


def test_a_breakdown_in_the_only_way_holds_the_task_until_the_repair():
    events = [(1, 'bee', {'fail': ['motion']}), (60, 'bee', {'gain': ['motion']})]
    robots = {'ant': 'a camera', 'bee': 'd'}
    log = run(sketch('F (e_c & camera)^1', f'{LANE} d-bay', events, capacity=1, **robots))
    [held] = [line for line in lines(log, 'response') if line['outcome'] == 'infeasible']
    assert 'd is taken by bee, which has broken down' in held['reason']
    assert log[-1]['status'] == 'satisfied' and moves(log, 'ant')[-1][0] > 60


def test_a_repair_keeps_out_of_a_place_that_another_subteam_has_for_good():
    formula = 'G e_c^1 & (F (b_c & camera)^2 | F e_c^2 | F (d_c & push_c & beep)^2)'
    events = [(1, 'ant', {'fail': ['camera']})]
    task = {'distinct': [[1, 2]]}
    log = run(sketch(formula, LANE, events, task, capacity=1, ant='a camera push beep', eel='e'))
    assert (log[-1]['status'], path(log, 'ant')[-1]) == ('satisfied', 'd')
    assert len(lines(log, 'change')) == 1


def test_the_timeline_and_the_dashboard_say_who_waits_for_whom_and_where():
    scenario = sketch(SWAP, BAY, capacity=1, ant='a camera', bee='e beep')
    view = RunView(scenario)
    log = run(scenario)
    doing = set()
    for line in log[1:]:
        doing.update(robot.get('doing') for robot in view.read(line).get('robots', {}).values())
    assert any(format_line(line).endswith('ant waits for bee to clear b') for line in log[1:])
    assert {'waiting for bee to clear b', 'moving to bay to give way'} <= doing
    assert 'ant waits for bee to clear b' in [note['text'] for note in view.summary()['notes']]


def test_free_robots_move_up_to_where_jobs_keep_beginning():
    cells = [(x, y) for x in range(12) for y in range(3)]
    name = 'x{0[0]}_y{0[1]}'.format
    ways = [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in cells]
    doors = ' '.join(f'{name(a)}-{name(b)}' for a, b in ways)
    jobs = [
        {'name': f'job{i}', 'at': 100 * i, 'formula': 'F (x10_y1_c^c & F x1_y1_c^c)'}
        for i in range(24)
    ]
    scenario = sketch('', doors, jobs=jobs, capacity=1, ant='x0_y0', bee='x0_y1', cat='x0_y2')
    log = simulate(scenario).log
    inspect(scenario, log)
    took = [line['t'] % 100 for line in lines(log, 'job') if line['state'] == 'done']
    assert log[-1]['status'] == 'satisfied'
    assert max(took[-2:]) < 40 < min(took[:20])  # the loaded leg takes 36 scenario seconds


def test_a_passing_is_not_dropped_when_its_robots_are_served_out_of_turn():
    jobs = [
        {'name': 'deep', 'formula': 'F (e_c & camera)^1'},
        {'name': 'near', 'formula': 'F (b_c & beep)^1', 'at': 1},
    ]
    robots = {'ant': 'c beep', 'cat': 'e', 'dog': 'a camera'}
    log = run(sketch('', 'a-b a-c a-d b-e', jobs=jobs, capacity=1, **robots))
    ends = {line['job']: line['state'] for line in lines(log, 'job')}
    assert ends == {'deep': 'blocked', 'near': 'done'}


def test_a_goal_behind_a_switch_is_not_offered_again_and_again():
    formula = 'F (b_c | c_c | e_c)^1 & G (a_c -> camera)^1'
    robots = {'ant': 'd camera', 'bee': 'e', 'cat': 'b'}
    log = run(sketch(formula, 'a-b a-c b-d d-e d-f', capacity=1, **robots))
    assert log[-1]['status'] == 'satisfied'


def test_a_job_is_not_handed_to_and_fro_between_two_robots_that_have_no_way():
    jobs = [{'name': 'far', 'formula': 'F (d_c & camera)^1'}]
    robots = {'ant': 'f camera', 'cat': 'c', 'dog': 'a camera'}
    log = run(sketch('', 'a>c f-c c>d', jobs=jobs, capacity=1, **robots))
    assert log[-1]['status'] == 'infeasible'


def test_a_robot_that_may_not_wait_on_its_way_says_that_it_is_shut():
    events = [(0, 'ant', {'remove': [{'capability': 'motion', 'source': 'b', 'target': 'b'}]})]
    log = run(
        sketch('F (c_c & camera)^1', 'a-b b-c b-bay', events, capacity=1, ant='a camera', bee='c')
    )
    assert log[-1]['status'] == 'infeasible' and 'bee in c' in log[-1]['reason']


HEMMED_IN = {'ant': 'b camera', 'bee': 'a', 'cat': 'c'}
NO_WAITING = (0.2, 'ant', {'remove': [{'capability': 'motion', 'source': 'b', 'target': 'b'}]})
BROKEN = [(0, name, {'fail': ['motion']}) for name in ('bee', 'cat')]


@pytest.mark.parametrize(
    ('formula', 'events', 'status'),
    [
        ('F (d_c & camera)^1 & G a_c^2 & G c_c^3', [], 'infeasible'),
        ('F (d_c & camera)^1', BROKEN, 'infeasible'),
        ('G a_c^2 & G c_c^3', [], 'satisfied'),
    ],
)
def test_a_run_ends_though_a_robot_that_may_not_wait_has_no_room_to_leave(formula, events, status):
    log = run(sketch(formula, events=[*events, NO_WAITING], capacity=1, **HEMMED_IN))
    assert (log[-1]['status'], path(log, 'ant')) == (status, [])
    assert log[-1]['t'] < 100
    assert status == 'satisfied' or 'ant cannot get to' in log[-1]['reason']


def test_a_free_robot_that_may_not_wait_leaves_once_there_is_room():
    jobs = [
        {'name': 'left', 'formula': 'G F beep^1 & G a_c^1', 'cancel_at': 90},
        {'name': 'right', 'formula': 'G F beep^1 & G c_c^1', 'cancel_at': 60},
    ]
    robots = {'ant': 'b', 'bee': 'a beep', 'cat': 'c beep'}
    log = run(sketch('', events=[NO_WAITING], jobs=jobs, capacity=1, **robots))
    assert (log[-1]['status'], path(log, 'ant')) == ('satisfied', ['c'])
    waits = [line for line in lines(log, 'intent') if line['robot'] == 'ant']
    assert not [line for line in waits if 10 < line['t'] < 60]


def test_a_goal_is_not_given_up_while_the_action_that_opens_the_way_runs():
    formula = 'F (push_c^1 & F c_c^1) & (!push_c & !b_c)^1 U push_c^2'
    log = run(sketch(formula, capacity=1, ant='a push'))
    assert (log[-1]['status'], lines(log, 'change')) == ('satisfied', [])


@pytest.mark.parametrize('formula', ['F ({} & {})', 'F G {} & F G {}'])
def test_two_robots_change_places_before_they_settle_side_by_side(formula):
    formula = formula.format('(a_c & camera)^1', '(b_c & beep)^2')
    doors = 'p-q q-a a-b b-c c-d d-bay d-e'
    log = run(sketch(formula, doors, capacity=1, ant='e camera', bee='p beep'))
    assert log[-1]['status'] == 'satisfied'


def test_a_free_robot_goes_where_it_cannot_come_back_from_if_nothing_else_helps():
    log = run(sketch('F (c_c & camera)^1', 'a>b b>c c>d', capacity=1, ant='a camera', bee='b'))
    assert (log[-1]['status'], path(log, 'bee')) == ('satisfied', ['c', 'd'])


def test_a_crossing_cannot_be_given_other_ends_than_those_that_are_counted():
    events = [(0, 'ant', {'add': [{'capability': 'motion', 'source': 'c', 'target': 'a->b'}]})]
    with pytest.raises(InputError, match="'a->b' can only lead from a to b"):
        sketch('F b_c^1', LANE, events, capacity=1, ant='a')


def test_a_teammate_without_motion_is_not_waited_for_to_clear_a_jam():
    formula = 'F ((b_c & camera)^1 & (a_c & beep)^2 & push_c^3)'
    data = to_data(sketch(formula, BAY, capacity=1, ant='a camera', bee='e beep'))
    data['robots']['press'] = {'capabilities': ['push']}
    assert run(scenario_from_data(data))[-1]['status'] == 'satisfied'


def test_a_way_that_opens_with_the_next_stage_is_not_given_up_during_an_action():
    formula = 'F (b_c & push_c)^1 & (!(b_c & push_c))^1 U (e_c & camera)^2'
    data = to_data(sketch(formula, LANE, capacity=1, ant='a push', bee='c camera'))
    data['capabilities']['push']['lasting'] = True
    data['robots']['ant']['speed'] = 4  # so that it pushes while it waits, and drives afterwards
    log = run(scenario_from_data(data))
    assert moves(log, 'ant', 'push')[0] < moves(log, 'ant')[0]
    assert (log[-1]['status'], lines(log, 'change')) == ('satisfied', [])
