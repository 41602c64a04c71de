"""Tasks of many parts: those from published planners, many deliveries, and long tours."""

import random
from itertools import pairwise, permutations

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ltlpsi_ros import load_scenario, plan, simulate
from ltlpsi_ros.planning.team.tour import short_tour
from support import SCENARIOS
from support.inspection import inspect
from support.sketches import lines, moves, sketch

PUBLISHED = sorted((SCENARIOS / 'published').glob('*.yaml'))
SIDE = 12
CELLS = [(x, y) for x in range(SIDE) for y in range(SIDE)]


def name(cell):
    return 'x{}_y{}'.format(*cell)


def way(a, b):
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


def on_grid(parts, starts, events=(), **task):
    return load_scenario(
        {
            'version': 1,
            'task': {'formula': ' & '.join(parts), **task},
            'map': {
                'regions': list(map(name, CELLS)),
                'doors': [[name(a), name(b)] for a, b in nx.grid_2d_graph(SIDE, SIDE).edges],
            },
            'robots': {
                f'r{i}': {'start': name(cell), 'capabilities': ['motion']}
                for i, cell in enumerate(starts)
            },
            'events': list(events),
        }
    )


def deliveries(orders):
    return [f'F ({name(a)}_c^{i} & F {name(b)}_c^{i})' for i, (a, b) in enumerate(orders)]


def star(places):
    return ' '.join(f'hub-p{i}' for i in range(places))


@pytest.mark.parametrize(
    'path', [p for p in PUBLISHED if '100' not in p.stem], ids=lambda p: p.stem
)
def test_a_published_task_is_done(path):
    scenario = load_scenario(path)
    run = simulate(scenario, jitter=1)
    assert run.status in ('satisfied', 'running')
    inspect(scenario, run.log)


def test_a_hundred_robots_each_get_one_of_a_hundred_linked_bindings():
    found = plan(SCENARIOS / 'published' / 'stylus-100.yaml')
    assert sorted(int(binding) for (binding,) in found.assignment.values()) == [*range(1, 101)]


@pytest.mark.parametrize('seed', range(4))
def test_the_fastest_team_is_no_slower_than_the_best_matching(seed):
    rng = random.Random(seed)
    orders = [rng.sample(CELLS, 2) for _ in range(7)]
    starts = rng.sample(CELLS, 7)
    best = min(
        max(way(start, a) + way(a, b) for start, (a, b) in zip(order, orders))
        for order in permutations(starts)
    )
    scenario = on_grid(deliveries(orders), starts, team='fastest')
    run = simulate(scenario)
    inspect(scenario, run.log)
    assert run.status == 'satisfied'
    assert run.log[-1]['t'] <= best + 0.5


@pytest.mark.parametrize('team', ['fastest', 'cheapest', 'redundant'])
def test_fewer_robots_serve_many_deliveries_in_turn_and_one_may_fail(team):
    rng = random.Random(1)
    parts = deliveries(rng.sample(CELLS, 2) for _ in range(20))
    events = [{'at': 6, 'robot': 'r0', 'fail': ['motion']}]
    scenario = on_grid(parts, rng.sample(CELLS, 3), events, team=team)
    run = simulate(scenario, jitter=1)
    assert run.status == 'satisfied'
    inspect(scenario, run.log)


def test_a_quick_robot_takes_two_errands_rather_than_leave_one_to_a_slow_one():
    data = {
        'version': 1,
        'task': {'formula': 'F b_c^1 & F c_c^2', 'team': 'fastest'},
        'map': {'regions': ['a', 'b', 'c'], 'doors': [['a', 'b'], ['a', 'c']]},
        'robots': {
            'hare': {'start': 'a', 'capabilities': ['motion'], 'speed': 10},
            'snail': {'start': 'a', 'capabilities': ['motion'], 'speed': 0.1},
        },
    }
    assert plan(data).assignment == {'hare': {'1', '2'}, 'snail': set()}


def test_the_fastest_team_shares_out_the_bindings_of_one_group():
    robots = {'ant': 'b', 'bee': 'b'}
    formula = 'F a_c^1 & F c_c^2 & G !(d_c^1 & d_c^2)'
    run = simulate(sketch(formula, task={'team': 'fastest'}, **robots))
    assert sorted(map(sorted, run.assignment.values())) == [['1'], ['2']]
    assert run.log[-1]['t'] < 4.5  # one door each


