"""A robot's product automaton: its update after a change, its behaviour and its options."""

import weakref
from dataclasses import replace
from itertools import combinations, pairwise, product
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltlpsi_ros import InputError
from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.model.arrays import ints
from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.model.history import history as history_of
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import CapabilitySpec, RobotSpec
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.options import largest_sets
from ltlpsi_ros.planning.product.planner import Planner
from ltlpsi_ros.planning.product.walk import Frontier, LegSearch, spread
from ltlpsi_ros.planning.projection import Leg, project
from ltlpsi_ros.planning.trace import Stage, Trace
from support.sketches import sketch

SCENARIO = sketch(
    'F (d_c & camera)^1 & F (a_c & push_c)^1 & G (!(b_c & camera))^1 & G (push -> !c_c)^1',
    doors='a-b b-c c-d a>c',
    ant='a camera push beep',
    bee='b camera push',
)
ALL = frozenset({1, 2, 3, 4})
KEEPS = [frozenset(), frozenset({3, 4}), frozenset({-1, 3})]
TRACE = Trace((*(Stage(KEEPS[1], frozenset({n})) for n in (1, 2)), Stage(KEEPS[1])), 2)
STATES = {
    'motion': ['a', 'b', 'c', 'd', 'a->b', 'ledge', 'slide'],
    'camera': ['idle', 'active', 'ledge', 'slide'],
    'push': ['idle', 'running', 'done', 'ledge', 'slide'],
}

capabilities = st.sampled_from(list(STATES))
doors = st.sampled_from(list(combinations('abcd', 2)))
transitions = capabilities.flatmap(
    lambda name: st.builds(
        Transition,
        st.just(name),
        st.sampled_from(STATES[name]),
        st.sampled_from(STATES[name]),
        st.sampled_from([None, 0.5, 7.0]),
    )
)
changes = st.one_of(
    st.builds(Change, fail=st.tuples(capabilities)),
    st.builds(Change, gain=st.tuples(capabilities)),
    st.builds(Change, close=st.tuples(doors)),
    st.builds(Change, open=st.tuples(doors)),
    st.builds(Change, remove=st.tuples(transitions)),
    st.builds(Change, add=st.tuples(transitions)),
    capabilities.map(
        lambda name: Change(
            states=(NewState(name, 'ledge', ('d_c',)), NewState(name, 'slide', ('camera',), 2.0))
        )
    ),
)


def changed(planner, change):
    try:
        planner.store(planner.model.apply(change))
    except InputError:
        return False  # such as a state that has not been added yet
    return True


def behaviour_of(planner):
    return planner.behaviour(project(TRACE, planner.model.name, ALL), planner.at_rest())


def spelt_out(planner, keep):
    """One layer of the product: the states that each edge leaves, its move and its weight."""
    automaton = planner.product(ALL)
    capabilities = planner.model.capabilities
    resting = [
        [
            state
            for state in STATES[name]
            if capabilities[name].has(state) and capabilities[name].duration(state) is None
        ]
        for name in STATES
    ]
    names = {automaton.node(dict(zip(STATES, states))): states for states in product(*resting)}
    assert len(names) == automaton.size
    ends = enumerate(zip(automaton.source, automaton.layer(keep)))
    return sorted(
        (names[source], names[target], automaton.move(edge).path, round(automaton.weight[edge], 9))
        for edge, (source, target) in ends
        if source != target
    )


@settings(max_examples=150)
@given(st.lists(st.tuples(changes, st.booleans()), max_size=12))
def test_the_updated_product_equals_one_built_afresh(history):
    updated = Planner(RobotModel(SCENARIO, 'ant'), SCENARIO.task)
    automaton = updated.product(ALL)
    for keep in KEEPS:
        automaton.layer(keep)
    for change, look in history:
        if changed(updated, change) and look:
            updated.product(ALL).layer(KEEPS[1])
    model = RobotModel(SCENARIO, 'ant')
    model.apply(history_of(updated.model))
    for keep in KEEPS:
        assert spelt_out(updated, keep) == spelt_out(Planner(model, SCENARIO.task), keep)


@settings(max_examples=100)
@given(st.lists(changes, max_size=6))
def test_a_behaviour_costs_what_a_plain_search_finds(history):
    planner = Planner(RobotModel(SCENARIO, 'ant'), SCENARIO.task)
    planner.product(ALL)
    for change in history:
        changed(planner, change)
    keep = KEEPS[1]
    model = planner.model
    graph = nx.MultiDiGraph()
    start = (tuple(model.states.items()), 0)
    todo = [start]
    seen = {start}
    while todo:
        node = todo.pop()
        states, stage = node
        states = dict(states)
        onward = []
        if stage < 2 and TRACE.gate(stage) <= planner.truth(model.labels(states)):
            onward.append(((node[0], stage + 1), 0))
        for name, capability in model.capabilities.items():
            if capability.failed or not capability.settles(states[name]):
                continue
            for move in capability.moves(states[name]):
                if all(keep <= planner.truth(model.labels({**states, name: s})) for s in move.path):
                    onward.append(
                        ((tuple({**states, name: move.path[-1]}.items()), stage), move.cost)
                    )
        for after, cost in onward:
            graph.add_edge(node, after, weight=cost)
            todo += {after} - seen
            seen.add(after)
    graph.add_node(start)
    costs = nx.single_source_dijkstra_path_length(graph, start)
    least = min((cost for (_, stage), cost in costs.items() if stage == 2), default=None)
    behaviour = behaviour_of(planner)
    if least is None:
        assert behaviour is None
        return
    assert behaviour.cost == pytest.approx(least, abs=1e-3)
    for name in STATES:
        paths = [s.move.path for s in behaviour.steps if s.move and s.move.capability == name]
        assert all(first[-1] == second[0] for first, second in pairwise(paths))


