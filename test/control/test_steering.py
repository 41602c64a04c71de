"""Steering robots without a body, against the simulator's bases and walls, without ROS."""

import math
import random
from dataclasses import replace
from itertools import combinations, pairwise

import pytest

from ltlpsi_ros.control.kinematics import Velocity, hold, period
from ltlpsi_ros.control.steering import Blocked, Limits, PathFollower
from ltlpsi_ros.errors import InputError
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.scenario.loader import load_scenario, scenario_from_data
from ltlpsi_ros.sim.base import Base
from ltlpsi_ros.sim.collisions import SimulatedFloor

LIMITS = Limits(speed=1.0, turn_rate=2.0, blocked_after=3.0)
_BUNDLED = load_scenario('warehouse')
WAREHOUSE = replace(
    _BUNDLED, robots={name: replace(spec, radius=0.0) for name, spec in _BUNDLED.robots.items()}
)


def on_map(regions, doors, robots=2):
    start = next(iter(regions))
    return scenario_from_data(
        {
            'version': 1,
            'task': {'formula': f'F {start}_c^1'},
            'map': {'regions': regions, 'doors': doors},
            'robots': {
                f'r{i}': {'start': start, 'capabilities': ['motion']} for i in range(robots)
            },
        }
    )


def random_map(kind, rng):
    if kind == 'warehouse':
        return WAREHOUSE
    if kind == 'grid':
        cells = {(x, y): f'x{x}_y{y}' for x in range(4) for y in range(4)}
        return on_map(
            {name: {'rect': [x, y, x + 1, y + 1]} for (x, y), name in cells.items()},
            [[cells[a], cells[b]] for a, b in combinations(cells, 2) if math.dist(a, b) == 1],
        )
    names = [f'p{i}' for i in range(8)]
    doors = list(pairwise(names))
    doors += rng.sample([pair for pair in combinations(names, 2) if pair not in doors], 5)
    if kind == 'waypoints':
        names = {name: {'at': [rng.uniform(0, 12), rng.uniform(0, 12)]} for name in names}
    return on_map(names, [list(door) for door in doors])


def tick(rate):
    return period(rate) * rate


def follow(base, course, rate=1.0, steps=20_000, late=lambda: False):
    """Give the scenario seconds that the course took, or None if `steps` ran out."""
    seen = base.pose
    for step in range(steps):
        velocity = course.steer(seen, step * tick(rate), rate)
        base.command(velocity or Velocity(), hold(rate))
        if velocity is None:
            return step * tick(rate)
        seen = base.pose
        base.step(tick(rate))
        seen = seen if late() else base.pose
    return None


def course(floor, robot, base, source, target, duration=None):
    return PathFollower(floor, robot, LIMITS, base.pose.position, source, target, duration)


@pytest.mark.parametrize('rate', [1, 10, 100])
@pytest.mark.parametrize('kind', ['warehouse', 'grid', 'waypoints', 'no geometry'])
def test_a_robot_gets_through_every_open_door_and_back_from_any_cancelled_move(kind, rate):
    for seed in range(3):
        rng = random.Random(seed)
        scenario = random_map(kind, rng)
        floor = SimulatedFloor(scenario)
        robot = rng.choice(list(scenario.robots))
        here = scenario.robots[robot].start
        base = Base(floor, robot, here)
        for _ in range(20):
            doors = [d for d in scenario.map.doors if here in (d.a, d.b) and not d.closed]
            door = rng.choice(doors)
            there = door.a if here == door.b else door.b
            move = course(floor, robot, base, here, there, door.length)
            if rng.random() < 0.3:
                follow(base, move, rate, steps=round(rng.random() * door.length / tick(rate)))
                side = floor.locate(robot, base.pose.position, [here, there])
                assert follow(base, course(floor, robot, base, side, here), rate) is not None
            else:
                took = follow(base, move, rate, late=lambda rng=rng: rng.random() < 0.1)
                assert took is not None
                assert rate > 1 or took < 1.1 * door.length + 6
                here = there
            assert floor.locate(robot, base.pose.position, [there, here]) == here


@pytest.mark.parametrize('rate', [1, 100])
@pytest.mark.parametrize('kind', ['warehouse', 'grid', 'waypoints', 'no geometry'])
def test_a_shut_door_blocks_and_the_robot_gets_back(kind, rate):
    scenario = random_map(kind, random.Random(0))
    floor = SimulatedFloor(scenario)
    robot = next(iter(scenario.robots))
    door = scenario.map.doors[0]
    base = Base(floor, robot, door.a)
    floor.set_door(door.b, door.a, shut=True)
    with pytest.raises(Blocked):
        follow(base, course(floor, robot, base, door.a, door.b, door.length), rate)
    side = floor.locate(robot, base.pose.position, [door.a, door.b])
    assert follow(base, course(floor, robot, base, side, door.a), rate) is not None
    floor.set_door(door.a, door.b, shut=False)
    assert follow(base, course(floor, robot, base, door.a, door.b, door.length), rate)


@pytest.mark.parametrize('way', [('roomB', 'roomG'), ('roomE', 'storage')], ids=['closed', 'wall'])
def test_a_way_opens_only_for_the_robot_that_gains_it(way):
    floor = SimulatedFloor(WAREHOUSE)
    floor.learn('blue', Change(open=(way,)))
    blue = Base(floor, 'blue', way[0])
    pink = Base(floor, 'pink', way[0])
    assert follow(blue, course(floor, 'blue', blue, *way, 10.0))
    with pytest.raises(Blocked):
        follow(pink, course(floor, 'pink', pink, *way, 10.0))


@pytest.mark.parametrize('speed', [1.0, 1e3, 1e300])
def test_no_command_takes_a_base_through_a_wall(speed):
    floor = SimulatedFloor(WAREHOUSE)
    base = Base(floor, 'green', 'dock')
    base.command(Velocity(complex(speed)), 60.0)
    base.step(60.0)
    assert 21.8 < base.pose.position.real <= 22


def test_a_base_stops_when_its_commands_stop_or_make_no_sense():
    base = Base(SimulatedFloor(WAREHOUSE), 'green', 'roomG')
    start = base.pose.position
    base.command(Velocity(1 + 0j), hold(1))
    for _ in range(100):
        base.step(tick(1))
    base.command(Velocity(complex(math.nan), math.inf), hold(1))
    base.step(tick(1))
    assert base.pose.position == pytest.approx(start + hold(1))
    assert not base.busy


@pytest.mark.parametrize(('count', 'gap'), [(2, 1.0), (4, 1.0), (30, 0.55)])
def test_robots_in_one_room_stand_apart(count, gap):
    scenario = on_map({'room': {'rect': [0, 0, 6, 6]}}, [], count)
    floor = SimulatedFloor(scenario)
    spots = [floor.parking_spot(robot, 'room') for robot in scenario.robots]
    assert min(abs(a - b) for a, b in combinations(spots, 2)) > gap
    assert min(floor.clearance('room', spot) for spot in spots) > 0.5


def test_only_a_door_can_be_shut():
    floor = SimulatedFloor(WAREHOUSE)
    with pytest.raises(InputError, match="unknown region 'hal'"):
        floor.set_door('hal', 'roomB', True)
    with pytest.raises(InputError, match='no door between roomE and dock'):
        floor.set_door('roomE', 'dock', True)
