"""The Büchi automaton of one part, and the questions that planning and monitoring ask of it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache

from ltlpsi_ros.logic.conditions import Condition, literals, negation, value
from ltlpsi_ros.logic.formula import Formula
from ltlpsi_ros.logic.guards import Guard, opposite
from ltlpsi_ros.logic.hoa import Automaton, Edge
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.logic.trimming import ancestors, live, predecessors

States = frozenset[int]

NUMBERS = 2**17  # of states, and of marks, that are set aside for each part

_JUNCTIONS = 2**20  # in a guard, a number past this names a condition of several literals
_CACHED_ANSWERS = 1024
_MOST_PAIRS = 50_000  # of states, in a simulation: about a second


class Buchi:
    """A transition-based generalised Büchi automaton over the literals of a task.

    A run is accepted if it passes each of `marks` again and again. `read` returns no state once
    the part is broken, and `initial` is empty if it contradicts itself. Atoms count as independent
    of each other, and so do the conditions of a part with many atoms.
    """

    def __init__(
        self,
        task: Task,
        formula: Formula,
        automaton: Automaton,
        conditions: Sequence[Condition],
        number: int,
        restarts: bool,
    ) -> None:
        self._task = task
        self.formula = formula
        self.restarts = restarts  # at a handover; its death is then no violation
        names = [c if isinstance(c, int) else _JUNCTIONS + i for i, c in enumerate(conditions)]
        self._junctions = {n: c for n, c in zip(names, conditions) if n >= _JUNCTIONS}
        self.literals = frozenset(sign * n for n in literals(conditions) for sign in (1, -1))
        first = number * NUMBERS

        def named(guard: Guard) -> Guard:
            return tuple(
                frozenset(names[n - 1] if n > 0 else -names[-n - 1] for n in cube) for cube in guard
            )

        self.marks = frozenset(first + mark for mark in automaton.marks)
        self.states = frozenset(range(first, first + automaton.size))
        self.edges: dict[int, list[Edge]] = {state: [] for state in sorted(self.states)}
        for e in automaton.edges:
            source = first + e.source
            marks = frozenset(first + mark for mark in e.marks)
            guards = named(e.guard), named(e.relaxed)
            self.edges[source].append(Edge(source, first + e.target, *guards, marks))
        start = first + automaton.start
        satisfiable = any(edge.guard for edge in self.edges[start])
        self.initial: States = frozenset([start]) if satisfiable else frozenset()
        self._may = lru_cache(_CACHED_ANSWERS)(self._find_may)
        self._must = lru_cache(_CACHED_ANSWERS)(self._find_must)
        self._resting = lru_cache(_CACHED_ANSWERS)(self._find_resting)
        self._follows = lru_cache(_CACHED_ANSWERS)(self._find_follows)

    def condition(self, name: int) -> Condition:
        """What a number in a guard stands for."""
        found = self._junctions.get(abs(name), abs(name))
        return found if name > 0 else negation(found)

    def read(self, states: Iterable[int], cube: Cube) -> States:
        """Return the states that may follow, by exact guards, on a letter that fits `cube`."""
        return self._may(frozenset(states), cube & self.literals)

    def read_surely(self, states: Iterable[int], cube: Cube) -> States:
        """Return the states that follow, by relaxed guards, on every letter that fits `cube`."""
        return self._must(frozenset(states), cube & self.literals)

    def accepts_forever(self, states: Iterable[int], cube: Cube) -> bool:
        """Whether letters that fit `cube`, for ever, are sure to be accepted from some state."""
        return self._resting(frozenset(states), cube & self.literals)

    def no_easier(self, states: States, than: States) -> States:
        """Those of some states from which every accepted run is accepted from the others too."""
        return frozenset(z for z in states if any(self._follows(z, other) for other in than))

    def mentions(self, state: int) -> frozenset[str]:
        """Return the bindings on which the rest of the part depends, from `state` on."""
        return frozenset(b for b, states in self._mentioning.items() if state in states)

    def decided(self, cube: Cube) -> Cube:
        """The cube, with the conditions that it makes true or false."""
        values = ((name, value(junction, cube)) for name, junction in self._junctions.items())
        return cube.union(name if held else -name for name, held in values if held is not None)

    def _find_follows(self, leader: int, follower: int) -> bool:
        """Direct simulation: whether one state can answer each transition of another, for ever."""
        answers: dict[tuple[int, int], list[set[tuple[int, int]]]] = {}
        todo = [(leader, follower)]
        while todo:
            pair = todo.pop()
            if pair in answers:
                continue
            if len(answers) > _MOST_PAIRS:
                return False
            answers[pair] = []
            first, second = pair
            if first == second:
                continue
            for edge in self.edges[first]:
                for cube in edge.relaxed:
                    taken = self._taken(frozenset([second]), cube)
                    onward = {(edge.target, e.target) for e in taken if e.marks >= edge.marks}
                    answers[pair].append(onward)
                    todo += onward
        good = set(answers)
        while lost := {pair for pair in good if any(map(good.isdisjoint, answers[pair]))}:
            good -= lost
        return (leader, follower) in good

    def _find_may(self, states: States, cube: Cube) -> States:
        against = opposite(self.decided(cube))
        edges = (edge for state in states for edge in self.edges[state])
        return frozenset(edge.target for edge in edges if any(map(against.isdisjoint, edge.guard)))

    def _find_must(self, states: States, cube: Cube) -> States:
        return frozenset(edge.target for edge in self._taken(states, self.decided(cube)))

    def _find_resting(self, states: States, cube: Cube) -> bool:
        reachable = states | closure(self.read_surely, states, cube)
        return bool(live(self._taken(reachable, self.decided(cube)), self.marks))

    def _taken(self, states: States, cube: Cube) -> list[Edge]:
        edges = (edge for state in states for edge in self.edges[state])
        return [edge for edge in edges if any(map(cube.issuperset, edge.relaxed))]

    @cached_property
    def _mentioning(self) -> dict[str, set[int]]:
        """For each binding, the states from which an exact guard that names it can be reached."""
        direct = defaultdict(set)
        for state, row in self.edges.items():
            names = frozenset[int]().union(*(cube for edge in row for cube in edge.guard))
            for literal in literals(map(self.condition, names)):
                direct[self._task.atom(literal).binding].add(state)
        before = predecessors(edge for row in self.edges.values() for edge in row if edge.guard)
        return {binding: ancestors(states, before) for binding, states in direct.items()}


def closure(step: Callable[[States, Cube], States], states: States, cube: Cube) -> States:
    """The states after one step or more. Without `X`, a letter may be read as often as helps."""
    found = step(states, cube)
    fresh = found
    while fresh := step(fresh, cube) - found:
        found |= fresh
    return found
