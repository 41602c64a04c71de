"""The meaning of formulas, their lowering, and the Büchi automaton against that meaning."""

import itertools
import random
from functools import reduce

import networkx as nx
import pytest

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic import automata, hoa, parts, translator
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.guards import simplify
from ltlpsi_ros.logic.lowering import lower
from ltlpsi_ros.logic.parser import parse
from ltlpsi_ros.logic.task import Task
from ltlpsi_ros.planning.coherence import by_logic
from ltlpsi_ros.planning.drafting.task_graph import TaskGraph
from support.evaluator import satisfies
from support.random_formulas import random_formula, random_lasso


@pytest.fixture(autouse=True)
def _fresh_translations():
    yield
    translate.cache_clear()
    automata._translate_shape.cache_clear()


@pytest.fixture
def in_process(monkeypatch):
    """Spares hundreds of small formulas a process each."""
    monkeypatch.setattr(automata, 'to_hoa_in_child', translator.to_hoa)


def automata_of(text):
    return translate(Task(parse(text)))


def automaton(text):
    (only,) = automata_of(text).parts
    return only


def conjunction(template, count):
    return ' & '.join(template.format(i) for i in range(count))


def accepts(machine, letters, loop, kind, states=None):
    """Look for a cycle with every mark in the product of the automaton and the lasso."""
    graph = nx.MultiDiGraph()
    todo = [(state, 0) for state in states or machine.initial]
    seen = set(todo)
    for state, i in todo:
        for edge in machine.edges[state]:
            if any(cube <= machine.decided(letters[i]) for cube in getattr(edge, kind)):
                target = edge.target, i + 1 if i + 1 < len(letters) else loop
                graph.add_edge((state, i), target, marks=edge.marks)
                todo += {target} - seen
                seen.add(target)
    return any(
        machine.marks <= set().union(*(m for _, _, m in graph.subgraph(part).edges(data='marks')))
        for part in nx.strongly_connected_components(graph)
    )


@pytest.mark.usefixtures('in_process')
@pytest.mark.parametrize('seed', range(40))
def test_a_state_that_is_no_easier_accepts_no_run_that_the_other_does_not(seed):
    rng = random.Random(seed)
    task = Task(random_formula(rng, 3))
    lassos = [random_lasso(rng, reassigning=True) for _ in range(12)]
    runs = [([task.letter(*moment) for moment in word], loop) for word, loop in lassos]
    for part in translate(task).parts:
        some = sorted(part.states)[:6]
        verdicts = {z: [accepts(part, *run, 'relaxed', [z]) for run in runs] for z in some}
        for other in some:
            harder = part.no_easier(frozenset(some), frozenset([other]))
            assert other in harder
            assert all(a <= b for z in harder for a, b in zip(verdicts[z], verdicts[other]))


def check_against_semantics(task, rng):
    """Return the verdicts on some random runs."""
    machines = translate(task).parts
    verdicts = []
    for _ in range(8):
        word, loop = random_lasso(rng, reassigning=True)
        letters = [task.letter(*moment) for moment in word]
        truth = satisfies(task.lowered, word, loop)
        for kind in ('guard', 'relaxed'):
            accepted = all(accepts(machine, letters, loop, kind) for machine in machines)
            assert accepted == truth, task.formula
        resting = all(
            machine.accepts_forever(
                reduce(machine.read, letters[:-1], machine.initial), letters[-1]
            )
            for machine in machines
        )
        assert resting == satisfies(task.lowered, word, len(word) - 1), task.formula
        verdicts.append(truth)
    return verdicts


@pytest.mark.parametrize(
    ('text', 'ant', 'bee', 'truth'),
    [
        ('a^1', 'a', 'a', True),
        ('a^1', 'a', '-', False),
        ('!(a^1)', 'a', '-', True),
        ('(!a)^1', 'a', '-', False),
        ('a^9 | (!a)^9', 'a', '-', False),  # a binding without robots does nothing
        ('(a | b)^1', 'a', 'b', True),
        ('a^1 | b^1', 'a', 'b', False),
        ('a^(1 | 2) & !(a^(1 & 2))', '-', 'a', True),
        ('G a^2', '--', '-a', False),  # G includes the present
        ('F G a^2', '--', '-a', True),
        ('(F a)^1', 'a-', '-a', True),
        ('F a^1', 'a-', '-a', False),
        ('a^2 U b^2', '--', 'aa', False),
        ('a^2 W b^2', '--', 'aa', True),
        ('b^2 R a^2', '--', 'ab', False),
    ],
)
def test_what_formulas_mean(text, ant, bee, truth):
    team = {'ant': {'1'}, 'bee': {'1', '2'}}
    word = [({'ant': {one}, 'bee': {other}}, team) for one, other in zip(ant, bee)]
    assert satisfies(parse(text), word, len(word) - 1) == truth


