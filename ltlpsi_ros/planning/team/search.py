"""The team search: walk the automaton cheapest first, backing up where it cannot be staffed."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from ltlpsi_ros.planning import budgets
from ltlpsi_ros.planning.drafting.drafts import Draft
from ltlpsi_ros.planning.drafting.extensions import Kinds, extensions
from ltlpsi_ros.planning.drafting.task_graph import TaskGraph
from ltlpsi_ros.planning.options import Question
from ltlpsi_ros.planning.team.situation import Answers, Asking, Situation
from ltlpsi_ros.planning.team.staffing import Staffing
from ltlpsi_ros.planning.trace import ANYONE, Trace

_STAGE_COST = 0.01  # among equal costs, the shorter trace


@dataclass(frozen=True)
class SearchMode:
    """How one pass goes through the automaton."""

    only_preferred: bool = False  # only traces that allow every robot its preferred bindings
    leap: str = ''  # who may leap
    shared: bool = False  # as in Kinds
    greedy: bool = False  # nearest the end first, for automata too large to go cheapest first
    rests: bool = False  # only traces that come to rest


class _Verdict(NamedTuple):
    """What the robots' answers say of a trace that can be staffed."""

    disturbance: int  # about how many robots would not get their preferred bindings
    cost: float
    digest: int  # equal for traces that leave every robot with the same ways on


class _Entry(NamedTuple):
    rank: tuple[float, ...]
    order: int
    draft: Draft
    verdict: _Verdict  # until it has been asked about, that of the draft that it extends
    asked: bool


