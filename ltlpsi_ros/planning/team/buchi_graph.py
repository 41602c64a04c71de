"""The Büchi automaton as the team search walks it: what to keep in each state, and the ways on."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from ltlpsi_ros.logic.buchi import Buchi
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.planning import budgets

Marks = frozenset[int]


class Hop(NamedTuple):
    """One cube of one transition's guard."""

    target: int
    cube: Cube
    marks: Marks


class BuchiGraph:
    """The part of the automaton that can be reached from `sources` without a `banned` literal."""

    def __init__(
        self, task: Task, buchi: Buchi, sources: Iterable[int], banned: Cube = frozenset()
    ) -> None:
        self.task, self.marks, self.sources = task, buchi.marks, sorted(sources)
        self._hops: dict[int, list[Hop]] = {}
        todo = list(self.sources)
        while todo:
            if (state := todo.pop()) not in self._hops:
                self._hops[state] = [
                    Hop(edge.target, cube, edge.marks)
                    for edge in buchi.edges[state]
                    for cube in edge.relaxed
                    if banned.isdisjoint(cube) and coherent(task, cube)
                ]
                todo += {hop.target for hop in self._hops[state]}
        self._loops = {z: [hop for hop in row if hop.target == z] for z, row in self._hops.items()}
        self.keeps = {z: _weakest(hop.cube for hop in row) for z, row in self._loops.items()}
        self.component: dict[int, int] = {}  # of each state that lies on an accepting cycle
        self.distance: dict[int, float] = {}  # in goals, of each state that leads to such a cycle
        if self._hops:
            self._measure(len(buchi.edges))

    @property
    def passable(self) -> bool:
        return any(state in self.distance for state in self.sources)

    def cubes(self) -> set[Cube]:
        """The guards on the ways to an accepting cycle."""
        return {
            hop.cube for row in self._hops.values() for hop in row if hop.target in self.distance
        }

    def hops(self, state: int, depth: int = budgets.TRANSIENT_STATES) -> Iterator[Hop]:
        """The ways to states in which the team can stay. One letter may be read several times."""
        for hop in self._hops[state]:
            if hop.target not in self.distance:
                continue
            if self.keeps[hop.target]:
                yield hop
            elif depth:
                for onward in self.hops(hop.target, depth - 1):
                    if coherent(self.task, cube := hop.cube | onward.cube):
                        yield Hop(onward.target, cube, hop.marks | onward.marks)

    def loop_marks(self, state: int, cube: Cube) -> Marks:
        """The marks that a letter with this cube collects without leaving the state."""
        return frozenset(m for hop in self._loops[state] if hop.cube <= cube for m in hop.marks)

    def _measure(self, size: int) -> None:
        lengths: dict[tuple[int, int], int] = {}
        for state, row in self._hops.items():
            kept = frozenset[int]().union(*self.keeps[state])
            for hop in row:
                goals = max(1, len(hop.cube - kept))
                lengths[hop.target, state] = min(goals, lengths.get((hop.target, state), goals))
        ends = np.array(list(lengths), np.int32).reshape(-1, 2).T
        backwards = csr_array((np.array(list(lengths.values()), float), tuple(ends)), (size, size))
        labels = connected_components(backwards, connection='strong')[1].tolist()
        seen: dict[int, set[int]] = {}
        for state, row in self._hops.items():
            for hop in row:
                if labels[state] == labels[hop.target]:
                    seen.setdefault(labels[state], set()).update(hop.marks)
        self.component = {
            z: labels[z] for z in self._hops if seen.get(labels[z], set()) >= self.marks
        }
        if self.component:
            far = dijkstra(backwards, indices=list(self.component), min_only=True).tolist()
            self.distance = {z: far[z] for z in self._hops if far[z] < np.inf}


def _weakest(cubes: Iterable[Cube]) -> list[Cube]:
    ordered = sorted(set(cubes), key=lambda cube: (len(cube), sorted(cube)))
    return [cube for i, cube in enumerate(ordered) if not any(map(cube.issuperset, ordered[:i]))]


@lru_cache(maxsize=16384)
def coherent(task: Task, cube: Cube) -> bool:
    """Whether any robots at all could satisfy a cube. None can satisfy `p^1 & (!p)^1`."""
    return _coherence(task)(cube)


class _Coherence:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._fits = lru_cache(4096)(self._satisfiable)
        literals = [sign * n for n in range(1, len(task.atoms) + 1) for sign in (1, -1)]
        self._groups = [
            frozenset(n for n in literals if task.atom(n).binding == b) for b in task.bindings
        ]

    def __call__(self, cube: Cube) -> bool:
        return all(self._fits(cube & group) for group in self._groups)

    def _satisfiable(self, part: Cube) -> bool:
        """Each negated atom needs some robot that satisfies all the others and not this one."""
        atom = self._task.atom
        names = sorted({name for n in part for name in atom(n).propositions})
        if len(names) > budgets.PROPOSITIONS:
            return not any(-n in part for n in part)
        worlds = (set(some) for k in range(len(names) + 1) for some in combinations(names, k))
        fitting = [w for w in worlds if all(atom(n).holds(w) for n in part if n > 0)]
        return bool(fitting) and all(not all(map(atom(n).holds, fitting)) for n in part if n < 0)


_coherence = lru_cache(maxsize=8)(_Coherence)
