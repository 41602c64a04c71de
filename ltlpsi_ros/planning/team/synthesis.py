"""Forming a team: at the start, and as the paper's Step 4."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

from ltlpsi_ros.logic.buchi import translate
from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning.allocation.problem import Allocation
from ltlpsi_ros.planning.options import Question
from ltlpsi_ros.planning.team import reasons
from ltlpsi_ros.planning.team.buchi_graph import Roadmap
from ltlpsi_ros.planning.team.partial_traces import Draft, roots
from ltlpsi_ros.planning.team.search import Manner, Search
from ltlpsi_ros.planning.team.staffing import Answers, Asking, Situation, Staffing, ask
from ltlpsi_ros.planning.trace import ANYONE, TOGETHER, Stage, Trace, Witness

# In states, doubled for each further acceptance mark. Up to here the search goes cheapest first.
_SMALL_AUTOMATON = 20
_MOST_WITNESS_CHOICES = 24


class Team(NamedTuple):
    trace: Trace
    assignment: Allocation


def form_team(situation: Situation) -> Asking[Team | str]:
    """Find a trace from the automaton's present state and robots for it, or say why not."""
    task = situation.task
    roadmap = Roadmap(task, translate(task), situation.sure)
    if not roadmap.passable:
        return reasons.contradiction(situation)
    if reason := reasons.outnumbered(situation):
        return reason
    search, trace = Search(situation), None
    if situation.large and not _is_small(roadmap):
        trusting = Manner(loyal=True, greedy=True, trusting=True)
        trace = yield from search.run(roadmap, roots(roadmap, None), trusting)
    if trace is None:
        hopeless = yield from _probe(situation, roadmap)
        if hopeless:
            roadmap = Roadmap(task, translate(task), situation.sure, frozenset(hopeless))
        if not roadmap.passable:
            causes = []
            for literal in reasons.indispensable(situation, list(hopeless)):
                causes.append((yield from reasons.unstaffable(situation, *hopeless[literal])))
            return '; or else '.join(causes)
        for starts, manner in _passes(situation, roadmap, search):
            if trace := (yield from search.run(roadmap, starts, manner)):
                break
        else:
            return (yield from reasons.nothing_found(situation, search))
    answers = search.answers[trace]
    if task.team == 'cheapest':
        (answers,) = yield from ask(Question((trace,), costs=True, subsets=True), situation.robots)
    assignment = Staffing(situation, trace, answers).assignment()
    # A robot's move can end between two questions, and take an option with it.
    return (yield from form_team(situation)) if assignment is None else Team(trace, assignment)


def _is_small(roadmap: Roadmap) -> bool:
    return len(roadmap.distance) << (len(roadmap.marks) - 1) <= _SMALL_AUTOMATON


def _probe(situation: Situation, roadmap: Roadmap) -> Asking[dict[int, tuple[Trace, Answers]]]:
    """Find the goals that too few robots can reach on any trace, each with the proof."""
    cubes = roadmap.cubes()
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
    situation: Situation,
    roadmap: Roadmap,
    search: Search,
) -> Iterator[tuple[list[Draft], Manner]]:
    """From the most welcome kind of trace to the least."""
    starts = list(roots(roadmap, None))
    loyal = any(situation.wishes.values())
    passes = [
        *[(starts, Manner(loyal=True))] * loyal,
        *[(starts, Manner(loyal=True, leap=ANYONE))] * (loyal and not situation.started),
        (starts, Manner()),
        (starts, Manner(leap=ANYONE)),
        (
            [
                replace(start, witnesses=each)
                for each in _witnesses(situation, roadmap)
                for start in starts
            ],
            Manner(leap=ANYONE),
        ),
        (starts, Manner(leap=TOGETHER)),
    ]
    if situation.broken_at is not None:
        passes.append((list(roots(roadmap, situation.broken_at)), Manner(leap=ANYONE)))
    for drafts, manner in passes:
        if _is_small(roadmap):
            yield drafts, manner
        if not (_is_small(roadmap) and search.exhausted):
            yield drafts, replace(manner, greedy=True)


def _witnesses(situation: Situation, roadmap: Roadmap) -> list[tuple[Witness, ...]]:
    """Choices of one robot to answer for the negated atoms of each binding that has several."""
    task = situation.task
    negated = {task.atom(n).binding for cube in roadmap.cubes() for n in cube if n < 0}
    choices = [
        [Witness(binding, robot) for robot in situation.robots]
        for binding in sorted(negated)
        if task.minimum(binding) > 1
    ]
    return list(islice(product(*choices), _MOST_WITNESS_CHOICES)) if choices else []