@settings(max_examples=100)
@given(st.lists(st.tuples(st.sampled_from(['ant', 'bee']), changes), max_size=10))
def test_a_change_to_one_robot_leaves_the_others_as_they_would_be_alone(history):
    def alone(robot):
        """A scenario, map and task of its own, so that it can share nothing."""
        scenario = replace(SCENARIO, map=replace(SCENARIO.map), task=replace(SCENARIO.task))
        return Planner(RobotModel(scenario, robot), scenario.task)

    def outlook(planner):
        return behaviour_of(planner), [spelt_out(planner, keep) for keep in KEEPS]

    together = {r: Planner(RobotModel(SCENARIO, r), SCENARIO.task) for r in SCENARIO.robots}
    apart = {robot: alone(robot) for robot in together}
    assert together['ant'].product(ALL) is together['bee'].product(ALL)
    assert not np.shares_memory(*(planner.product(ALL).target for planner in apart.values()))
    for robot, change in history:
        assert changed(together[robot], change) == changed(apart[robot], change)
        for name in together:
            assert outlook(together[name]) == outlook(apart[name])
    assert outlook(Planner(RobotModel(SCENARIO, 'ant'), SCENARIO.task)) == outlook(alone('ant'))


def test_robots_of_different_speeds_share_edges_but_not_weights():
    robots = {**SCENARIO.robots, 'bee': replace(SCENARIO.robots['ant'], speed=2)}
    scenario = replace(SCENARIO, robots=robots)
    slow = Planner(RobotModel(scenario, 'ant'), scenario.task).product(ALL)
    fast = Planner(RobotModel(scenario, 'bee'), scenario.task).product(ALL)
    assert slow.target is fast.target
    assert slow.weight.max() == pytest.approx(2 * fast.weight.max())


def test_what_robots_share_goes_with_the_last_of_them():
    scenario = replace(SCENARIO, task=replace(SCENARIO.task))
    planner = Planner(RobotModel(scenario, 'ant'), scenario.task)
    behaviour_of(planner)
    edges = weakref.ref(planner.product(ALL).target)
    del planner
    assert edges() is None


@settings(max_examples=100)
@given(
    st.lists(changes, max_size=8),
    st.sampled_from(KEEPS),
    st.frozensets(st.sampled_from([1, 2, -3, -4])),
    st.dictionaries(st.integers(0, 15), st.sampled_from([0.0, 0.3, 50.0]), max_size=3),
)
def test_a_limited_search_finds_every_goal_at_its_least_cost(history, keep, gate, starts):
    planner = Planner(RobotModel(SCENARIO, 'ant'), SCENARIO.task)
    for change in history:
        changed(planner, change)
    automaton = planner.product(ALL)
    nodes = sorted(starts)
    start = Frontier(ints(nodes), np.array([starts[node] for node in nodes]))
    unlimited = spread(automaton, keep, start, costs=True).within(automaton, gate)
    with mock.patch.multiple(budgets, SMALL_PRODUCT=0, FEW_GOALS=automaton.size):
        limited = LegSearch(automaton, Leg(keep, gate, 'travel'), start).end
    assert limited.nodes.tolist() == unlimited.nodes.tolist()
    assert limited.costs == pytest.approx(unlimited.costs)


def test_capabilities_gained_at_once_are_in_the_order_of_the_model():
    """That order decides among equal costs, so it must not be a set's."""
    tools = tuple(f'tool{i}' for i in range(10))
    scenario = replace(
        SCENARIO,
        task=Task(parse(f'F ({" & ".join(tools)})^1')),
        capabilities=dict.fromkeys(tools, CapabilitySpec('switch')),
        robots={'ant': RobotSpec('a', ())},
    )
    planner = Planner(RobotModel(scenario, 'ant'), scenario.task)
    assert changed(planner, Change(gain=tools))
    assert planner.providers(frozenset(tools)) == tools


def test_a_capability_that_the_task_does_not_mention_stays_out_of_the_product():
    assert Planner(RobotModel(SCENARIO, 'ant'), SCENARIO.task).product(ALL).size == 4 * 2 * 2


@given(
    st.lists(st.frozensets(st.sampled_from('abcde'), min_size=1), max_size=5),
    st.lists(st.frozensets(st.sampled_from('abcde'), min_size=2), max_size=2),
)
def test_the_largest_options_are_those_that_enumeration_finds(conflicts, distinct):
    def able(bindings):
        return not any(conflict <= bindings for conflict in conflicts)

    every = [frozenset(some) for k in range(5) for some in combinations('abcde', k + 1)]
    fine = [held for held in every if able(held) and not any(group <= held for group in distinct)]
    largest = {held for held in fine if not any(held < other for other in fine)}
    assert set(largest_sets('abcde', frozenset(distinct), able)) == largest
