"""The arrays of a declared capability, against the same worked out a state at a time."""

from hypothesis import given
from hypothesis import strategies as st

from ltlpsi_ros.model.capability import Capability
from ltlpsi_ros.model.map import Door, Map, Region
from ltlpsi_ros.model.scenario import NO_TASK, CapabilitySpec, Scenario, StateSpec
from ltlpsi_ros.model.system import declared_systems, motion_system
from ltlpsi_ros.planning.product.table import MoveTable
from support.sketches import sketch

NAMES = 'abcde'
LABELS = [f'{name}{end}' for name in [*NAMES, 'zone'] for end in ('', '_c')]

names = st.sampled_from(NAMES)
amounts = st.sampled_from([None, 0.0, 0.3, 2.0])
labels = st.lists(st.sampled_from(['zone', 'a']), unique=True).map(tuple)
doors = st.builds(
    Door, names, names, st.sampled_from([0.3, 2.0]), one_way=st.booleans(), closed=st.booleans()
).filter(lambda door: door.a != door.b)
maps = st.builds(
    Map,
    st.fixed_dictionaries({name: st.builds(Region, labels=labels) for name in NAMES}),
    st.lists(doors, max_size=8).map(tuple),
)
graphs = st.builds(
    CapabilitySpec,
    st.just('graph'),
    initial=st.just('a'),
    states=st.fixed_dictionaries(
        {
            name: st.builds(StateSpec, labels, st.none() if name == 'a' else amounts)
            for name in NAMES
        }
    ),
    transitions=st.dictionaries(st.tuples(names, names), amounts, max_size=12),
)
systems = maps.map(motion_system) | graphs.map(
    lambda spec: declared_systems(Scenario('', NO_TASK, Map({}, ()), {'arm': spec}, {}))['arm']
)


@given(maps)
def test_motion_has_a_crossing_for_the_first_door_of_each_way(floor):
    system = motion_system(floor)
    first = {}
    for door in floor.doors:
        first.setdefault((door.a, door.b), door)
        if not door.one_way:
            first.setdefault((door.b, door.a), door)
    assert list(system.labels) == [*floor.regions, *(f'{a}->{b}' for a, b in first)]
    for (a, b), door in first.items():
        via = f'{a}->{b}'
        assert system.durations[via] == door.length
        assert system.labels[via] == (*system.labels[a], b, *floor.regions[b].labels)
        assert system.exits[via] == ({} if door.closed else {b: None})
        assert system.entries[via] == ([] if door.closed else [a])


@given(systems, st.sampled_from(LABELS))
def test_the_bearers_of_a_label_are_the_states_that_have_it(system, label):
    assert set(system.bearers(label)) == {s for s, own in system.labels.items() if label in own}


@given(systems, st.frozensets(st.sampled_from(LABELS)))
def test_a_declared_table_has_the_moves_of_each_state_in_turn(system, propositions):
    def seen(state):
        return propositions.intersection(system.labels[state])

    capability = Capability('arm', system, 'a')
    table = MoveTable.of(capability, propositions)
    moves = table.moves
    states = [s for s in system.states if capability.duration(s) is None]
    assert moves.states.values == states
    assert [moves.label_sets[i] for i in moves.label_set] == list(map(seen, states))
    expected = [move for state in states for move in capability.moves(state)]
    assert table.cost.tolist() == [move.cost for move in expected]
    for row, (_, path, _) in enumerate(expected):
        assert moves.path(row) == path
        assert (states[moves.source[row]], states[moves.target[row]]) == (path[0], path[-1])
        assert moves.passages[moves.passage[row]] == tuple(map(seen, path[1:-1]))
    passed = [*states, *(state for move in expected for state in move.path)]
    assert moves.offers == frozenset().union(*map(seen, passed))


def test_a_state_from_a_change_that_was_missed_has_no_duration_and_no_exits():
    scenario = sketch('F d_c^1', ant='a')
    motion = Capability('motion', motion_system(scenario.map), 'a')
    assert (motion.duration('a->d'), motion.exits('a->d')) == (None, {})
