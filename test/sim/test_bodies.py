"""The simulator's bodies are solid, and tell of each contact."""

import pytest

from ltlpsi_ros.control.kinematics import Velocity
from support.fleet import Fleet, rect, site


@pytest.fixture
def fleet():
    return Fleet(site({'a': rect(0, 0, 6, 6), 'b': rect(6, 0, 12, 6)}, [['a', 'b']], 'ab'))


def push(robot, velocity, seconds=20.0):
    robot.base.command(Velocity(velocity), seconds)
    robot.base.step(seconds)
    return robot.base.pose.position


def told(fleet):
    return [contact[:3] for contact in fleet.contacts]


@pytest.mark.parametrize('speed', [1, 1e3, 1e300])
def test_a_body_stops_at_a_wall_and_at_another_body(fleet, speed):
    robot = fleet.robots[0]
    assert 0.3 <= push(robot, -speed + 0j).real < 0.4
    assert 8.3 < push(robot, speed + 0j).real <= 8.4
    assert told(fleet) == [('r0', '', 'a'), ('r0', 'r1', 'b')]


def test_pushing_on_is_one_contact_and_coming_again_is_another(fleet):
    first, second = fleet.robots
    push(first, 1 + 0j)
    push(first, 1 + 0j)
    push(second, -1 + 0j)
    assert len(fleet.contacts) == 1
    push(first, -1 + 0j, seconds=1)
    push(second, -1 + 0j)
    assert told(fleet)[1:] == [('r1', 'r0', 'b')]


@pytest.mark.parametrize(('y', 'fits'), [(3.29, True), (3.35, False)])
def test_a_doorpost_is_a_wall(fleet, y, fits):
    fleet.put(fleet.robots[0], complex(3, y))
    assert (push(fleet.robots[0], 1 + 0j, seconds=4).real > 6) == fits
    assert told(fleet) == ([] if fits else [('r0', '', 'a')])


def test_a_body_that_is_carried_to_a_room_gets_a_free_spot(fleet):
    first, second = fleet.robots
    first.base.place('b')
    assert fleet.floor.contains('b', first.base.pose.position)
    assert abs(first.base.pose.position - second.base.pose.position) > 0.6


@pytest.mark.parametrize('start', [3.0, 3.02, 3.04, 3.06])
def test_creeping_the_last_of_the_way_to_a_wall_is_the_same_contact(fleet, start):
    robot = fleet.robots[0]
    fleet.put(robot, complex(start, 1))
    push(robot, -1 + 0j)
    for _ in range(3):
        push(robot, -0.06 + 0j, seconds=1)
    assert told(fleet) == [('r0', '', 'a')]


@pytest.mark.parametrize('keys', [{'capacity': 1}, {}])
def test_a_robot_that_is_added_begins_in_the_nearest_region_with_room(keys):
    waypoints = {name: {'at': [3 * n, 0]} for n, name in enumerate('abcd')}
    doors = [{'between': ['a', 'b'], 'closed': True}, ['b', 'c'], ['c', 'd']]
    floor = Fleet(site(waypoints, doors, 'abcd', **keys)).floor
    assert floor.nearest_with_room('r0', 'b', {'r1': 'c'}) == 'b'
    assert floor.nearest_with_room('r0', 'b', {'r1': 'b', 'r2': 'c'}) == 'd'
    assert floor.nearest_with_room('r0', 'b', {'r1': 'b', 'r2': 'c', 'r3': 'd'}) == 'b'


def test_robots_that_have_changed_places_each_get_the_first_spot(fleet):
    first, second = fleet.bodies.positions.values()
    fleet.bodies.place_all({'r0': 'b', 'r1': 'a'})
    assert fleet.bodies.positions == {'r0': second, 'r1': first}
