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
    def kind(i: int) -> object:
        stage = trace.at(i)
        after = trace.at(i + 1)
        plain = not (stage.leap or after.leap) and stage.keep == after.keep and stage.reach
        # In a cycle, a mark may depend on the states in which its goal is met.
        free = stage.states != OFF_TRACE if i < trace.loop else stage.states == after.states
        return (i < trace.loop) if plain and free else [i]

    for _, run in groupby(range(len(trace.stages)), kind):
        if len(indices := list(run)) > 2:
            yield indices


def _order(situation: Situation, team: Team, run: list[int]) -> Asking[list[int]]:
    trace = team.trace
    parts = {i: trace.advancing(i) for i in run}
    before = {i: {j for j in run if j < i and parts[i] & parts[j]} for i in run}
    stops: dict[tuple[str, ...], list[int]] = {}  # by the robots that make them
    for i in run:
        asked = situation.task.bindings_of(trace.at(i).reach)
        stops.setdefault(tuple(r for r in team.robots if team.assignment[r] & asked), []).append(i)
    lanes: list[list[tuple[float, int]]] = []
    for robots, own in stops.items():
        stages = *trace.stages[: run[0]], *map(trace.at, own), Stage(trace.at(run[0]).keep)
        asked_about = replace(trace, stages=stages, loop=len(stages) - 1, bindings=NO_BINDINGS)
        question = Question((asked_about,), given=team.assignment[robots[0]], stops=len(own))
        (answers,) = yield from situation.ask(question, robots[:1])
        flat = answers[robots[0]].distances
        if not flat:
            return run
        matrix = [[0.0, *flat[k : k + len(own)]] for k in range(0, len(flat), len(own))]
        shared = any(parts[i] & parts[j] for i in own for j in run if j not in own)
        order = list(range(1, len(matrix)))
        if len(run) == len(trace.stages) - trace.loop and run[0] == trace.loop:
            order = _round(matrix)
        elif not shared:
            order = short_tour(
                matrix, [set(), *({own.index(j) + 1 for j in before[i]} for i in own)]
            )
        times = accumulate(matrix[a][b] for a, b in pairwise([0, *order]))
        lanes.append([(time, own[k - 1]) for time, k in zip(times, order)])
    merged: list[int] = []
    while ready := [lane for lane in lanes if lane and before[lane[0][1]].issubset(merged)]:
        merged.append(min(ready).pop(0)[1])
    return merged


def _round(matrix: Sequence[Sequence[float]]) -> list[int]:
    """A closed tour, from the nearest stop."""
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
        states = states - (stage.states - after.states) | (after.states - stage.states)
    return replace(trace, stages=tuple(stages))
