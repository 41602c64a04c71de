"""Several parts side by side. A state is one state of each; its successors are found on demand."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ltlpsi_ros.logic.buchi import NUMBERS, Buchi, States
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.coherence import Coherence
from ltlpsi_ros.planning.drafting.part_graph import NOTHING, Marks, PartGraph, part_graph


class Way(NamedTuple):
    """One part's transition in literals, and what the part keeps afterwards."""

    part: int
    target: int
    cube: Cube
    keep: Cube
    marks: Marks


class _Root(NamedTuple):
    """The first state of a strongly connected component, and the marks on its transitions."""

    number: int
    way_in: Marks
    inside: Marks


class TaskGraph:
    """`present` holds literals that are likely to be true now. They are tried first."""

    def __init__(
        self,
        parts: Sequence[Buchi],
        coherence: Coherence,
        sources: States,
        present: Cube = NOTHING,
        banned: Cube = NOTHING,
    ) -> None:
        self.coherence = coherence
        self.task = coherence.task
        self.present = present
        self._likely = present, self.task.truth(frozenset())

        def graphs(always: Cube) -> list[PartGraph]:
            own = [self.task.literals_for(self.task.bindings_of(p.literals)) for p in parts]
            return [
                part_graph(
                    self.task, p, coherence, sources & p.states, banned & p.literals, always & near
                )
                for p, near in zip(parts, own)
            ]

        self.parts = graphs(NOTHING)
        demanded = (
            frozenset.intersection(*map(part.demands, part.guards()))
            for part in self.parts
            if part.sources
        )
        self.always = NOTHING.union(*demanded)  # in every letter from here on
        if len(parts) > 1:
            self.parts = graphs(self.always)
        self.passable = all(part.sources for part in self.parts)
        self.marks = frozenset(mark for part in parts for mark in part.marks)
        self._by_number = {min(part.states) // NUMBERS: i for i, part in enumerate(parts)}
        self._by_binding: dict[str, list[int]] = {}
        for i, part in enumerate(parts):
            for binding in self.task.bindings_of(part.literals):
                self._by_binding.setdefault(binding, []).append(i)

    @cached_property
    def recurring(self) -> int:
        """How many marks take more than waiting."""
        return sum(
            any(mark not in part.earns(z, keep) for z in part.recurrent for keep in part.keeps[z])
            for part in self.parts
            for mark in part.buchi.marks
        )

    @cached_property
    def size(self) -> int:
        """A bound on the number of states, doubled for each further recurring goal."""
        return math.prod(len(part.distance) for part in self.parts) << max(self.recurring - 1, 0)

    @cached_property
    def goals(self) -> int:
        """About how many stages a trace has."""
        return self.recurring + int(sum(part.distance[part.sources[0]] for part in self.parts))

    def literals(self) -> Cube:
        return NOTHING.union(*(part.literals() for part in self.parts))

    def about(self, cube: Cube) -> list[int]:
        """The parts that name a binding of the cube."""
        return sorted({i for b in self.task.bindings_of(cube) for i in self._by_binding[b]})

    def marks_to_go(self, states: Sequence[int], missing: Marks) -> float:
        """One for each mark, and up to half more for one that is far away."""
        owners = ((mark, self._by_number[mark // NUMBERS]) for mark in missing)
        return sum(1.5 - 0.5 / (1 + self.parts[i].to_mark[m][states[i]]) for m, i in owners)

    def ways(
        self, i: int, state: int, kept: Cube, given: Cube = NOTHING, passing: bool = False
    ) -> Iterator[Way]:
        """Each hop of a part that fits with `given`, and what to keep after it.

        If that need not be new, a later stage may switch. A goal that is only reached in `passing`
        cannot be kept, so then it counts as new.
        """
        part = self.parts[i]
        likely = (kept, *self._likely)
        for hop in part.hops(state):
            leaves = hop.target != state
            for cube in part.choose(hop.cube, given, likely, kept if leaves else NOTHING):
                keeps = [
                    keep
                    for guard in part.keeps[hop.target]
                    for keep in part.choose(guard, given | cube, likely, kept)
                ]
                free = [keep for keep in keeps if keep <= cube | kept | given]
                transient = passing and leaves and not any(keep <= kept for keep in free)
                if free and not transient:
                    keeps = free
                for keep in keeps:
                    yield Way(i, hop.target, cube, keep, hop.marks)

    def beginnings(self, i: int, given: Cube) -> list[Way]:
        """The ways for a part to read the present letter, the most promising first."""
        part = self.parts[i]
        found = []
        for state in part.sources:
            guards = part.keeps[state]
            staying = [keep for guard in guards for keep in part.choose(guard, given, self._likely)]
            found += [Way(i, state, NOTHING, keep, frozenset()) for keep in staying]
            found += [
                way
                for way in self.ways(i, state, NOTHING, given)
                if way.target != state and not any(keep <= way.cube | way.keep for keep in staying)
            ]
        known = given, *self._likely
        return sorted(found, key=lambda way: [not way.cube | way.keep <= cube for cube in known])

    def instead(self, source: int, way: Way, gate: Cube) -> Way:
        """A relaxed guard lets a part overlook a goal in `gate`. Count it, if that asks no more."""
        part = self.parts[way.part]
        exact = part.buchi.read([source], gate)
        if way.target in exact:
            return way
        letter = part.buchi.decided(gate)
        kept = part.buchi.decided(way.keep)
        found = [
            Way(way.part, hop.target, way.cube, next(part.choose(guard, way.keep)), hop.marks)
            for hop in part.hops(source)
            if hop.target in exact - {source} and hop.cube <= letter
            if part.distance[hop.target] <= part.distance[way.target]
            for guard in part.keeps[hop.target]
            if guard <= kept
        ]
        return min(found, key=lambda other: part.distance[other.target], default=way)

    def contradicts_itself(self) -> bool:
        """Whether no run is accepted. It stops at the first that is (Couvreur) or at a budget."""
        if not self.passable or len(self.parts) == 1:
            return not self.passable
        budget = iter(range(budgets.CONTRADICTION_STEPS))
        start = self._successors(None, budget)
        number: dict[tuple[int, ...] | None, float] = {None: 0}  # infinite once it is known dead
        path = [(0, start)]  # of the depth-first search: each state's number, and what is left
        open_ = list[tuple[int, ...]]()  # the states of the components that are not yet finished
        roots = [_Root(0, NOTHING, NOTHING)]
        while path:
            current, successors = path[-1]
            for state, marks in successors:
                if state not in number:
                    fresh = len(number)
                    number[state] = fresh
                    open_.append(state)
                    roots.append(_Root(fresh, marks, NOTHING))
                    path.append((fresh, self._successors(state, budget)))
                    break
                if number[state] < math.inf:  # a cycle, whose components become one
                    while roots[-1].number > number[state]:
                        merged = roots.pop()
                        marks = marks.union(merged.way_in, merged.inside)
                    root = roots[-1]
                    roots[-1] = _Root(root.number, root.way_in, root.inside | marks)
                    if roots[-1].inside >= self.marks:
                        return False
            else:
                path.pop()
                if current == roots[-1].number:
                    roots.pop()
                    while open_ and number[open_[-1]] >= current:
                        number[open_.pop()] = math.inf
        return next(budget, None) is not None

    def _successors(
        self, states: tuple[int, ...] | None, budget: Iterator[int]
    ) -> Iterator[tuple[tuple[int, ...], Marks]]:
        """Those nearest to acceptance first. Without `states`, from any of the sources."""
        todo: list[tuple[tuple[int, ...], Cube, Marks]] = [((), NOTHING, NOTHING)]
        while todo and next(budget, None) is not None:
            targets, cube, marks = todo.pop()
            if len(targets) == len(self.parts):
                yield targets, marks
                continue
            part = self.parts[len(targets)]
            sources = [states[len(targets)]] if states else part.sources
            hops = [hop for z in sources for hop in part.edges[z] if hop.target in part.distance]
            for hop in sorted(hops, key=lambda hop: (-part.distance[hop.target], len(hop.marks))):
                if self.coherence.allows(demanded := part.demands(hop.cube), cube):
                    todo.append(((*targets, hop.target), cube | demanded, marks | hop.marks))
