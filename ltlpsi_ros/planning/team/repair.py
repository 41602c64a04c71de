"""The response to a change that a robot cannot absorb alone: the paper's Steps 2 to 4."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.planning.allocation.problem import IDLE, Allocation
from ltlpsi_ros.planning.options import Answer, Option, Question
from ltlpsi_ros.planning.team.staffing import Asking, Situation, Staffing, ask
from ltlpsi_ros.planning.team.synthesis import form_team
from ltlpsi_ros.planning.trace import Trace


class Repair(NamedTuple):
    step: int  # of the paper
    assignment: Allocation
    trace: Trace
    start: int  # stages of `trace` that count as passed


def repair(
    situation: Situation, trace: Trace | None, passed: int, troubled: Collection[str]
) -> Asking[Repair | str]:
    """The least disturbing repair, or why there is none. The `troubled` cannot go on as planned."""
    if trace is not None:
        trace = replace(trace, entry=frozenset())
        starts = _starts(situation, trace, passed)
        if passed in starts and (kept := (yield from _drop(situation, trace, passed, troubled))):
            return kept
        for some in filter(None, [starts[:1], starts[1:]]):
            if reallocated := (yield from _reallocate(situation, trace, some)):
                return reallocated
    team = yield from form_team(situation)
    return team if isinstance(team, str) else Repair(4, team.assignment, team.trace, 0)


def _starts(situation: Situation, trace: Trace, passed: int) -> list[int]:
    """The stages at which the automaton allows the team to take up the trace: this one first."""
    here, size = trace.index(passed), len(trace.stages)
    counts = [*range(passed, passed + size - min(here, trace.loop))]
    counts += reversed(range(min(here, trace.loop)))
    return [n for n in counts if trace.at(n).state in situation.sure and not trace.at(n).leap]


def _drop(
    situation: Situation, trace: Trace, passed: int, troubled: Collection[str]
) -> Asking[Repair | None]:
    """Step 2: the troubled robots give up bindings that others cover, and nobody else changes."""
    rest, held = trace.remaining(passed), situation.preferred
    asked = [robot for robot in situation.robots if robot in troubled and held[robot]]
    (answers,) = yield from ask(Question((rest,)), asked)
    kept = {robot: Answer((Option(held[robot]),)) for robot in situation.robots}
    for robot, answer in answers.items():
        kept[robot] = Answer(tuple(Option(each.bindings & held[robot]) for each in answer.options))
    assignment = Staffing(situation, rest, kept).assignment()
    return None if assignment is None else Repair(2, assignment, trace, passed)


def _reallocate(situation: Situation, trace: Trace, starts: list[int]) -> Asking[Repair | None]:
    """Step 3: other robots take over, on what is left of the same trace."""
    cheapest = situation.task.team == 'cheapest'
    rests = tuple(map(trace.remaining, starts))
    answers = yield from ask(Question(rests, costs=cheapest, subsets=cheapest), situation.robots)
    found = [
        Repair(3, assignment, trace, start)
        for start, rest, each in zip(starts, rests, answers)
        if (assignment := Staffing(situation, rest, each).assignment()) is not None
    ]

    def changes(option: Repair) -> int:
        return sum(
            held != situation.preferred.get(r, IDLE) for r, held in option.assignment.items()
        )

    return min(found, key=changes, default=None)