@pytest.mark.parametrize(
    ('text', 'lowered'),
    [
        ('(F a)^1', 'F a^1'),
        ('!((F a)^1)', 'G (!a)^1'),
        ('(!pick U shelf_c)^1', '(!pick)^1 U shelf_c^1'),
        ('G (a | b)^1', 'G (a | b)^1'),
        ('!(a^(1 & 2))', '!(a^1) | !(a^2)'),
        ('G (a^1 -> b^2)', 'G (!(a^1) | b^2)'),
    ],
)
def test_lowering(text, lowered):
    assert str(lower(parse(text))) == lowered


def test_lowering_asks_for_more_only_where_time_stands_under_a_binding():
    stricter = 0
    for seed in range(1500):
        rng = random.Random(seed)
        formula = random_formula(rng, depth=3)
        moved = any(part.op == '^' and part.temporal for part in formula.walk())
        word, loop = random_lasso(rng, reassigning=not moved)
        original = satisfies(formula, word, loop)
        lowered = satisfies(lower(formula), word, loop)
        if lowered or not moved:
            assert lowered == original, seed
        if original and not lowered:
            stricter += 1
    assert stricter


@pytest.mark.parametrize(
    'as_if_large',
    [
        None,
        (translator, '_FEW_PROPOSITIONS'),
        (automata, '_FEW_ATOMS'),
        (parts, '_FEW_TEMPORAL_OPERATORS'),
    ],
    ids=['small', 'not minimised', 'in conditions', 'distributed'],
)
def test_the_automata_accept_what_the_semantics_accepts(as_if_large, monkeypatch, in_process):
    if as_if_large:
        monkeypatch.setattr(*as_if_large, 0)
    verdicts = []
    for seed in range(300):
        rng = random.Random(seed)
        task = Task(random_formula(rng, depth=rng.choice([2, 3])))
        if task.lowered.weight <= 14:
            verdicts += check_against_semantics(task, rng)
    assert min(verdicts.count(True), verdicts.count(False)) > 300


def test_goals_kept_apart_mean_the_same(monkeypatch, in_process):
    monkeypatch.setattr(parts, '_FEW_TEMPORAL_OPERATORS', 0)
    verdicts = []
    for seed in range(200):
        rng = random.Random(seed)
        a, b, c = rng.choices(['a^1', '!(a^1)', 'b^1', '!(b^2)', '(a | b)^2', '(a^1 | b^2)'], k=3)
        patrol = rng.choice(
            [
                f'G F {a} & G F {b}',
                f'G (F {a} & F ({b} & {c}))',
                f'G F ({a} & F ({b} & F {c}))',
                f'F ({a} & F ({b} & F {c} & F {a}) & F {c})',
                f'G ({a} | F {b} & G {c})',
                f'G (F F {a} & ({b} | {c}))',
            ]
        )
        task = Task(parse(f'{patrol} & ({random_formula(rng, depth=2)})'))
        if task.lowered.weight <= 14:
            verdicts += check_against_semantics(task, rng)
    assert min(verdicts.count(True), verdicts.count(False)) > 100


def test_reading_a_letter_leaves_no_state_once_the_task_is_broken():
    machine = automaton('G (a^1 -> b^2)')
    a = 1
    b = 2
    assert not machine.read(machine.initial, frozenset({a, -b}))
    assert machine.read(machine.initial, frozenset({a}))
    assert not machine.read_surely(machine.initial, frozenset({a}))
    assert machine.read_surely(machine.initial, frozenset({b}))


def test_a_goal_that_is_done_no_longer_mentions_its_binding():
    machine = automaton('F (a^1 & F b^2)')
    (start,) = machine.initial
    (later,) = machine.read(machine.initial, frozenset({1, -2}))
    assert (machine.mentions(start), machine.mentions(later)) == ({'1', '2'}, {'2'})


def contradicts_itself(task):
    machines = translate(task)
    initial = machines.initial(frozenset(task.bindings))
    return TaskGraph(machines.parts, by_logic(task), initial).contradicts_itself()


