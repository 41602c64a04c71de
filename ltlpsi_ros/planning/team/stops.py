"""Putting a trace's goals in a better order, where the automata do not mind which comes first.

That is so for stages in a row that keep the same, as long as each part has its own in their order.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby, pairwise

from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.planning.options import Question
from ltlpsi_ros.planning.team.situation import Asking, Situation, Team
from ltlpsi_ros.planning.team.staffing import can_follow
from ltlpsi_ros.planning.team.tour import short_tour
from ltlpsi_ros.planning.trace import OFF_TRACE, Stage, Trace


def reorder(situation: Situation, team: Team) -> Asking[Team]:
    """Each robot gets a short tour, and the stages come in the order in which they are reached."""
    for run in _runs(team.trace):
        order = yield from _order(situation, team, run)
        if order != run:
            other = team._replace(trace=_rearranged(team.trace, run, order))
            if (yield from can_follow(situation, [other])):
                team = other
    return team


def _runs(trace: Trace) -> Iterator[list[int]]:
    """The stretches of three stages or more, in the prefix or the cycle, that may be reordered."""

    def section(i: int) -> str | None:
        if not _is_movable(trace, i):
            return None
        return 'prefix' if i < trace.loop else 'cycle'

    for name, stages in groupby(range(len(trace.stages)), section):
        run = list(stages)
        if name is not None and len(run) > 2:
            yield run


def _is_movable(trace: Trace, i: int) -> bool:
    stage = trace.at(i)
    after = trace.at(i + 1)
    if stage.leap or after.leap or stage.keep != after.keep or not stage.reach:
        return False
    if i < trace.loop:
        return stage.states != OFF_TRACE
    # In a cycle, a mark may depend on the states in which its goal is met.
    return stage.states == after.states


def _order(situation: Situation, team: Team, run: list[int]) -> Asking[list[int]]:
    trace = team.trace
    parts = {i: trace.advancing(i) for i in run}
    before = {i: {j for j in run if j < i and parts[i] & parts[j]} for i in run}
    is_whole_cycle = run == list(range(trace.loop, len(trace.stages)))
    stops: dict[tuple[str, ...], list[int]] = {}  # by the robots that make them
    for i in run:
        asked = situation.task.bindings_of(trace.at(i).reach)
        stops.setdefault(tuple(r for r in team.robots if team.assignment[r] & asked), []).append(i)
    tours: list[list[tuple[float, int]]] = []  # for those robots: when they reach which stage
    for robots, own in stops.items():
        matrix = yield from _distances(situation, team, robots[0], run[0], own)
        if not matrix:
            return run
        shares_a_part = any(parts[i] & parts[j] for i in own for j in run if j not in own)
        if is_whole_cycle:
            order = _closed_tour(matrix)
        elif shares_a_part:
            order = list(range(1, len(matrix)))
        else:
            earlier_stops = [{own.index(j) + 1 for j in before[i]} for i in own]
            order = short_tour(matrix, [set(), *earlier_stops])
        times = accumulate(matrix[a][b] for a, b in pairwise([0, *order]))
        tours.append([(time, own[k - 1]) for time, k in zip(times, order)])
    merged: list[int] = []
    while ready := [tour for tour in tours if tour and before[tour[0][1]].issubset(merged)]:
        _, stage = min(ready).pop(0)
        merged.append(stage)
    return merged


def _distances(
    situation: Situation, team: Team, robot: str, first: int, stops: list[int]
) -> Asking[list[list[float]]]:
    """Between where a robot is at the stage `first`, as stop 0, and the gates of some stages."""
    trace = team.trace
    stages = *trace.stages[:first], *map(trace.at, stops), Stage(trace.at(first).keep)
    asked_about = replace(trace, stages=stages, loop=len(stages) - 1, bindings=NO_BINDINGS)
    question = Question((asked_about,), given=team.assignment[robot], stops=len(stops))
    (answers,) = yield from situation.ask(question, [robot])
    flat = answers[robot].distances
    return [[0.0, *flat[k : k + len(stops)]] for k in range(0, len(flat), len(stops))]


def _closed_tour(matrix: Sequence[Sequence[float]]) -> list[int]:
    """It begins at the nearest stop."""
    stops = sorted(range(1, len(matrix)), key=matrix[0].__getitem__)
    tour = short_tour([[matrix[a][b] for b in stops] for a in stops], [set()] * len(stops))
    return [stops[k] for k in (0, *tour)]


def _rearranged(trace: Trace, run: list[int], order: list[int]) -> Trace:
    stages = list(trace.stages)
    states = trace.at(run[0]).states
    for place, i in zip(run, order, strict=True):
        stage = trace.at(i)
        after = trace.at(i + 1)
        stages[place] = replace(stage, states=states)
        states = (states - (stage.states - after.states)) | (after.states - stage.states)
    return replace(trace, stages=tuple(stages))
