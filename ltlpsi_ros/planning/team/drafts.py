"""Traces under construction, and the ways to make one a stage longer."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning.team.buchi_graph import BuchiGraph, Hop, Marks, coherent
from ltlpsi_ros.planning.trace import OFF_TRACE, TOGETHER, Stage, Trace, Witness


@dataclass(frozen=True)
class Draft:
    """After `stages` the team is in `state`, keeping `keep`."""

    state: int
    keep: Cube
    stages: tuple[Stage, ...] = ()
    entry: Cube = frozenset()
    witnesses: tuple[Witness, ...] = ()
    loop: int | None = None  # where the cycle was opened, if it has been
    marks: Marks = frozenset()  # collected since then
    complete: bool = False
    bundled: bool = False  # some stage reaches several goals that could come one by one
    no_leap: 'Draft | None' = None  # has an ordinary stage in place of the leap just added

    @cached_property
    def trace(self) -> Trace:
        """Until its cycle closes, it is asked about as if the team then came to rest."""
        if self.complete and self.loop is not None:
            return Trace(self.stages, self.loop, self.entry, self.witnesses)
        rest = Stage(self.keep, state=self.state)
        return Trace((*self.stages, rest), len(self.stages), self.entry, self.witnesses)

    @property
    def anchor(self) -> tuple[int, Cube] | None:
        """Where the cycle has to close."""
        if self.loop is None:
            return None
        return self.stages[self.loop].state, self.stages[self.loop].keep

    @property
    def leaps(self) -> int:
        return sum(bool(stage.leap) for stage in self.stages)

    def leapt_by(self, robot: str, unnamed: str) -> 'Draft':
        named = (replace(s, leap=robot) if s.leap == unnamed else s for s in self.stages)
        return replace(self, stages=tuple(named))


def roots(graph: BuchiGraph, broken_at: Cube | None) -> Iterator[Draft]:
    """The ways to read the present letter. After a violation, also ways to get back on course."""
    for state in graph.sources:
        if state not in graph.distance:
            continue
        staying = graph.keeps[state]
        starts = [Draft(state, keep) for keep in staying] + [
            Draft(hop.target, keep, entry=hop.cube - keep)
            for hop, keep in _ways(graph, state, frozenset())
            if hop.target != state and not any(kept <= hop.cube | keep for kept in staying)
        ]
        for start in starts:
            if broken_at is None:
                yield _settled(graph, start)
            else:
                goal = start.keep | start.entry
                lead = Stage(goal & broken_at, goal - broken_at, state=OFF_TRACE)
                yield _settled(graph, Draft(start.state, start.keep, (lead,)))


def extensions(graph: BuchiGraph, draft: Draft, leap: str) -> list[Draft]:
    """Each draft that is one stage longer, or, if `leap` names who may, longer by a leap."""
    found: list[tuple[Cube, Draft]] = []
    here, kept = draft.state, draft.keep
    for hop, keep in _ways(graph, here, kept):
        if coherent(graph.task, gate := hop.cube | keep | kept):
            stage = Stage(kept, hop.cube - kept, state=here)
            found += [(gate - kept, d) for d in _onward(graph, draft, (stage,), hop, keep, gate)]
    for hop, keep in _ways(graph, here, kept, passing=True) if leap else ():
        # A leap gives up something kept, or passes a goal that holds only during a move.
        if kept - (gate := hop.cube | keep) or (leap != TOGETHER and hop.cube - kept - keep):
            stages = Stage(kept, state=here), Stage(kept, hop.cube, leap, here)
            plain = (*draft.stages, Stage(kept, hop.cube - kept, state=here))
            no_leap = Draft(hop.target, keep, plain, draft.entry, draft.witnesses)
            found += [
                (gate - kept, replace(each, no_leap=no_leap))
                for each in _onward(graph, draft, stages, hop, keep, gate)
            ]
    # Goals that come one by one leave the robots more options, so those traces are tried first.
    to_go = goals_left(graph, draft)
    single_steps = sorted({new for new, each in found if goals_left(graph, each) < to_go}, key=len)

    def bundled(new: Cube, each: Draft) -> bool:
        in_place = each.complete and each.loop is None and draft.state in graph.component
        return not in_place and any(less < new for less in single_steps)

    return [replace(each, bundled=True) if bundled(new, each) else each for new, each in found]


def goals_left(graph: BuchiGraph, draft: Draft) -> float:
    if draft.complete:
        return 0
    return graph.distance[draft.state] + len(graph.marks - draft.marks) + 1


def _ways(
    graph: BuchiGraph, state: int, kept: Cube, passing: bool = False
) -> Iterator[tuple[Hop, Cube]]:
    """Each hop, with what to keep after it. If that need not be new, a later stage may switch.

    A goal that is only reached in `passing` cannot be kept, so then it counts as new.
    """
    for hop in graph.hops(state):
        keeps = [k for k in graph.keeps[hop.target] if coherent(graph.task, hop.cube | k)]
        free = [k for k in keeps if k <= hop.cube | kept]
        transient = passing and hop.target != state and not any(k <= kept for k in free)
        for keep in keeps if transient or not free else free:
            yield hop, keep


def _settled(graph: BuchiGraph, draft: Draft) -> Draft:
    return replace(draft, complete=graph.loop_marks(draft.state, draft.keep) >= graph.marks)


def _onward(
    graph: BuchiGraph, draft: Draft, stages: tuple[Stage, ...], hop: Hop, keep: Cube, gate: Cube
) -> Iterator[Draft]:
    """The drafts with these stages: in the prefix, and as part of a cycle."""
    longer = replace(draft, state=hop.target, keep=keep, stages=draft.stages + stages, no_leap=None)
    moves = (hop.target, keep) != (draft.state, draft.keep)
    if draft.loop is None and moves:
        yield _settled(graph, longer)
    if graph.component.get(draft.state, -1) != graph.component.get(hop.target):
        return
    earned = graph.loop_marks(draft.state, gate) | graph.loop_marks(hop.target, gate)
    loop = len(draft.stages) if draft.loop is None else draft.loop
    longer = replace(longer, loop=loop, marks=draft.marks | hop.marks | earned)
    if longer.anchor != (hop.target, keep) or longer.marks < graph.marks:
        if moves or longer.marks != draft.marks:
            yield longer
        return
    cycle = longer.stages[loop:]
    if len(cycle) > 1:
        yield replace(longer, complete=True)
    # If all that the cycle asks can hold at once, the team can rest there instead.
    whole = frozenset[int]().union(*(stage.keep | stage.reach for stage in cycle))
    if coherent(graph.task, whole):
        gather = Stage(keep, whole - keep, state=hop.target)
        yield replace(
            longer, keep=whole, stages=(*longer.stages[:loop], gather), loop=None, complete=True
        )
