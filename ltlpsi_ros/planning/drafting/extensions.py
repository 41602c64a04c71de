"""The ways to make a draft longer. One part leads, and another moves only if it is in the way."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.drafting.drafts import Draft, getting_ready, settled, taking
from ltlpsi_ros.planning.drafting.part_graph import NOTHING
from ltlpsi_ros.planning.drafting.task_graph import TaskGraph, Way
from ltlpsi_ros.planning.trace import TOGETHER


class Kinds(NamedTuple):
    """Which stages to make."""

    leap: str = ''  # who may leap
    clear: bool = False  # also two stages at once, of which the first clears the way for a goal
    unasked: bool = False  # no robot will be asked, so go by what the scenario declares
    shared: bool = False  # a leap may also move parts whose bindings the same robot could hold


def extensions(graph: TaskGraph, draft: Draft, kinds: Kinds) -> list[Draft]:
    found: dict[object, Draft] = {}
    for i, state in enumerate(draft.states):
        if not draft.keeps[i] and graph.parts[i].is_over(state):
            continue
        led = [
            (way, longer)
            for way, grown in _led_by(graph, draft, i, kinds)
            for longer in settled(graph, draft, grown)
        ]
        # Goals that come one by one leave the robots more options, so those are tried first.
        steps = {_new(draft, way) for way, longer in led if way.target != state or longer.complete}
        for way, longer in led:
            in_place = longer.complete and longer.loop is None and draft.anchor is not None
            if not in_place and any(less < _new(draft, way) for less in steps):
                longer = replace(longer, bundled=True)
            new_stages = longer.stages[len(draft.stages) :]
            key = new_stages, longer.states, longer.keeps, longer.loop, longer.complete
            if key not in found or found[key].bundled:
                found[key] = longer
    return list(found.values())


def _new(draft: Draft, way: Way) -> Cube:
    return (way.cube | way.keep) - draft.keep


def _led_by(graph: TaskGraph, draft: Draft, i: int, kinds: Kinds) -> Iterator[tuple[Way, Draft]]:
    """Each way on for the part `i`, with a draft that takes it. Leaps come last."""

    def fits(at: Draft, ways: list[Way]) -> bool:
        asked = NOTHING.union(*(way.cube | way.keep for way in ways))
        return graph.coherence.allows(asked, at.keep, resting=kinds.unasked)

    ordinary = set()
    for way in graph.ways(i, draft.states[i], draft.keep):
        if fits(draft, [way]):
            ordinary.add((way.target, way.cube))
            yield way, taking(graph, draft, [way])
        elif kinds.clear:
            for _, *others in _with_others(graph, draft, [way]):
                if others and fits(draft, others):
                    cleared = taking(graph, draft, others)
                    if cleared.states[i] == draft.states[i] and fits(cleared, [way]):
                        yield way, taking(graph, cleared, [way])
    if not kinds.leap:
        return
    for way in graph.ways(i, draft.states[i], draft.keep, passing=True):
        if kinds.unasked and (way.target, way.cube) in ordinary:
            continue
        for ways in _with_others(graph, draft, [way]):
            combinations = _with_sharers(graph, draft, ways) if kinds.shared else [ways]
            for together in combinations:
                for leapt in _leaps(graph, draft, together, kinds):
                    yield way, leapt


def _leaps(graph: TaskGraph, draft: Draft, ways: list[Way], kinds: Kinds) -> Iterator[Draft]:
    """A leap gives up something kept, or passes a goal that holds only during a move."""
    leapt = taking(graph, getting_ready(draft), ways, kinds.leap)
    allows = graph.coherence.allows
    reach = leapt.stages[-1].reach
    gate = reach | leapt.keep
    kept = draft.keep
    if kinds.leap == TOGETHER:
        if kept - gate:
            yield leapt
        return
    if not graph.task.allows(frozenset(graph.coherence.movers(kept, gate))) and kinds.unasked:
        return
    if not allows(leapt.keep, resting=True):
        yield from _to_the_end_of_the_move(graph, leapt, kinds.leap)
        if kinds.unasked:
            return
    if kept - gate or reach - kept - leapt.keep:
        if allows(gate, kept):  # an ordinary stage could do it too
            leapt = replace(leapt, no_leap=taking(graph, draft, ways).trace)
        yield leapt


def _to_the_end_of_the_move(graph: TaskGraph, draft: Draft, leap: str) -> Iterator[Draft]:
    """What is kept holds only during the move, so a second leap passes as that move ends."""
    allows = graph.coherence.allows
    i = next((i for i, keep in enumerate(draft.keeps) if not allows(keep, resting=True)), None)
    if i is None:
        return
    for way in graph.ways(i, draft.states[i], NOTHING):
        if allows(way.cube | way.keep, resting=True):
            for ways in _with_others(graph, draft, [way], resting=True):
                yield taking(graph, draft, ways, leap)


def _with_others(
    graph: TaskGraph, draft: Draft, ways: list[Way], resting: bool = False
) -> Iterator[list[Way]]:
    """Add a way for each part whose keep cannot hold beside those chosen."""

    allows = graph.coherence.allows

    def completed(ways: list[Way]) -> Iterator[list[Way]]:
        moved = {way.part for way in ways}
        given = NOTHING.union(*(way.cube | way.keep for way in ways))
        whole = given
        for i in graph.about(given):
            if i in moved:
                continue
            if allows(draft.keeps[i], whole, resting):
                whole |= draft.keeps[i]
                continue
            choices = [
                way
                for way in graph.ways(i, draft.states[i], draft.keep, given)
                if allows(way.cube | way.keep, given, resting)
            ]
            for way in sorted(choices, key=lambda way: len((way.cube | way.keep) - given)):
                if len(ways) < budgets.PARTS_AT_ONCE:
                    yield from completed([*ways, way])
            return
        yield ways

    return islice(completed(ways), budgets.COMBINATIONS)


def _with_sharers(graph: TaskGraph, draft: Draft, ways: list[Way]) -> Iterator[list[Way]]:
    """Add ways for parts whose keep would be in the way if one robot held their bindings too."""

    clashes = graph.coherence.clashes

    def completed(ways: list[Way], first: int) -> Iterator[list[Way]]:
        given = NOTHING.union(*(way.cube | way.keep for way in ways))
        new = given - draft.keep
        moved = {way.part for way in ways}
        for i in range(first, len(graph.parts)):
            if i in moved or len(ways) >= budgets.PARTS_AT_ONCE or not clashes(draft.keeps[i], new):
                continue
            choices = graph.ways(i, draft.states[i], draft.keep, given)
            for way in sorted(choices, key=lambda way: clashes(way.cube | way.keep, new)):
                if not draft.keeps[i] <= way.cube | way.keep:
                    for more in _with_others(graph, draft, [*ways, way]):
                        yield from completed(more, i + 1)
        yield ways

    return islice(completed(ways, 0), 2 * budgets.COMBINATIONS)
