"""The response to a change that a robot cannot absorb alone: the paper's Steps 2 to 4."""

import math
from collections.abc import Collection

from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.options import Answer, Option, Question
from ltlpsi_ros.planning.subteams.formation import form_teams
from ltlpsi_ros.planning.team.situation import Asking, Situation, Team
from ltlpsi_ros.planning.team.staffing import Staffing
from ltlpsi_ros.planning.trace import Trace


def repair(
    situation: Situation, trace: Trace | None, passed: int, needing_repair: Collection[str]
) -> Asking[list[Team] | str]:
    """The least disturbing repair, or why there is none.

    The robots `needing_repair` cannot go on as planned. Progress under `no_handover` is given up
    last: first that of those robots, then all of it.
    """
    stranded = (
        own
        for r, own in situation.preferred.items()
        if r in needing_repair or r not in situation.robots
    )
    at_stake = situation.progress_at_stake
    spent = situation.spent & situation.bindings
    of_stranded = at_stake & NO_BINDINGS.union(*stranded)
    reason = ''
    for gaining in dict.fromkeys([spent, spent | of_stranded, at_stake]):
        found = yield from _steps(situation.handing_over(gaining), trace, passed, needing_repair)
        if not isinstance(found, str):
            return found
        reason = found
    if not spent:
        return reason
    names = ', '.join(sorted(spent))
    return f'the robots of {names} can no longer meet a `no_handover` part, and {reason}'


def _steps(
    situation: Situation, trace: Trace | None, passed: int, needing_repair: Collection[str]
) -> Asking[list[Team] | str]:
    if trace is not None:
        starts = _starts(situation, trace, passed)
        if passed in starts:
            kept = yield from _drop(situation, trace, passed, needing_repair)
            if kept:
                return [kept]
        for some in (starts[:1], starts[1:]):  # the others only if the first will not do
            if some and (reallocated := (yield from _reallocate(situation, trace, some))):
                return [reallocated]
    return (yield from form_teams(situation))


def _starts(situation: Situation, trace: Trace, passed: int) -> list[int]:
    """The stages at which the automata allow the team to take up the trace: this one first."""
    here = trace.index(passed)
    size = len(trace.stages)
    counts = [*range(passed, passed + size - min(here, trace.loop))]
    for earlier in reversed(range(min(here, trace.loop))):
        counted = trace.at(earlier + 1).states <= situation.sure
        if counted and not situation.work.isdisjoint(trace.at(earlier).reach):
            break  # Step 4 finds a trace that does not do it again
        counts.append(earlier)
    return [n for n in counts if trace.at(n).states <= situation.sure and not trace.at(n).leap]


def _drop(
    situation: Situation, trace: Trace, passed: int, needing_repair: Collection[str]
) -> Asking[Team | None]:
    """Step 2: the robots in need give up bindings that others cover, and nobody else changes."""
    rest = trace.remaining(passed)
    held = {r: situation.preferred.get(r, NO_BINDINGS) & trace.bindings for r in situation.robots}
    # What a robot keeps for a group that holds may be new to its behaviour.
    asked = [
        robot
        for robot, own in held.items()
        if own and (robot in needing_repair or situation.preferred[robot] & situation.holding)
    ]
    (answers,) = yield from situation.ask(Question((rest,)), asked)
    kept = {robot: Answer((Option(own),)) for robot, own in held.items()}
    for robot, answer in answers.items():
        options = (Option(option.bindings & held[robot]) for option in answer.options)
        kept[robot] = Answer(tuple(options))
    assignment = Staffing(situation, rest, kept).assignment()
    return None if assignment is None else Team(trace, assignment, passed, step=2)


def _reallocate(situation: Situation, trace: Trace, starts: list[int]) -> Asking[Team | None]:
    """Step 3: other robots take over, on what is left of the same trace."""
    rests = tuple(map(trace.remaining, starts))
    replies = yield from situation.ask(situation.question(*rests))
    best = None
    fewest_changes = math.inf
    for start, rest, answers in zip(starts, rests, replies):
        staffing = Staffing(situation, rest, answers)
        assignment = staffing.assignment()
        if assignment is not None and staffing.changes(assignment) < fewest_changes:
            best = Team(trace, assignment, start, step=3)
            fewest_changes = staffing.changes(assignment)
    return best
