"""Traces under construction: how they begin, how they take a stage, and when they are complete."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ltlpsi_ros.logic.task import Cube
from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.drafting.part_graph import NOTHING, Marks
from ltlpsi_ros.planning.drafting.task_graph import TaskGraph, Way
from ltlpsi_ros.planning.trace import OFF_TRACE, Stage, Trace, Witness


@dataclass(frozen=True)
class Draft:
    """A trace that the search has not finished.

    After `stages`, each part is in its one of `states` and keeps its one of `keeps`.
    """

    bindings: frozenset[str]
    states: tuple[int, ...]
    keeps: tuple[Cube, ...]
    stages: tuple[Stage, ...] = ()
    earned: tuple[Marks, ...] = ()  # by each stage
    entry: Cube = NOTHING
    witnesses: tuple[Witness, ...] = ()
    marks: Marks = NOTHING  # collected in this lap; laps begin once every part can accept
    laps: int = 0
    anchor: Stage | None = None  # where this lap began
    loop: int | None = None  # of a complete draft that does not rest
    complete: bool = False
    to_go: float = 0.0  # goals, by each part's distance to acceptance
    bundled: bool = False  # some stage reaches several goals that could come one by one
    no_leap: Trace | None = None  # has an ordinary stage in place of the leap just added

    @cached_property
    def keep(self) -> Cube:
        return NOTHING.union(*self.keeps)

    @cached_property
    def waiting(self) -> Stage:
        return Stage(self.keep, states=frozenset(self.states))

    @cached_property
    def trace(self) -> Trace:
        """Until its cycle closes, it is asked about as if the team then came to rest."""
        stages = self.stages if self.loop is not None else (*self.stages, self.waiting)
        loop = len(self.stages) if self.loop is None else self.loop
        return Trace(stages, loop, self.entry, self.witnesses, self.bindings)

    @property
    def leaps(self) -> int:
        return sum(bool(stage.leap) for stage in self.stages)

    def leapt_by(self, robot: str, unnamed: str) -> 'Draft':
        named = (replace(s, leap=robot) if s.leap == unnamed else s for s in self.stages)
        return replace(self, stages=tuple(named))


def roots(graph: TaskGraph, bindings: frozenset[str], broken_at: Cube | None) -> Iterator[Draft]:
    """The ways to read the present letter. After a violation, the ways to get back on course."""
    for ways in _beginnings(graph):
        start = Draft(bindings, tuple(w.target for w in ways), tuple(w.keep for w in ways))
        goal = start.keep.union(*(way.cube for way in ways))
        if broken_at is None:
            start = replace(start, entry=goal - start.keep)
        else:
            lead = Stage(goal & broken_at, goal - broken_at, states=OFF_TRACE)
            start = replace(start, stages=(lead,), earned=(NOTHING,))
        yield from _placed(graph, start)


def _beginnings(graph: TaskGraph) -> Iterator[list[Way]]:
    """Each part's first choice, then the combinations that differ from that in the fewest parts."""
    todo = deque([tuple[int, ...]()])
    found = 0
    for _ in range(budgets.BEGINNING_TRIALS):
        if not todo or found == budgets.BEGINNINGS:
            return
        fixed = todo.popleft()
        ways = list[Way]()
        given = NOTHING
        for i in range(len(graph.parts)):
            choices = graph.beginnings(i, given)
            if not choices:
                break
            if i >= len(fixed):
                so_far = fixed + (0,) * (i - len(fixed))
                todo += [(*so_far, k) for k in range(1, len(choices))]
            ways.append(choices[fixed[i] if i < len(fixed) else 0])
            given |= ways[-1].cube | ways[-1].keep
        else:
            found += 1
            yield ways


def taking(graph: TaskGraph, draft: Draft, ways: Sequence[Way], leap: str = '') -> Draft:
    """The draft one stage longer. Other parts move too if that costs nothing."""
    states = list(draft.states)
    keeps = list(draft.keeps)
    chosen = {way.part: way for way in ways}
    for way in ways:
        keeps[way.part] = way.keep
    reach = NOTHING.union(*(way.cube for way in ways))
    marks = NOTHING
    gate = reach.union(*keeps, () if leap else draft.keep)
    for i in {*chosen, *graph.about(gate - draft.keep)}:
        part = graph.parts[i]
        source = states[i]
        planned = chosen.get(i) or Way(i, source, NOTHING, keeps[i], NOTHING)
        way = graph.instead(source, planned, gate)
        reach |= keeps[i] - way.keep
        states[i] = way.target
        keeps[i] = way.keep
        marks |= way.marks | part.earns(source, gate) | part.earns(way.target, gate)
    stage = Stage(draft.keep, reach if leap else reach - draft.keep, leap, draft.waiting.states)
    return replace(
        draft,
        states=tuple(states),
        keeps=tuple(keeps),
        stages=(*draft.stages, stage),
        earned=(*draft.earned, marks),
        no_leap=None,
    )


