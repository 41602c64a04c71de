"""Robots with bodies among each other, against the simulator's solid bases, without ROS."""

import math
from itertools import combinations, pairwise

import pytest

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.scenario.loader import load_scenario
from support.fleet import Conditions, Fleet, rect, site

TWO_ROOMS = {'a': rect(0, 0, 7, 6), 'b': rect(7, 0, 14, 6)}
CONDITIONS = {
    'late poses': Conditions(rate=1, late=0.4, lost=0.1),
    'inertia': Conditions(rate=1, late=0.2, lost=0.05, lag=0.25),
    'speedup 8': Conditions(rate=8, late=0.2, lost=0.05),
    'speedup 100': Conditions(rate=100, late=0.3, lost=0.1),
}
SITES = {
    'warehouse': lambda: load_scenario('warehouse'),
    'doors close together': lambda: load_scenario('patrol'),
    'unlike robots and doors': lambda: site(
        {**TWO_ROOMS, 'c': rect(0, 6.2, 14, 11)},
        [
            {'between': ['a', 'b'], 'width': 1.1},
            {'between': ['a', 'c'], 'at': [4, 6]},
            {'between': ['b', 'c'], 'at': [11, 6], 'width': 3.5},
        ],
        [
            {'start': start, 'radius': radius, 'speed': speed}
            for start, radius, speed in zip('abca', [0.45, 0.15, 0.3, 0.3], [3, 1, 0.5, 2])
        ],
    ),
    'not convex': lambda: site(
        {
            'a': {'polygon': [[0, 0], [10, 0], [10, 3], [3, 3], [3, 10], [0, 10]]},
            'b': rect(3, 3, 10, 10),
            'c': {
                'polygon': [
                    [10, 0],
                    [10, 3],
                    [15, 3],
                    [15, 7],
                    [10, 7],
                    [10, 10],
                    [18, 10],
                    [18, 0],
                ]
            },
        },
        [
            {'between': ['a', 'b'], 'at': [3, 8]},
            {'between': ['a', 'c'], 'at': [10, 1.5]},
            {'between': ['b', 'c'], 'at': [10, 8.5]},
        ],
        'abca',
    ),
    'rooms apart': lambda: site(
        {'a': rect(0, 0, 6, 6), 'b': rect(9, 2, 15, 8), 'c': rect(2, 9, 8, 14)},
        [['a', 'b'], {'between': ['b', 'c'], 'at': [12, 11]}, ['a', 'c']],
        'abca',
    ),
}

every_condition = pytest.mark.parametrize('conditions', CONDITIONS.values(), ids=list(CONDITIONS))


def finish(fleet, **options):
    fleet.run(**options)
    assert (fleet.contacts, fleet.failures) == ([], {})
    for robot in fleet.robots:
        assert fleet.floor.contains(robot.region, robot.base.pose.position)


def two_rooms(robots, *arguments, **options):
    return Fleet(site(TWO_ROOMS, [['a', 'b']], robots), *arguments, **options)


@every_condition
@pytest.mark.parametrize('name', SITES)
def test_robots_on_random_routes_all_arrive_and_touch_nothing(name, conditions):
    fleet = Fleet(SITES[name](), conditions)
    fleet.wander(3)
    finish(fleet, aborts=0.002)


@every_condition
@pytest.mark.parametrize('starts', ['ab', 'abab'])
def test_robots_that_meet_at_a_door_take_turns(starts, conditions):
    fleet = two_rooms(starts, conditions)
    fleet.wander(1)
    finish(fleet)
    assert [robot.region for robot in fleet.robots] == list(starts[::-1])


def test_a_dozen_robots_gather_in_one_room_and_the_first_gets_out_again():
    fleet = two_rooms('a' * 12, CONDITIONS['speedup 8'])
    fleet.wander(1)
    finish(fleet)
    fleet.robots[0].route = ['a']
    finish(fleet)
    assert [robot.region for robot in fleet.robots] == ['a'] + ['b'] * 11


@every_condition
@pytest.mark.parametrize('x', [6.7, 7.0, 7.5])
def test_a_robot_turns_back_in_a_doorway_with_others_on_both_sides(x, conditions):
    fleet = two_rooms('aab', conditions)
    first = fleet.robots[0]
    fleet.wander(1)
    fleet.run(until=lambda: first.base.pose.position.real > x)
    first.turn_back()
    first.route = []
    finish(fleet)
    assert [robot.region for robot in fleet.robots] == ['a', 'b', 'a']


@pytest.mark.parametrize('share', [0.3, 0.4, 0.5, 0.6, 0.7])
@pytest.mark.parametrize('name', ['rooms apart', 'unlike robots and doors'])
def test_a_robot_gets_back_from_anywhere_in_a_lane_or_a_narrow_door(name, share):
    fleet = Fleet(SITES[name]())
    robot = fleet.robots[0]
    line = fleet.floor.passage('a', 'b').line
    x = line[0].real - 1 + share * (line[2].real - line[0].real + 2) - 0.02
    robot.route = ['b']
    fleet.run(until=lambda: robot.base.pose.position.real > x)
    robot.turn_back()
    robot.route = []
    finish(fleet)


