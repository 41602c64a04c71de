"""Whole traces, found without asking any robot: always on to the goal that leaves least to do."""

import heapq
from collections.abc import Iterator
from itertools import count, pairwise

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.drafting.drafts import Draft, roots
from ltlpsi_ros.planning.drafting.extensions import Kinds, extensions
from ltlpsi_ros.planning.drafting.task_graph import TaskGraph
from ltlpsi_ros.planning.trace import ANYONE, Trace

_KINDS = Kinds(ANYONE, clear=True, unasked=True)
_IDLE = 0.25  # goals, for each stage in a row that gets no nearer
_DOUBT = 0.6  # likewise: two such stages are better than a leap that needs a certain door


def guesses(graph: TaskGraph, bindings: frozenset[str]) -> Iterator[Trace]:
    """Their leaps are unnamed."""
    heap: list[tuple[bool, float, int, int, Draft]] = []
    order = count()
    visited = set()

    def add(draft: Draft, rank: float) -> None:
        if graph.coherence.allows(draft.keep, resting=True):
            heapq.heappush(heap, (draft.bundled, rank, draft.leaps, next(order), draft))

    def unlikely_literals(start: Draft) -> int:
        return len((start.entry | start.keep) - graph.present)

    starts = list(roots(graph, bindings, None))
    fewest = min(map(unlikely_literals, starts), default=0)
    for start in starts:
        if unlikely_literals(start) == fewest:
            add(start, start.to_go)
    for _ in range(budgets.GUESS_STEPS + 8 * graph.goals):
        if not heap:
            return
        _, rank, *_, draft = heapq.heappop(heap)
        if draft.complete:
            yield draft.trace
        elif (key := (draft.waiting, draft.marks, draft.laps)) not in visited:
            visited.add(key)
            for longer in extensions(graph, draft, _KINDS):
                if _is_doubtful(graph, longer, len(draft.stages)):
                    add(longer, rank + _DOUBT)
                elif longer.to_go < draft.to_go:
                    add(longer, longer.to_go)
                else:
                    add(longer, max(rank, longer.to_go) + _IDLE)


def _is_doubtful(graph: TaskGraph, draft: Draft, known: int) -> bool:
    """Whether a new leap goes straight from one place to another, or is for several bindings."""
    coherence = graph.coherence
    for stage, after in pairwise((*draft.stages[known:], draft.waiting)):
        if not stage.leap:
            continue
        gate = stage.reach | after.keep
        asserted = frozenset(n for n in gate | stage.keep if n > 0)
        if not coherence.allows(asserted) or len(coherence.movers(stage.keep, gate)) > 1:
            return True
    return False
