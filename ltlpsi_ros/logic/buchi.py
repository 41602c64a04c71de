"""The Büchi automaton of a task, and the questions that planning and monitoring ask of it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from functools import cached_property, lru_cache

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.formula import TEMPORAL
from ltlpsi_ros.logic.guards import opposite, simplify
from ltlpsi_ros.logic.hoa import Automaton, Edge, read_hoa, write_ltl
from ltlpsi_ros.logic.recurrence import add_recurring, split_recurring
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.logic.translator import TooLargeError, to_hoa, to_hoa_in_child

__all__ = ['Buchi', 'Edge', 'translate']

# Up to this size Spot takes a fraction of a second, and needs no process of its own.
_FEW_TEMPORAL_OPERATORS = 5
_FEW_ATOMS = 12  # counting each occurrence
_CACHED_ANSWERS = 4096


class Buchi:
    """A transition-based generalised Büchi automaton over the literals of a task.

    A run is accepted if it passes each of `marks` again and again. Every guard leads to a state
    from which some run is accepted under that kind of guard. So `read` returns no state exactly
    when the task is broken, and `initial` is empty exactly when the task contradicts itself.
    Atoms count as independent of each other.
    """

    def __init__(self, task: Task, automaton: Automaton) -> None:
        self._task = task
        self.marks = automaton.marks
        exact = _live([edge for edge in automaton.edges if edge.guard], self.marks)
        relaxed = _live([edge for edge in automaton.edges if edge.relaxed], self.marks)
        rows: list[list[Edge]] = [[] for _ in range(automaton.size)]
        for edge in automaton.edges:
            if edge.target not in exact or edge.target not in relaxed:
                guard = edge.guard if edge.target in exact else ()
                loose = edge.relaxed if edge.target in relaxed else ()
                edge = Edge(edge.source, edge.target, guard, loose, edge.marks)
            if edge.guard or edge.relaxed:
                rows[edge.source].append(edge)
        _add_waiting_states(rows)
        self.initial = frozenset({automaton.start} & exact)
        self.edges = tuple(map(tuple, rows))
        self._may = lru_cache(_CACHED_ANSWERS)(self._find_may)
        self._must = lru_cache(_CACHED_ANSWERS)(self._find_must)
        self._resting = lru_cache(_CACHED_ANSWERS // 16)(self._find_resting)

    def read(self, states: Iterable[int], cube: Cube) -> frozenset[int]:
        """Return the states that may follow, by exact guards, on a letter that fits `cube`."""
        return self._may(frozenset(states), cube)

    def read_surely(self, states: Iterable[int], cube: Cube) -> frozenset[int]:
        """Return the states that follow, by relaxed guards, on every letter that fits `cube`."""
        return self._must(frozenset(states), cube)

    def accepts_forever(self, states: Iterable[int], letter: Cube) -> bool:
        """Whether repeating a whole letter for ever is accepted from one of the states."""
        return self._resting(frozenset(states), letter)

    def mentions(self, state: int) -> frozenset[str]:
        """Return the bindings on which the rest of the task depends, from `state` on."""
        return frozenset(b for b, states in self._mentioning.items() if state in states)

    def _find_may(self, states: frozenset[int], cube: Cube) -> frozenset[int]:
        against = opposite(cube)
        return frozenset(edge.target for state in states for edge in self._open(state, against))

    def _find_must(self, states: frozenset[int], cube: Cube) -> frozenset[int]:
        edges = (edge for state in states for edge in self.edges[state])
        return frozenset(edge.target for edge in edges if any(map(cube.issuperset, edge.relaxed)))

    def _find_resting(self, states: frozenset[int], letter: Cube) -> bool:
        against = opposite(letter)
        edges: list[Edge] = []
        seen, todo = set(states), list(states)
        while todo:
            taken = self._open(todo.pop(), against)
            fresh = {edge.target for edge in taken} - seen
            edges += taken
            seen |= fresh
            todo += fresh
        return bool(_live(edges, self.marks))

    def _open(self, state: int, against: Cube) -> list[Edge]:
        return [edge for edge in self.edges[state] if any(map(against.isdisjoint, edge.guard))]

    @cached_property
    def _mentioning(self) -> dict[str, set[int]]:
        """For each binding, the states from which an exact guard that names it can be reached."""
        direct = defaultdict(set)
        for state, row in enumerate(self.edges):
            for literal in frozenset().union(*(cube for edge in row for cube in edge.guard)):
                direct[self._task.atom(literal).binding].add(state)
        before = _predecessors(edge for row in self.edges for edge in row if edge.guard)
        return {binding: _ancestors(states, before) for binding, states in direct.items()}


@lru_cache(maxsize=8)  # The simulated robots of one team all ask for the same automaton.
def translate(task: Task) -> Buchi:
    """Return the automaton of `task.lowered`. Raise `InputError` if it is past the limits."""
    formula, goals = split_recurring(task)
    ops = [part.op for part in formula.walk()]
    few = sum(op in TEMPORAL for op in ops) <= _FEW_TEMPORAL_OPERATORS
    run_spot = to_hoa if few and ops.count('^') <= _FEW_ATOMS else to_hoa_in_child
    try:
        return Buchi(task, add_recurring(read_hoa(run_spot(write_ltl(formula, task))), goals))
    except TooLargeError as error:
        raise InputError(
            f'the task is too complex: {error}. Each goal that may come in any order doubles the '
            'automaton, so put some in sequence, as in F (a^1 & F b^1), or split the task'
        ) from None


def _add_waiting_states(rows: list[list[Edge]]) -> None:
    """Let a run wait before a state that has no self-loop, as for `F (p & (p U q))`.

    Spot lets the run guess the last letter before `q`, which no team can time. The new state stands
    for being in the earlier state, having just read a letter that would do, so it accepts no more.
    """
    loops = [[c for e in row if e.target == e.source for c in e.relaxed] for row in rows]
    for edge in [e for row in rows for e in row if loops[e.source] and not loops[e.target]]:
        both = [a | b for a in edge.relaxed for b in loops[edge.source] if not a & opposite(b)]
        if both:
            new, guard = len(rows), simplify(both)
            onward = [Edge(new, e.target, (), e.relaxed, e.marks) for e in rows[edge.target]]
            rows[edge.source].append(Edge(edge.source, new, (), guard, edge.marks))
            rows.append([Edge(new, new, (), guard, frozenset()), *(e for e in onward if e.relaxed)])


def _live(edges: Sequence[Edge], marks: AbstractSet[int]) -> set[int]:
    """Return the states with a path that passes every mark again and again (Emerson and Lei)."""
    live = {edge.source for edge in edges}
    while True:
        edges = [edge for edge in edges if edge.source in live and edge.target in live]
        before = _predecessors(edges)
        marked = ({edge.source for edge in edges if mark in edge.marks} for mark in marks)
        kept = live.intersection(*(_ancestors(sources, before) for sources in marked))
        if kept == live:
            return live
        live = kept


def _predecessors(edges: Iterable[Edge]) -> dict[int, set[int]]:
    before = defaultdict(set)
    for edge in edges:
        before[edge.target].add(edge.source)
    return before


def _ancestors(states: set[int], before: Mapping[int, set[int]]) -> set[int]:
    """Return `states` and all that lead to them."""
    seen, todo = set(states), list(states)
    while todo:
        fresh = before.get(todo.pop(), set()) - seen
        seen |= fresh
        todo += fresh
    return seen
