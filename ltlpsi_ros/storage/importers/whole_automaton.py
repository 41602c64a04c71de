"""Brings the first release's state to the form of the second's.

It had one trace for the whole team, and said how far the task had come by the states of one
automaton for the whole formula. That automaton is built here once more, to find the parts' states.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ltlpsi_ros.errors import InputError
from ltlpsi_ros.logic.automata import translate
from ltlpsi_ros.logic.buchi import States, closure
from ltlpsi_ros.logic.formula import TRUE, Formula, join
from ltlpsi_ros.logic.guards import Guard, consistent, simplify
from ltlpsi_ros.logic.hoa import Automaton, Edge, read_hoa, write_ltl
from ltlpsi_ros.logic.task import Cube, Task
from ltlpsi_ros.logic.translator import spot_version, to_hoa_in_child
from ltlpsi_ros.logic.trimming import trim
from ltlpsi_ros.model.job import TASK
from ltlpsi_ros.storage.site import WAY_OUT

_FEW_GOALS = 8  # past this many, that release kept recurring goals away from Spot
SPOT = '2.13'  # it has the numbers that this Spot gave the states; others give other ones


def upgrade(state: dict[str, Any], task: Task | None) -> dict[str, Any]:
    """Without the `task`, its progress cannot be read."""
    old = state['decision']
    checkpoint = state['checkpoint']
    state = state | {'suspension': {}, 'checkpoints': []}
    if not old:
        return state
    held = {robot: own for robot, own in old['assignment'].items() if own}
    trace = old['trace']
    if trace:  # its states are those of the whole automaton
        trace = trace | {'stages': [stage | {'states': []} for stage in trace['stages']]}
    subteam = {
        'job': TASK,
        'round': old['round'],
        'epoch': old['epoch'],
        'bindings': list(task.bindings) if task else [b for own in held.values() for b in own],
        'assignment': held,
        'trace': trace,
    }
    decision = {
        'epoch': old['epoch'],
        'generation': 0,  # so that epochs alone order these decisions, as they did
        'rounds': dict.fromkeys(old['assignment'], old['round']),
        'lost': old['lost'],
        'task_state': '',
        'jobs': [],
        'subteams': [subteam],
    }
    sure, possible = _states(task, checkpoint) if task and (trace or held) else ((), ())
    checkpoints = [checkpoint | {'sure': sure, 'possible': possible}]
    return state | {'decision': decision, 'checkpoints': checkpoints}


def _states(task: Task, checkpoint: dict[str, Any]) -> tuple[States, States]:
    """A part is sure of the states that every way to a sure state of the whole leads to.

    It may be in any state that mentions no binding which the whole had done with.
    """
    whole = _whole_automaton(task)
    sure = set[int]()
    possible = set[int]()
    rows: dict[int, list[Edge]] = {state: [] for state in range(whole.size)}
    for edge in whole.edges:
        rows[edge.source].append(edge)
    ahead = list(checkpoint['possible'])
    for state in ahead:
        ahead += {edge.target for edge in rows[state] if edge.guard} - {*ahead}
    cubes = (cube for state in ahead for edge in rows[state] for cube in edge.guard)
    needed = task.bindings_of(literal for cube in cubes for literal in cube)
    for part in translate(task).parts:
        found = {whole.start: [part.initial]}  # the first is that of a shortest way
        todo = [(whole.start, part.initial)]
        for state, own in todo:
            for edge in rows[state]:
                for cube in {cube & part.literals for cube in edge.relaxed}:
                    after = closure(part.read_surely, own, cube)
                    if after and after not in found.setdefault(edge.target, []):
                        found[edge.target].append(after)
                        todo.append((edge.target, after))
        ways = [found[state] for state in checkpoint['sure'] if found.get(state)]
        if not ways:
            ways = [[part.initial]]
        common = frozenset[int]().union(*(frozenset.intersection(*ends) for ends in ways))
        sure |= common or ways[0][0]
        possible |= {z for z in part.states if part.mentions(z) <= needed} or part.states
    return frozenset(sure), frozenset(possible)


def _whole_automaton(task: Task) -> Automaton:
    if not (version := spot_version()).startswith(SPOT):
        raise InputError(
            f"the stored state is the first release's, which needs Spot {SPOT}, and this is Spot "
            f'{version}. Start once with Spot {SPOT}, or {WAY_OUT}'
        )
    rest = list[Formula]()
    goals = dict[Cube, None]()
    for part in _conjuncts(task.lowered):
        if part.op != 'G':
            rest.append(part)
            continue
        for always in _conjuncts(part.operands[0]):
            if always.op == 'F' and _is_route(always):
                goals |= dict.fromkeys(_stops(always, task))
            else:
                rest.append(Formula('G', (always,)))
    has_many_goals = len(goals) > _FEW_GOALS
    formula = join('&', rest or [TRUE]) if has_many_goals else task.lowered
    automaton = read_hoa(to_hoa_in_child(write_ltl(formula, task.literal)))
    marked = dict(enumerate(goals, len(automaton.marks))) if has_many_goals else {}
    copies = [
        Edge(e.source, e.target, _narrow(e.guard, goal), _narrow(e.relaxed, goal), e.marks | {mark})
        for e in automaton.edges
        for mark, goal in marked.items()
    ]
    return trim(
        replace(automaton, edges=automaton.edges + copies, marks=automaton.marks.union(marked))
    )


def _conjuncts(formula: Formula) -> Iterator[Formula]:
    if formula.op != '&':
        yield formula
        return
    for operand in formula.operands:
        yield from _conjuncts(operand)


def _is_route(formula: Formula) -> bool:
    if formula.op in ('F', '&'):
        return all(map(_is_route, formula.operands))
    return formula.op in ('^', '!')


def _stops(route: Formula, task: Task) -> list[Cube]:
    parts = list(_conjuncts(route.operands[0]))
    here = frozenset(task.literal(part) for part in parts if part.op != 'F')
    later = [stop for part in parts if part.op == 'F' for stop in _stops(part, task)]
    return [here, *later] if here else later


def _narrow(guard: Guard, goal: Cube) -> Guard:
    return simplify([cube | goal for cube in guard if consistent(cube | goal)])
