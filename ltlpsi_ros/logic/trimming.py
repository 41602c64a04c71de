"""Making Spot's automaton fit for a team: no dead states, and a state to wait in where needed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import replace

from ltlpsi_ros.logic.guards import opposite, simplify
from ltlpsi_ros.logic.hoa import Automaton, Edge


def trim(automaton: Automaton) -> Automaton:
    """Every guard that is left leads to a state from which that kind of guard accepts some run."""
    exact = live([edge for edge in automaton.edges if edge.guard], automaton.marks)
    relaxed = live([edge for edge in automaton.edges if edge.relaxed], automaton.marks)
    rows: list[list[Edge]] = [[] for _ in range(automaton.size)]
    for edge in automaton.edges:
        if edge.target not in exact or edge.target not in relaxed:
            edge = Edge(
                edge.source,
                edge.target,
                guard=edge.guard if edge.target in exact else (),
                relaxed=edge.relaxed if edge.target in relaxed else (),
                marks=edge.marks,
            )
        if edge.guard or edge.relaxed:
            rows[edge.source].append(edge)
    _add_waiting_states(rows)
    return replace(automaton, size=len(rows), edges=[edge for row in rows for edge in row])


def renumber(automaton: Automaton) -> Automaton:
    """Number the states by the guards that lead to them, so that most Spots give the same."""
    rows = defaultdict(list)
    for edge in sorted(automaton.edges, key=_order):
        rows[edge.source].append(edge)
    number = {automaton.start: 0}
    found = [automaton.start]
    for state in found:
        for edge in rows[state]:
            if edge.target not in number:
                number[edge.target] = len(found)
                found.append(edge.target)
    edges = [replace(e, source=number[z], target=number[e.target]) for z in found for e in rows[z]]
    return Automaton(len(found), 0, edges, automaton.marks)


def _order(edge: Edge) -> tuple[list[list[int]], ...]:
    return tuple(
        [[len(cube), *sorted(cube)] for cube in guard] for guard in (edge.relaxed, edge.guard)
    )


def _add_waiting_states(rows: list[list[Edge]]) -> None:
    """Let a run wait before a state that has no self-loop, as for `F (p & (p U q))`.

    Spot lets the run guess the last letter before `q`, which no team can time. The new state stands
    for being in the earlier state, having just read a letter that would do, so it accepts no more.
    """
    loops = [[c for e in row if e.target == e.source for c in e.relaxed] for row in rows]
    for edge in [e for row in rows for e in row if loops[e.source] and not loops[e.target]]:
        both = [a | b for a in edge.relaxed for b in loops[edge.source] if not a & opposite(b)]
        if both:
            new = len(rows)
            guard = simplify(both)
            onward = [Edge(new, e.target, (), e.relaxed, e.marks) for e in rows[edge.target]]
            rows[edge.source].append(Edge(edge.source, new, (), guard, edge.marks))
            rows.append([Edge(new, new, (), guard, frozenset()), *(e for e in onward if e.relaxed)])


def live(edges: Sequence[Edge], marks: AbstractSet[int]) -> set[int]:
    """Return the states with a path that passes every mark again and again (Emerson and Lei)."""
    alive = {edge.source for edge in edges}
    while True:
        edges = [edge for edge in edges if edge.source in alive and edge.target in alive]
        before = predecessors(edges)
        marked = ({edge.source for edge in edges if mark in edge.marks} for mark in marks)
        kept = alive.intersection(*(ancestors(sources, before) for sources in marked))
        if kept == alive:
            return alive
        alive = kept


def predecessors(edges: Iterable[Edge]) -> dict[int, set[int]]:
    before = defaultdict(set)
    for edge in edges:
        before[edge.target].add(edge.source)
    return before


def ancestors(states: set[int], before: Mapping[int, set[int]]) -> set[int]:
    """Return `states` and all that lead to them."""
    seen = set(states)
    todo = list(states)
    while todo:
        fresh = before.get(todo.pop(), set()) - seen
        seen |= fresh
        todo += fresh
    return seen