def getting_ready(draft: Draft) -> Draft:
    """With the stage that comes before a leap."""
    return replace(draft, stages=(*draft.stages, draft.waiting), earned=(*draft.earned, NOTHING))


def settled(graph: TaskGraph, before: Draft, draft: Draft) -> Iterator[Draft]:
    """Judge a draft that has grown from `before`: it may be no further, or have come to an end."""
    marks = before.marks.union(*draft.earned[len(before.stages) :])
    stays = (draft.states, draft.keeps) == (before.states, before.keeps)
    if before.anchor is None:
        if not stays:
            yield from _placed(graph, draft)
    elif not stays or marks != before.marks or draft.stages[-1].leap:
        yield from _placed(graph, replace(draft, marks=marks))


def _placed(graph: TaskGraph, draft: Draft) -> Iterator[Draft]:
    """With how far it has to go; or complete, once for each way in which it can end here."""
    lap = 1.5 * len(graph.marks)
    distance = sum(part.distance[z] for part, z in zip(graph.parts, draft.states))
    if distance:
        to_go = distance + lap * (budgets.LAPS + 1)
        yield replace(draft, to_go=to_go, marks=NOTHING, anchor=None, laps=0)
        return
    waiting = _earned_by_waiting(graph, draft.states, draft.keep)
    if waiting >= graph.marks:
        yield replace(draft, complete=True, to_go=0)
        return
    marks = draft.marks | waiting
    laps = draft.laps
    anchor = draft.anchor or draft.waiting
    if laps or marks >= graph.marks:
        yield from _closed(graph, draft, waiting)
    if marks >= graph.marks:
        marks = waiting
        laps += 1
        anchor = draft.waiting
    if laps < budgets.LAPS:
        to_go = graph.marks_to_go(draft.states, graph.marks - marks) + lap * (budgets.LAPS - laps)
        yield replace(draft, to_go=to_go, marks=marks, laps=laps, anchor=anchor)


def _earned_by_waiting(graph: TaskGraph, states: Sequence[int], keep: Cube) -> Marks:
    return NOTHING.union(*(part.earns(z, keep) for part, z in zip(graph.parts, states)))


def _closed(graph: TaskGraph, draft: Draft, waiting: Marks) -> Iterator[Draft]:
    """The shortest cycle with every mark that ends here, if the team has been here before."""
    here = draft.waiting
    marks = waiting
    for loop in reversed(range(len(draft.stages))):
        stage = draft.stages[loop]
        marks |= draft.earned[loop]
        again = (stage.states, stage.keep, stage.leap) == (here.states, here.keep, '')
        if again and marks >= graph.marks:
            break
    else:
        return
    prefix, cycle = _without_repeats(graph, draft, loop, waiting)
    done = replace(draft, complete=True, to_go=0, stages=(*prefix, *cycle))
    if len(cycle) > 1:
        yield replace(done, loop=len(prefix))
    # If all that the cycle asks can hold at once, the team can rest there instead.
    whole = NOTHING.union(*(stage.keep | stage.reach for stage in cycle))
    if graph.coherence.allows(whole):
        gather = replace(here, reach=whole - here.keep)
        yield replace(done, keeps=(whole,), stages=(*prefix, gather), no_leap=None)


def _without_repeats(
    graph: TaskGraph, draft: Draft, loop: int, waiting: Marks
) -> tuple[list[Stage], list[Stage]]:
    """The prefix and the cycle, less the stages that only earn marks which the cycle has anyway."""
    stages = [*draft.stages, draft.waiting]
    earned = dict(enumerate(draft.earned))
    for i in reversed(range(len(draft.stages))):
        stage = stages[i]
        after = stages[i + 1]
        stays = (stage.states, stage.keep) == (after.states, after.keep)
        if stays and not (stage.leap or after.leap):
            others = waiting.union(*(marks for k, marks in earned.items() if k >= loop and k != i))
            if others >= graph.marks:
                del earned[i]
    return [stages[i] for i in earned if i < loop], [stages[i] for i in earned if i >= loop]
