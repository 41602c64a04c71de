"""One part's automaton as the search walks it: what to keep in each state, and the ways on."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ltlpsi_ros.logic.buchi import Buchi, States
from ltlpsi_ros.logic.conditions import Condition, literals, value
from ltlpsi_ros.logic.task import Cube, Task, cached_by_task
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.coherence import Coherence

Marks = frozenset[int]
NOTHING: Cube = frozenset()


class Hop(NamedTuple):
    """One cube of one transition's guard. `choose` makes literals of the conditions in it."""

    target: int
    cube: Cube
    marks: Marks


class PartGraph:
    """What can be reached from `sources` without a `banned` literal, while `always` holds."""

    def __init__(
        self, buchi: Buchi, coherence: Coherence, sources: States, banned: Cube, always: Cube
    ) -> None:
        self.buchi = buchi
        self._coherence = coherence
        self._banned = banned
        self._earned: dict[tuple[int, Cube], Marks] = {}
        self.edges: dict[int, list[Hop]] = {}
        todo = sorted(sources)
        while todo:
            if (state := todo.pop()) not in self.edges:
                self.edges[state] = [
                    Hop(edge.target, cube, edge.marks)
                    for edge in buchi.edges[state]
                    for cube in edge.relaxed
                    if any(True for _ in self.choose(cube, always))
                ]
                todo += {hop.target for hop in self.edges[state]}
        self._loops = {z: [hop for hop in row if hop.target == z] for z, row in self.edges.items()}
        self.keeps = {z: _weakest(hop.cube for hop in row) for z, row in self._loops.items()}
        self.recurrent: set[int] = set()  # the states that lie on an accepting cycle
        self.distance: dict[int, float] = {}  # in goals, of each state that leads to such a cycle
        self.to_mark: dict[int, dict[int, float]] = {}  # likewise, to a transition with each mark
        if self.edges:
            self._measure()
        usable = sorted(sources & self.distance.keys(), key=lambda z: (self.distance[z], z))
        self.sources = [z for z in usable if self.is_over(z)][:1] or usable
        self._hops: dict[int, list[Hop]] = {}

    def is_over(self, state: int) -> bool:
        """Whether every run from here is accepted."""
        return self.earns(state, NOTHING) >= self.buchi.marks

    def guards(self) -> list[Cube]:
        """Those on the ways to an accepting cycle."""
        rows = (self.edges[state] for state in self.distance)
        return [hop.cube for row in rows for hop in row if hop.target in self.distance]

    def literals(self) -> Cube:
        names = NOTHING.union(*self.guards())
        return frozenset(literals(map(self.buchi.condition, names))) - self._banned

    def demands(self, guard: Cube) -> Cube:
        """The literals that every way of meeting a guard has."""
        return self._expand(NOTHING, list(map(self.buchi.condition, guard)))[0]

    def hops(self, state: int) -> list[Hop]:
        """The ways to states in which the team can stay. One letter may be read several times."""
        if state not in self._hops:
            self._hops[state] = list(self._through(state, budgets.TRANSIENT_STATES))
        return self._hops[state]

    def earns(self, state: int, cube: Cube) -> Marks:
        """The marks that a letter with this cube collects without leaving the state."""
        key = state, cube & self.buchi.literals
        if key not in self._earned:
            letter = self.buchi.decided(key[1])
            marks = (hop.marks for hop in self._loops[state] if hop.cube <= letter)
            self._earned[key] = NOTHING.union(*marks)
        return self._earned[key]

    def choose(
        self, guard: Cube, given: Cube, likely: Iterable[Cube] = (), free: Cube = NOTHING
    ) -> Iterator[Cube]:
        """Cubes of literals that meet a guard and fit with `given`, a choice at a time.

        Choices that the `likely` cubes make true come first. One that is `free` ends the choosing.
        """
        return islice(self._choices(guard, given, tuple(likely), free), budgets.CHOICES)

    def _choices(
        self, guard: Cube, given: Cube, likely: tuple[Cube, ...], free: Cube
    ) -> Iterator[Cube]:
        def fits(cube: Cube) -> bool:
            return self._banned.isdisjoint(cube) and self._coherence.allows(cube, given)

        todo = [self._expand(NOTHING, list(map(self.buchi.condition, sorted(guard))))]
        for _ in range(budgets.CHOICE_STEPS):
            if not todo:
                return
            chosen, open_ = todo.pop()
            if not fits(chosen):
                continue
            if not open_:
                yield chosen
                continue
            members = sorted(open_[0], key=lambda m: [not value(m, cube) for cube in likely])
            onward = [self._expand(chosen, [m], open_[1:]) for m in members]
            known = chosen | given | free
            met = [way for m, way in zip(members, onward) if value(m, known) and fits(way[0])]
            todo += reversed(met[:1] or onward)

    @staticmethod
    def _expand(
        cube: Cube, conditions: list[Condition], later: Iterable[tuple[Condition, ...]] = ()
    ) -> tuple[Cube, list[tuple[Condition, ...]]]:
        """Add what leaves no choice to the cube, and list the alternatives that are left."""
        found = []
        choices = []
        for condition in conditions:
            if isinstance(condition, int):
                found.append(condition)
            elif condition.every:
                conditions += condition.members
            else:
                choices.append(condition.members)
        return cube.union(found), [*choices, *later]

    def _through(self, state: int, depth: int) -> Iterator[Hop]:
        for hop in self.edges[state]:
            if hop.target not in self.distance:
                continue
            if self.keeps[hop.target]:
                yield hop
            elif depth:
                for onward in self._through(hop.target, depth - 1):
                    yield Hop(onward.target, hop.cube | onward.cube, hop.marks | onward.marks)

    def _measure(self) -> None:
        first = min(self.buchi.states)
        size = len(self.buchi.states)
        lengths: dict[tuple[int, int], int] = {}
        for state, row in self.edges.items():
            kept = NOTHING.union(*self.keeps[state])
            for hop in row:
                goals = max(1, len(hop.cube - kept))
                ends = (hop.target - first, state - first)
                lengths[ends] = min(goals, lengths.get(ends, goals))
        pairs = np.array(list(lengths), np.int32).reshape(-1, 2).T
        backwards = csr_array((np.array(list(lengths.values()), float), tuple(pairs)), (size, size))
        labels = dict(enumerate(connected_components(backwards, connection='strong')[1], first))

        def distances(to: Iterable[int]) -> dict[int, float]:
            far = dijkstra(backwards, indices=[z - first for z in to], min_only=True).tolist()
            return {z: far[z - first] for z in self.edges if far[z - first] < np.inf}

        bears = {
            z: frozenset(m for hop in row if labels[z] == labels[hop.target] for m in hop.marks)
            for z, row in self.edges.items()
        }
        seen: dict[int, set[int]] = {}
        for state, marks in bears.items():
            seen.setdefault(labels[state], set()).update(marks)
        self.recurrent = {z for z in self.edges if seen[labels[z]] >= self.buchi.marks}
        if self.recurrent:
            self.distance = distances(self.recurrent)
            self.to_mark = {
                mark: distances(z for z in self.recurrent if mark in bears[z])
                for mark in self.buchi.marks
            }


@cached_by_task(4096)
def part_graph(
    _: Task, buchi: Buchi, coherence: Coherence, sources: States, banned: Cube, always: Cube
) -> PartGraph:
    return PartGraph(buchi, coherence, sources, banned, always)


def _weakest(cubes: Iterable[Cube]) -> list[Cube]:
    ordered = sorted(set(cubes), key=lambda cube: (len(cube), sorted(cube)))
    return [cube for i, cube in enumerate(ordered) if not any(map(cube.issuperset, ordered[:i]))]
