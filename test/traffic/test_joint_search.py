"""The search for a way through a jam, against trying every move."""

import random
from collections import Counter
from itertools import pairwise

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltlpsi_ros.model.map import Door, Map, Region
from ltlpsi_ros.planning.area import Area
from ltlpsi_ros.traffic.joint_search import Jam, find_way
from ltlpsi_ros.traffic.roadmap import Roadmap


def jam_on(ways, positions, goal, areas=None, room=None, whole_way=True, one_way=()):
    regions = dict.fromkeys((region for way in ways for region in way), Region())
    roadmap = Roadmap(Map(regions, tuple(Door(*w, 1.0, one_way=w in one_way) for w in ways)))
    graphs = {robot: roadmap.graph((areas or {}).get(robot, Area())) for robot in positions}
    leader = next(iter(positions))
    field = roadmap.field(graphs[leader], (goal,))
    return Jam(
        leader, field, positions, graphs, dict.fromkeys(regions, 1) | (room or {}), whole_way
    )


def random_jam(seed, whole_way):
    rng = random.Random(seed)
    regions = [f'r{i}' for i in range(rng.randint(3, 8))]
    ways = [(rng.choice(regions[:i]), regions[i]) for i in range(1, len(regions))]
    ways += [tuple(rng.sample(regions, 2)) for _ in range(rng.randint(0, 2))]
    starts = rng.sample(regions, rng.randint(2, min(4, len(regions))))
    positions = {f'robot{i}': start for i, start in enumerate(starts)}
    areas = {
        robot: Area(outside=(rng.choice([r for r in regions if r != start]),))
        for robot, start in positions.items()
        if rng.random() < 0.3
    }
    room = {region: 2 for region in regions if rng.random() < 0.1}
    one_way = [way for way in ways if rng.random() < 0.1]
    goal = rng.choice([region for region in regions if region != starts[0]])
    return jam_on(ways, positions, goal, areas, room, whole_way, one_way)


def play(jam, hops):
    at = dict(jam.positions)
    for robot, source, target in hops:
        assert at[robot] == source and target in jam.graphs[robot].exits(source)
        assert Counter(at.values())[target] < jam.room[target]
        at[robot] = target
    return at


def can_be_done(jam):
    robots = list(jam.positions)
    states = [tuple(jam.positions.values())]
    seen = set(states)
    for state in states:
        for i, robot in enumerate(robots):
            for there in jam.graphs[robot].exits(state[i]):
                after = (*state[:i], there, *state[i + 1 :])
                if state.count(there) < jam.room[there] and after not in seen:
                    seen.add(after)
                    states.append(after)
    return any(jam.field.get(state[0]) == 0 for state in states)


@settings(max_examples=1000, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_a_small_jam_gets_a_possible_way_just_when_there_is_one(seed):
    jam = random_jam(seed, whole_way=True)
    hops = find_way(jam)
    assert (hops is not None) == can_be_done(jam)
    assert hops is None or jam.field[play(jam, hops)[jam.leader]] == 0


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_a_short_way_leaves_the_leader_nearer_its_goal(seed):
    jam = random_jam(seed, whole_way=False)
    if (hops := find_way(jam)) is None:
        assert not can_be_done(jam)
    else:
        assert jam.field[play(jam, hops)[jam.leader]] < jam.field[jam.positions[jam.leader]]


@pytest.mark.parametrize('parked', [1, 6, 12])
def test_a_long_dead_end_is_emptied_onto_a_floor(parked):
    name = 'x{0[0]}_y{0[1]}'.format
    floor = [tuple(map(name, way)) for way in nx.grid_2d_graph(10, 10).edges]
    lane = ['x9_y5', *(f'lane{i}' for i in range(30))]
    positions = {'leader': 'lane10', **{f'robot{i}': lane[-1 - i] for i in range(parked)}}
    jam = jam_on([*floor, *pairwise(lane)], positions, lane[-1])
    assert play(jam, find_way(jam))['leader'] == lane[-1]