def test_distinct_all_gives_each_of_two_hundred_bindings_its_own_robot():
    formula = ' & '.join(f'F p{i % 4}_c^{i}' for i in range(200))
    robots = {f'r{i}': 'hub' for i in range(200)}
    found = plan(sketch(formula, star(4), task={'distinct': 'all'}, **robots))
    assert sorted(int(binding) for (binding,) in found.assignment.values()) == [*range(200)]


@pytest.mark.parametrize('goal', ['F {}_c^1', 'G F {}_c^1', 'F {}_c^{}'])
def test_thirty_places_are_visited_on_a_short_tour(goal):
    """They lie on the edge of the grid, so going round it is the best tour."""
    edge = [cell for cell in CELLS if {0, SIDE - 1} & set(cell)]
    places = random.Random(2).sample(edge, 30)
    scenario = on_grid([goal.format(name(cell), i) for i, cell in enumerate(places)], places[:1])
    (behaviour,) = plan(scenario).to_dict()['behaviours'].values()
    route = behaviour['cycle'] or behaviour['prefix']
    assert {name(cell) for cell in places[1:]} <= {move['states'][-1] for move in route}
    assert len(route) <= len(edge)


@given(st.lists(st.sampled_from(CELLS), min_size=2, max_size=8), st.data())
def test_a_tour_keeps_each_order_that_it_must_and_is_no_longer_than_the_first(cells, data):
    earlier = (st.sets(st.sampled_from(range(1, i)), max_size=1) for i in range(2, len(cells)))
    before = [set(), set(), *map(data.draw, earlier)]
    tour = short_tour([[way(a, b) for b in cells] for a in cells], before)
    assert sorted(tour) == [*range(1, len(cells))]
    assert all(before[stop] <= set(tour[:i]) for i, stop in enumerate(tour))
    lengths = [
        sum(way(cells[a], cells[b]) for a, b in pairwise([0, *t, 0])) for t in (tour, sorted(tour))
    ]
    assert lengths[0] <= lengths[1]


def test_a_patrol_in_strict_order_enters_each_place_only_after_the_one_before():
    once = 'G (p{0}_c^1 -> p{0}_c^1 W (!(p{0}_c^1) & !(p{0}_c^1) W p{1}_c^1))'
    parts = [f'G F p{i}_c^1 & {once.format(i, (i + 1) % 8)}' for i in range(8)]
    scenario = sketch(' & '.join(parts), star(8), ant='hub')
    run = simulate(scenario)
    assert run.status == 'running'
    inspect(scenario, run.log)


def test_a_condition_with_a_million_cubes_is_met_a_choice_at_a_time():
    def somebody_at(place):
        return ' & '.join(f'(p{place}_c^a{i} | p{place}_c^b{i})' for i in range(20))

    scenario = sketch(f'G F ({somebody_at(0)}) & G F ({somebody_at(1)})', star(2), ant='hub')
    run = simulate(scenario)
    assert run.status == 'running'
    inspect(scenario, run.log)


def test_actions_alternate_for_ever():
    scenario = load_scenario(SCENARIOS / 'published' / 'guo-nao.yaml')
    log = simulate(scenario, until=60).log
    begun = sorted(
        (t, name) for name in ('pick', 'drop') for t, s in moves(log, 'r1', name) if s == 'running'
    )
    assert [name for _, name in begun][:12] == ['pick', 'drop'] * 6
    assert len(lines(log, 'plan')) == 1


@pytest.mark.parametrize('at', [0.5, 1, 3, 5, 6.5, 10.5, 11.5])
def test_another_robot_takes_up_an_alternation_where_it_was(at):
    formula = 'G F push^1 & G (push^1 -> push^1 U (!(push^1) & !(push^1) U b_c^1))'
    events = [(at, 'ant', {'fail': ['push']})]
    scenario = sketch(formula, events=events, task={'team': 'cheapest'}, ant='a push', bee='d push')
    run = simulate(scenario)
    assert (run.status, run.assignment['bee']) == ('running', {'1'})
    inspect(scenario, run.log)
