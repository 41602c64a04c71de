"""A robot's product automaton: its update after a change, its behaviour and its options."""

from itertools import combinations, pairwise, product

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ltlpsi_ros import InputError
from ltlpsi_ros.model.change import Change, NewState, Transition
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.planning.options import largest_sets
from ltlpsi_ros.planning.product.planner import Planner
from ltlpsi_ros.planning.projection import project
from ltlpsi_ros.planning.trace import Stage, Trace
from support.sketches import sketch

SCENARIO = sketch(
    'F (d_c & camera)^1 & F (a_c & push_c)^1 & G (!(b_c & camera))^1 & G (push -> !c_c)^1',
    doors='a-b b-c c-d a>c',
    ant='a camera push beep',
)
ALL = frozenset({1, 2, 3, 4})
KEEPS = [frozenset(), frozenset({3, 4}), frozenset({-1, 3})]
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


def spelt_out(planner, keep):
    """One layer of the product: the states that each edge leaves, its move and its weight."""
    automaton, capabilities = planner.product(ALL), planner.model.capabilities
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
    model.apply(updated.model.history())
    assert updated.product(ALL) is automaton
    for keep in KEEPS:
        assert spelt_out(updated, keep) == spelt_out(Planner(model, SCENARIO.task), keep)


@settings(max_examples=100)
@given(st.lists(changes, max_size=6))
def test_a_behaviour_costs_what_a_plain_search_finds(history):
    planner = Planner(RobotModel(SCENARIO, 'ant'), SCENARIO.task)
    planner.product(ALL)
    for change in history:
        changed(planner, change)
    keep, model = KEEPS[1], planner.model
    trace = Trace((Stage(keep, frozenset({1})), Stage(keep, frozenset({2})), Stage(keep)), 2)
    graph = nx.MultiDiGraph()
    start = (tuple(model.states.items()), 0)
    todo, seen = [start], {start}
    while todo:
        states, stage = node = todo.pop()
        states = dict(states)
        onward = []
        if stage < 2 and trace.gate(stage) <= planner.truth(model.labels(states)):
            onward.append(((node[0], stage + 1), 0))
        for name, capability in model.capabilities.items():
            usable = not capability.failed and capability.settles(states[name])
            for move in capability.moves(states[name]) if usable else ():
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
    behaviour = planner.behaviour(project(trace, 'ant', ALL), planner.at_rest())
    assert (behaviour and behaviour.cost) == (least and pytest.approx(least, abs=1e-3))
    for name in STATES if behaviour else ():
        paths = [s.move.path for s in behaviour.steps if s.move and s.move.capability == name]
        assert all(first[-1] == second[0] for first, second in pairwise(paths))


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
    fine = [each for each in every if able(each) and not any(group <= each for group in distinct)]
    largest = {each for each in fine if not any(each < other for other in fine)}
    assert set(largest_sets('abcde', frozenset(distinct), able)) == largest