@pytest.mark.parametrize('place', [5 + 3j, 5.6 + 3j, 6.5 + 2j, 8.5 + 3j, 10.5 + 3j])
def test_a_robot_drives_round_one_that_has_broken_down(place):
    fleet = two_rooms(['a', 'a' if place.real < 7 else 'b'])
    fleet.put(fleet.robots[1], place)
    fleet.robots[0].route = ['b', 'a']
    finish(fleet)


@every_condition
def test_a_robot_that_is_dead_in_the_doorway_is_named_in_the_end(conditions):
    fleet = two_rooms('aa', conditions, teammate_timeout=30)
    fleet.put(fleet.robots[1], 6.9 + 3j)
    fleet.robots[0].route = ['b']
    fleet.run()
    assert fleet.failures == {'r0': 'r1 has stood in the way to b for 30 s'}
    assert fleet.now > 30
    assert not fleet.contacts


def test_a_long_wait_for_a_robot_that_then_goes_on_is_no_failure():
    fleet = two_rooms('aa')
    waiting, dead = fleet.robots
    fleet.put(dead, 6.9 + 3j)
    waiting.route = ['b']
    fleet.run(until=lambda: fleet.now > 100)
    assert waiting.navigator.waiting_for.name == 'r1'
    dead.route = ['b']
    finish(fleet)


def test_a_robot_waits_outside_a_room_that_is_full():
    fleet = Fleet(site({'a': rect(0, 0, 7, 6), 'b': rect(7, 2, 8.5, 4)}, [['a', 'b']], 'ab'))
    outside, inside = fleet.robots
    outside.route = ['b']
    fleet.run(until=lambda: fleet.now > 30)
    inside.route = ['a']
    finish(fleet)


@every_condition
def test_a_shut_door_is_found_from_both_sides_and_that_is_no_contact(conditions):
    fleet = two_rooms('aba', conditions)
    fleet.floor.set_door('a', 'b', shut=True)
    fleet.wander(1)
    fleet.run()
    assert [robot.failure for robot in fleet.robots] == [
        f'no progress towards {region} for 3 s' for region in 'bab'
    ]
    assert not fleet.contacts
    assert all(fleet.floor.contains(r.region, r.base.pose.position) for r in fleet.robots)


@pytest.mark.parametrize('way', [('roomC', 'dock'), ('roomC', 'roomH')], ids=['wall', 'far'])
def test_a_body_takes_a_way_that_a_change_has_opened(way):
    fleet = Fleet(load_scenario('warehouse'))
    fleet.floor.learn('blue', Change(open=(way,)))
    fleet.robots[1].route = [way[1], way[0]]
    finish(fleet)


def test_a_robot_does_not_try_a_door_that_is_too_narrow():
    fleet = Fleet(site(TWO_ROOMS, [{'between': ['a', 'b'], 'width': 0.6}], 'a'))
    fleet.wander(1)
    fleet.run()
    assert fleet.failures == {'r0': 'the way from a to b is too narrow for it'}


@every_condition
@pytest.mark.parametrize('radius', [0.3, 0.45])
@pytest.mark.parametrize('kind', ['grid', 'waypoints'])
def test_robots_go_round_one_in_the_middle_cell_by_cell(kind, radius, conditions):
    cells = {(x, y): f'x{x}_y{y}' for x in range(3) for y in range(3)}
    regions = {
        name: rect(x, y, x + 1, y + 1) if kind == 'grid' else {'at': [x, y]}
        for (x, y), name in cells.items()
    }
    doors = [[cells[a], cells[b]] for a, b in combinations(cells, 2) if math.dist(a, b) == 1]
    ring = [cells[at] for at in [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)]]
    robots = [{'start': start, 'radius': radius} for start in [*ring[:5], cells[1, 1]]]
    fleet = Fleet(site(regions, doors, robots, capacity=1), conditions)
    for i, robot in enumerate(fleet.robots[:5]):
        robot.route = (ring * 2)[i + 1 : i + 6]
    finish(fleet)


@pytest.mark.parametrize('levels', [False, True], ids=['no geometry', 'levels'])
def test_bodies_cross_a_map_that_is_not_to_scale(levels):
    names = list('abcde')
    regions = {n: {**rect(0, 0, 5, 5), 'level': n} for n in names} if levels else names
    doors = [{'between': list(pair), 'length': 8} for pair in pairwise([*names, 'a'])]
    fleet = Fleet(site(regions, doors, 'abc', capacity=1))
    for i, robot in enumerate(fleet.robots):
        robot.route = (names * 2)[i + 1 : i + 6]
    finish(fleet)


@every_condition
def test_robots_that_are_sent_into_each_other_in_a_lane_stop_short(conditions):
    regions = {'a': {'at': [0, 0]}, 'b': {'at': [12, 0]}, 'c': {'at': [-12, 0]}}
    robots = [{'start': 'b', 'speed': 3}, {'start': 'c', 'speed': 3}]
    fleet = Fleet(site(regions, [['a', 'b'], ['a', 'c']], robots), conditions, teammate_timeout=10)
    fleet.robots[0].route = ['a', 'c']
    fleet.robots[1].route = ['a', 'b']
    fleet.run()
    assert not fleet.contacts
    assert any('in the way' in failure for failure in fleet.failures.values())