class Search:
    """Remembers the robots' answers from pass to pass."""

    def __init__(self, situation: Situation, goals: int) -> None:
        self._situation = situation
        # Besides the budgets, as each stage is chosen among the goals that are left.
        self._extra_traces = goals**2 // 2
        self.answers: dict[Trace, Answers] = {}
        self._verdicts: dict[Trace, _Verdict | None] = {}
        self._questions = 0
        self.exhausted = False  # the last pass left nothing untried
        self.cut_short = False  # some pass ran out of its budget
        self.dead_end: Trace | None = None  # the plain trace that failed nearest the end
        self._dead_end_rank = False, 0.0

    def run(
        self, graph: TaskGraph, roots: Iterable[Draft], mode: SearchMode
    ) -> Asking[Trace | None]:
        """One pass. Return a complete trace that can be staffed."""
        frontier = _Frontier(graph, mode)
        frontier.add(roots, _Verdict(0, 0.0, 0), asked=False)
        budget = budgets.TRACES_CHEAPEST_FIRST
        if mode.greedy:
            budget = budgets.TRACES_IN_PASS + self._extra_traces
        limit = min(len(self.answers) + budget, budgets.TRACES + 2 * self._extra_traces)
        while True:
            batch = self._next_batch(frontier, mode)
            self.exhausted = not batch
            if not batch:
                return None
            if batch[0].asked:
                return batch[0].draft.trace
            traces = dict.fromkeys(entry.draft.trace for entry in batch)
            fresh = tuple(trace for trace in traces if trace not in self.answers)
            if (fresh and len(self.answers) >= limit) or frontier.added > budgets.DRAFTS_IN_PASS:
                self.cut_short |= mode.greedy
                return None
            if fresh:
                self._questions += 1
                question = Question(fresh, costs=not self._situation.large)
                answers = yield from self._situation.ask(question)
                self.answers.update(zip(fresh, answers))
            for entry in batch:
                verdict = self._judge(entry.draft)
                if verdict and not (mode.only_preferred and verdict.disturbance):
                    cost = max(verdict.cost, entry.verdict.cost)
                    frontier.add([entry.draft], verdict._replace(cost=cost), asked=True)

    def _next_batch(self, frontier: '_Frontier', mode: SearchMode) -> list[_Entry]:
        """The drafts to ask about next, or else the one that is complete and best."""
        batch: list[_Entry] = []
        # A batch has drafts whose ranks agree in so many places.
        alike = 2 if self._questions < budgets.NARROW_QUESTIONS else 1
        while frontier and len(batch) < budgets.BATCH:
            entry = frontier.peek()
            draft = entry.draft
            needs_leaper = any(stage.leap == ANYONE for stage in draft.stages)
            done = entry.asked and draft.complete and not needs_leaper
            no_leap = None if entry.asked else draft.no_leap
            if batch and (
                done
                or entry.rank[:alike] > batch[0].rank[:alike]
                or any(earlier.draft.trace == no_leap for earlier in batch)
            ):
                break
            frontier.pop()
            if done:
                return [entry]
            verdict = self._verdicts.get(no_leap) if no_leap else None
            if verdict and verdict.disturbance <= entry.verdict.disturbance:
                continue  # no leap where an ordinary stage does as well
            if not entry.asked:
                batch.append(entry)
            elif needs_leaper:
                named = (draft.leapt_by(robot, ANYONE) for robot in self._leapers(draft))
                frontier.add(named, entry.verdict, asked=False)
            elif frontier.first_visit(entry):
                longer = extensions(
                    frontier.graph, draft, Kinds(mode.leap, clear=mode.greedy, shared=mode.shared)
                )
                frontier.add(longer, entry.verdict, asked=False)
        return batch

    def _leapers(self, draft: Draft) -> list[str]:
        """The robots that could hold a binding which has to make the leap."""
        trace = draft.trace
        task = self._situation.task
        staffing = Staffing(self._situation, trace, self.answers[trace])
        leap = next(i for i, stage in enumerate(trace.stages) if stage.leap == ANYONE)
        keep = trace.at(leap).keep
        gate = trace.gate(leap)
        bindings = self._situation.site.movers(keep, gate) or sorted(task.bindings_of(gate - keep))
        able = dict.fromkeys(robot for binding in bindings for robot in staffing.able(binding))
        preferred = self._situation.preferred
        holders_first = sorted(able, key=lambda r: set(bindings).isdisjoint(preferred.get(r, ())))
        return holders_first[: budgets.LEAPERS]

    def _judge(self, draft: Draft) -> _Verdict | None:
        """None if its trace cannot be staffed."""
        trace = draft.trace
        if trace in self._verdicts:
            return self._verdicts[trace]
        answers = self.answers[trace]
        staffing = Staffing(self._situation, trace, answers, complete=draft.complete)
        verdict = None
        if staffing.possible():
            ways_on = tuple(
                (answer.digest, *(option.bindings for option in answer.options))
                for answer in answers.values()
            )
            digest = hash((ways_on, staffing.meetings()))
            verdict = _Verdict(staffing.disturbance(), staffing.cost(), digest)
        elif not (draft.leaps or draft.witnesses):
            self._note_dead_end(draft)
        self._verdicts[trace] = verdict
        return verdict

    def _note_dead_end(self, draft: Draft) -> None:
        """Keep the one that will make the clearest reason."""
        rank = draft.bundled or not draft.stages, draft.to_go
        if self.dead_end is None or rank < self._dead_end_rank:
            self.dead_end = draft.trace
            self._dead_end_rank = rank


class _Frontier:
    """The drafts that are still to be asked about or extended, the most promising first."""

    def __init__(self, graph: TaskGraph, mode: SearchMode) -> None:
        self.graph = graph
        self._mode = mode
        self._heap: list[_Entry] = []
        self.added = 0
        self._order = count()
        self._visited: set[object] = set()

    def add(self, drafts: Iterable[Draft], verdict: _Verdict, asked: bool) -> None:
        for draft in drafts:
            if self._mode.rests and draft.loop is not None:
                continue
            to_go = draft.to_go if self._mode.greedy else 0
            cost = verdict.cost + _STAGE_COST * len(draft.stages)
            rank = draft.bundled, to_go, draft.leaps, verdict.disturbance, cost
            heapq.heappush(self._heap, _Entry(rank, next(self._order), draft, verdict, asked))
            if not draft.bundled:
                self.added += 1

    def peek(self) -> _Entry:
        return self._heap[0]

    def pop(self) -> None:
        heapq.heappop(self._heap)

    def __bool__(self) -> bool:
        return bool(self._heap)

    def first_visit(self, entry: _Entry) -> bool:
        """Two drafts that leave the automaton and every robot alike have the same future."""
        draft = entry.draft
        digest = entry.verdict.digest
        key = draft.waiting, draft.anchor, draft.marks, draft.laps, draft.witnesses, digest
        fresh = key not in self._visited
        self._visited.add(key)
        return fresh