@pytest.mark.parametrize(
    'text',
    [
        'false',
        'F a^1 & G !(a^1)',
        'G F a^1 & F G !(a^1)',
        'F a^1 & G (a^1 -> F b^1) & G (b^1 -> G !(b^1))',
        conjunction('G F a{}^1', 30) + ' & G (!a3)^1',
    ],
)
def test_parts_can_contradict_each_other(text):
    assert contradicts_itself(Task(parse(text)))


def test_a_task_that_some_run_meets_is_no_contradiction(in_process):
    contradictions = 0
    for seed in range(300):
        rng = random.Random(seed)
        task = Task(parse(' & '.join(f'({random_formula(rng, depth=2)})' for _ in range(3))))
        if task.lowered.weight <= 14 and contradicts_itself(task):
            contradictions += 1
            runs = (random_lasso(rng, reassigning=False) for _ in range(30))
            staffed = (
                run for run in runs if set().union(*run[0][0][1].values()) >= {*task.bindings}
            )
            assert not any(satisfies(task.lowered, *run) for run in staffed), task.formula
    assert contradictions > 10


@pytest.mark.parametrize(
    ('text', 'groups'),
    [
        ('F a^1 & F b^2 & G (a^1 -> c^3)', ['F a^1 & G (a^1 -> c^3)', 'F b^2']),
        ('G (a^1 & F b^2)', ['G a^1', 'G F b^2']),
        ('(F a)^(1 & 2) & true', ['(F a)^1 & true', '(F a)^2']),
        ('F a^1 | F b^2', ['F a^1 | F b^2']),
    ],
)
def test_parts_that_share_bindings_form_a_group(text, groups):
    assert [group.name for group in parts.find_groups(parse(text))] == groups


def test_a_simplified_guard_has_a_cube_within_each_cube_that_implies_it():
    choices = [
        frozenset(filter(None, signs))
        for signs in itertools.product(*((-atom, 0, atom) for atom in (1, 2, 3, 4)))
    ]
    letters = [cube for cube in choices if len(cube) == 4]
    for seed in range(100):
        cubes = random.Random(seed).sample(choices, 5)
        guard = simplify(cubes)
        met = {letter for letter in letters if any(map(letter.issuperset, cubes))}
        for cube in choices:
            implies = all(letter in met for letter in letters if cube <= letter)
            assert any(map(cube.issuperset, guard)) == implies, seed


@pytest.mark.parametrize(
    ('text', 'states'),
    [
        (conjunction('F (a{0}_c^{0} & F b{0}_c^{0})', 200), [3] * 200),
        ('F (' + ' & F ('.join(f'stop{i}_c^1' for i in range(30)) + ')' * 30, [31]),
        (conjunction('G F stop{}_c^1', 100), [1] * 100),
        (f'F (start^1 & {conjunction("F a{}^1", 20)})', [3] * 20),
        (f'!({conjunction("a^{}", 40)}) U ({conjunction("(b^{0} | c^{0})", 40)})', [2]),
    ],
    ids=['200 deliveries', 'a route', 'a patrol', 'goals after a start', 'wide conditions'],
)
def test_a_large_task_has_small_automata(text, states):
    assert [len(part.states) for part in automata_of(text).parts] == states


def unsplittable(goals):
    return f'b^1 U ({conjunction("F a{}^1", goals)})'


@pytest.mark.parametrize(('limit', 'value'), [('MAX_CPU_SECONDS', 1), ('MAX_WALL_SECONDS', 0.3)])
def test_spot_is_stopped_at_its_time_limits(limit, value, monkeypatch):
    monkeypatch.setattr(translator, limit, value)
    with pytest.raises(InputError, match='too complex: Spot did not translate it within'):
        automaton(unsplittable(24))


def test_spot_is_stopped_at_its_memory_limit(monkeypatch):
    monkeypatch.setattr(translator, 'MAX_MEMORY', 60 * 2**20)
    with pytest.raises(InputError, match='60 MiB'):
        automaton(unsplittable(12))  # which it does translate under the usual limit


def test_an_automaton_with_too_many_edges_is_refused():
    with pytest.raises(InputError, match=r'2048 states and 177147 edges; the limits are'):
        automaton(unsplittable(11))


def test_guards_with_too_many_alternatives_are_refused(monkeypatch):
    monkeypatch.setattr(hoa, 'MAX_GUARD_CUBES', 7)
    with pytest.raises(InputError, match='alternatives, up to 8 in one'):
        automaton(f'F ({conjunction("(a{0}^1 | b{0}^1)", 3)})')
