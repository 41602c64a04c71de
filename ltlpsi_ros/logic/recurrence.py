"""Goals that recur, `G F goal`, kept apart from the rest of a long patrol.

Spot gives an edge to each set of goals that could be met at once, so each goal doubles its work.
One edge for each goal accepts the same runs, since a run can count its goals in turn.
"""

from collections.abc import Sequence
from dataclasses import replace

from ltlpsi_ros.logic.formula import TRUE, Formula, join
from ltlpsi_ros.logic.guards import Guard, consistent, simplify
from ltlpsi_ros.logic.hoa import Automaton, Edge
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.logic.translator import check_size

_FEW_GOALS = 8  # up to here Spot is quick, and may simplify goals together with the rest


def split_recurring(task: Task) -> tuple[Formula, list[Cube]]:
    """Return a formula, and goals that must recur, which together mean `task.lowered`."""
    rest: list[Formula] = []
    goals: dict[Cube, None] = {}
    for part in _conjuncts(task.lowered):
        if part.op != 'G':
            rest.append(part)
            continue
        for always in _conjuncts(part.operands[0]):
            if always.op == 'F' and _is_route(always):
                goals |= dict.fromkeys(_stops(always, task))
            else:
                rest.append(Formula('G', (always,)))
    if len(goals) <= _FEW_GOALS:
        return task.lowered, []
    return join('&', rest or [TRUE]), list(goals)


def add_recurring(automaton: Automaton, goals: Sequence[Cube]) -> Automaton:
    """Give each goal a mark, borne by a copy of each edge that also asks for the goal."""
    check_size(automaton.size, len(automaton.edges) * (len(goals) + 1))
    marked = dict(enumerate(goals, len(automaton.marks)))
    copies = [
        Edge(e.source, e.target, _narrow(e.guard, goal), _narrow(e.relaxed, goal), e.marks | {mark})
        for e in automaton.edges
        for mark, goal in marked.items()
    ]
    return replace(automaton, edges=automaton.edges + copies, marks=automaton.marks.union(marked))


def _conjuncts(formula: Formula) -> list[Formula]:
    if formula.op != '&':
        return [formula]
    return [part for operand in formula.operands for part in _conjuncts(operand)]


def _is_route(formula: Formula) -> bool:
    """Whether it is made of literals with `F` and `&` alone, such as `F (a^1 & F b^1)`."""
    if formula.op in ('F', '&'):
        return all(map(_is_route, formula.operands))
    return formula.op in ('^', '!')


def _stops(route: Formula, task: Task) -> list[Cube]:
    """For ever, order is no demand: `G F (a & F b)` means `G F a & G F b`."""
    parts = _conjuncts(route.operands[0])
    here = frozenset(task.literal(part) for part in parts if part.op != 'F')
    later = [stop for part in parts if part.op == 'F' for stop in _stops(part, task)]
    return [here, *later] if here else later


def _narrow(guard: Guard, goal: Cube) -> Guard:
    return simplify([cube | goal for cube in guard if consistent(cube | goal)])
