"""Forming a team: at the start, and as the paper's Step 4."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from ltlpsi_ros.logic.buchi import translate
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.allocation.problem import Allocation
from ltlpsi_ros.planning.options import Question
from ltlpsi_ros.planning.team import reasons
from ltlpsi_ros.planning.team.buchi_graph import BuchiGraph
from ltlpsi_ros.planning.team.drafts import Draft, roots
from ltlpsi_ros.planning.team.search import Search, SearchMode
from ltlpsi_ros.planning.team.staffing import Answers, Asking, Situation, Staffing, ask
from ltlpsi_ros.planning.trace import ANYONE, TOGETHER, Stage, Trace, Witness


class Team(NamedTuple):
    trace: Trace
    assignment: Allocation


def form_team(situation: Situation) -> Asking[Team | str]:
    """Find a trace from the automaton's present state and robots for it, or say why not."""
    task = situation.task
    graph = BuchiGraph(task, translate(task), situation.sure)
    if not graph.passable:
        return reasons.contradiction(situation)
    if reason := reasons.outnumbered(situation):
        return reason
    search, trace = Search(situation), None
    if situation.large and not _is_small(graph):
        lazy = SearchMode(only_preferred=True, greedy=True, lazy=True)
        trace = yield from search.run(graph, roots(graph, None), lazy)
    if trace is None:
        unreachable = yield from _probe(situation, graph)
        if unreachable:
            graph = BuchiGraph(task, translate(task), situation.sure, frozenset(unreachable))
        if not graph.passable:
            causes = []
            for literal in reasons.indispensable(situation, list(unreachable)):
                causes.append((yield from reasons.unstaffable(situation, *unreachable[literal])))
            return '; or else '.join(causes)
        for starts, mode in _passes(situation, graph, search):
            if trace := (yield from search.run(graph, starts, mode)):
                break
        else:
            return (yield from reasons.nothing_found(situation, search))
    answers = search.answers[trace]
    if task.team == 'cheapest':
        (answers,) = yield from ask(Question((trace,), costs=True, subsets=True), situation.robots)
    assignment = Staffing(situation, trace, answers).assignment()
    # A robot's move can end between two questions, and take an option with it.
    return (yield from form_team(situation)) if assignment is None else Team(trace, assignment)


def _is_small(graph: BuchiGraph) -> bool:
    return len(graph.distance) << (len(graph.marks) - 1) <= budgets.SMALL_AUTOMATON


def _probe(situation: Situation, graph: BuchiGraph) -> Asking[dict[int, tuple[Trace, Answers]]]:
    """Find the goals that too few robots can reach on any trace, each with the proof."""
    cubes = graph.cubes()
    always: Cube = frozenset() if situation.broken_at else frozenset.intersection(*cubes)
    goals = sorted(frozenset[int]().union(*cubes), key=lambda n: (n not in always, abs(n)))
    task, probes = situation.task, {}
    # A negated atom needs only one robot of several, so it proves nothing about the others.
    for goal in (n for n in goals if n > 0 or task.minimum(task.atom(n).binding) == 1):
        binding = task.atom(goal).binding
        keep = frozenset(
            n
            for n in always
            if task.atom(n).binding == binding and (n > 0 or task.minimum(binding) == 1)
        )
        stages = Stage(keep), Stage(keep, frozenset([goal]), ANYONE), Stage(keep)
        probes[goal] = Trace(stages[:1], 0) if goal in keep else Trace(stages, 2)
    answers = yield from ask(Question(tuple(probes.values())), situation.robots)
    return {
        goal: (trace, each)
        for (goal, trace), each in zip(probes.items(), answers)
        if task.atom(goal).binding in Staffing(situation, trace, each).short()
    }


def _passes(
    situation: Situation, graph: BuchiGraph, search: Search
) -> Iterator[tuple[list[Draft], SearchMode]]:
    """From the most welcome kind of trace to the least."""
    starts = list(roots(graph, None))
    choices = _witnesses(situation, graph)
    witnessed = [replace(start, witnesses=each) for each in choices for start in starts]
    passes = []
    if any(situation.preferred.values()):
        passes.append((starts, SearchMode(only_preferred=True)))
        if not situation.started:
            passes.append((starts, SearchMode(only_preferred=True, leap=ANYONE)))
    passes += [
        (starts, SearchMode()),
        (starts, SearchMode(leap=ANYONE)),
        (witnessed, SearchMode(leap=ANYONE)),
        (starts, SearchMode(leap=TOGETHER)),
    ]
    if situation.broken_at is not None:
        passes.append((list(roots(graph, situation.broken_at)), SearchMode(leap=ANYONE)))
    for drafts, mode in passes:
        if _is_small(graph):
            yield drafts, mode
        if not (_is_small(graph) and search.exhausted):
            yield drafts, replace(mode, greedy=True)


def _witnesses(situation: Situation, graph: BuchiGraph) -> list[tuple[Witness, ...]]:
    """Choices of one robot to answer for the negated atoms of each binding that has several."""
    task = situation.task
    negated = {task.atom(n).binding for cube in graph.cubes() for n in cube if n < 0}
    choices = [
        [Witness(binding, robot) for robot in situation.robots]
        for binding in sorted(negated)
        if task.minimum(binding) > 1
    ]
    return list(islice(product(*choices), budgets.WITNESS_CHOICES)) if choices else []
