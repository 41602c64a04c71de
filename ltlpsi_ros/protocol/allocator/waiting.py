"""The jobs that wait for robots, in the order in which they are served.

Each has one `Urgency`, one rank, and one record of `Findings`. A queue may be long, but few of its
jobs differ in those. So jobs are kept in lanes, whose jobs get the same answer to each question
here, and a question goes through the lanes and not through the jobs.
"""

import heapq
from bisect import bisect_left, insort
from collections.abc import Callable, Hashable, Iterator
from enum import IntEnum
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.protocol.allocator.findings import Findings, Fleet
from ltlpsi_ros.protocol.allocator.round_spec import Robots

PATIENCE = 10  # later jobs, and one more for each robot, that may begin before one goes first

_MORE_PATIENCE = 100  # at most, for a job that any one robot can do
_TOGETHER = 1.0  # seconds within which two jobs count as submitted at once


class Urgency(IntEnum):
    """The lower is served first."""

    BEGUN = 0  # it needs other robots to go on
    OVERDUE = 1  # too many have overtaken it, so robots are kept for it as they come free
    QUEUED = 2


class Rank(NamedTuple):
    """The one order of the queue. The lower is served first."""

    urgency: Urgency
    minus_priority: int
    since: float
    arrival: int

    @property
    def tier(self) -> tuple[int, int]:
        """Jobs of one tier are matched to the robots together, whichever came first."""
        return self.urgency, self.minus_priority


class _Lane(NamedTuple):
    urgency: Urgency
    priority: int
    needs_team: bool  # it has yet to begin, and not just any one robot will do
    findings: Findings


class Waiting:
    """One job. Only the list gives it commands, as those may move it to another lane."""

    def __init__(self, job: Job, rank: Rank) -> None:
        self.job = job
        self.rank = rank
        self.findings = Findings()
        self.overtaken = 0

    @property
    def begun(self) -> bool:
        return self.rank.urgency is Urgency.BEGUN

    @cached_property
    def needs(self) -> tuple[int, ...]:
        """How many robots each binding takes."""
        task = self.job.task
        return tuple(map(task.minimum, task.bindings))

    @property
    def needs_one_robot(self) -> bool:
        return self.needs == (1,)

    @cached_property
    def work(self) -> Hashable:
        """Equal for jobs that ask the same."""
        job = self.job
        if self.begun:
            return job.name
        return job.formula, job.distinct, *job.min_robots.items()

    @property
    def lane(self) -> _Lane:
        needs_team = not (self.begun or self.needs_one_robot)
        return _Lane(self.rank.urgency, self.job.priority, needs_team, self.findings)

    def remember(self, findings: Findings) -> None:
        self.findings = findings

    def note_overtaken(self) -> None:
        self.overtaken += 1

    def promote(self) -> None:
        self.rank = self.rank._replace(urgency=min(self.rank.urgency, Urgency.OVERDUE))


class Earmark(NamedTuple):
    """A job that waits for particular robots: those in `waiting.findings.wanted`."""

    waiting: Waiting
    keeps_robots: bool  # those that it wants stay idle until it has them all


_BY_RANK = attrgetter('rank')


class WaitingList:
    def __init__(self, robots: int) -> None:
        self.arrivals = 0  # jobs that have ever been added
        self._patience = PATIENCE + robots
        self._jobs: dict[str, Waiting] = {}
        self._lanes: dict[_Lane, list[Waiting]] = {}  # each in order
        self._alike: dict[Hashable, dict[str, Waiting]] = {}  # by work, and then by name
        self._new_reasons: dict[str, str] = {}

    def get(self, name: str) -> Waiting | None:
        return self._jobs.get(name)

    def add(self, now: float, job: Job, urgency: Urgency, fleet: Fleet) -> None:
        self.remove(job.name)
        self.arrivals += 1
        waiting = Waiting(job, Rank(urgency, -job.priority, now, self.arrivals))
        self._jobs[job.name] = waiting
        self._enter_lane(waiting)
        alike = self._alike.setdefault(waiting.work, {})
        alike[job.name] = waiting
        oldest = next(iter(alike.values()))
        self._share(oldest.findings, waiting, fleet)

    def remove(self, name: str) -> None:
        waiting = self._jobs.pop(name, None)
        if not waiting:
            return
        self._leave_lane(waiting)
        self._new_reasons.pop(name, None)
        del self._alike[waiting.work][name]
        if not self._alike[waiting.work]:
            del self._alike[waiting.work]

    def promote(self, waiting: Waiting) -> None:
        self._leave_lane(waiting)
        waiting.promote()
        self._enter_lane(waiting)

    def note_start(self, started: Waiting, coming: Robots) -> None:
        """It has overtaken the oldest of each lane, unless no robot is `coming` free for that."""
        for oldest in self._queued_heads(coming):
            if oldest.rank.since + _TOGETHER < started.rank.since:
                oldest.note_overtaken()
            if oldest.overtaken >= self._patience_of(oldest, started):
                self.promote(oldest)

    def remember(self, waiting: Waiting, findings: Findings) -> None:
        if findings.reason != waiting.findings.reason and not waiting.begun:
            self._new_reasons[waiting.job.name] = findings.reason
        if findings == waiting.findings:
            waiting.remember(findings)
            return
        self._leave_lane(waiting)
        waiting.remember(findings)
        self._enter_lane(waiting)

    def share(self, searched: Waiting, fleet: Fleet) -> None:
        """Jobs that ask the same need no search of their own to be told the same."""
        for waiting in self._alike[searched.work].values():
            self._share(searched.findings, waiting, fleet)

    def retract(self, reason: str, fleet: Fleet) -> None:
        """Give this reason to the jobs that no robots would do for, going by outdated advice."""
        stale = self._in_order(lambda lane: _is_stale_verdict(lane.findings, fleet))
        for waiting in list(stale):
            self.remember(waiting, waiting.findings.advised(waiting.findings.advice, reason))

    def take_new_reasons(self) -> dict[str, str]:
        """By job."""
        reasons = self._new_reasons
        self._new_reasons = {}
        return reasons

    def begun(self) -> list[Waiting]:
        return list(self._in_order(lambda lane: lane.urgency is Urgency.BEGUN))

    def to_auction(self, free: Robots, fleet: Fleet, now: float) -> Iterator[Waiting]:
        """Those that have yet to begin, and are worth trying with these robots."""
        sighting = fleet.sight(free)

        def is_wanted(lane: _Lane) -> bool:
            is_worth_trying = lane.findings.is_worth_trying(sighting, now)
            return is_worth_trying and lane.urgency is not Urgency.BEGUN

        return self._in_order(is_wanted)

    def to_advise(self, fleet: Fleet, all_of_them: bool) -> Iterator[Waiting]:
        """Those whose advice is outdated: all, or those that not just any robot will do for."""

        def is_wanted(lane: _Lane) -> bool:
            is_choosy = lane.needs_team or bool(lane.findings.unfit.changes)
            return (all_of_them or is_choosy) and lane.findings.is_outdated(fleet)

        return self._in_order(is_wanted)

    def earmarks(self, coming: Robots) -> list[Earmark]:
        """Of the jobs that want certain robots, which are `coming` free."""
        earmarks = [
            Earmark(waiting, keeps_robots=True)
            for lane, jobs in self._lanes.items()
            if lane.urgency is not Urgency.QUEUED and _wants_only(lane.findings, coming)
            for waiting in jobs
        ]
        heads = self._queued_heads(coming)
        priorities = {head.job.priority for head in heads}
        # Robots are kept from jobs of a lower priority, and for the first that wants them.
        highest = max(priorities) if len(priorities) > 1 else None
        earmarked = set()
        for head in sorted((head for head in heads if head.findings.wanted), key=_BY_RANK):
            wish = head.job.priority, head.findings.wanted
            if wish not in earmarked:
                earmarked.add(wish)
                earmarks.append(Earmark(head, keeps_robots=head.job.priority == highest))
        return sorted(earmarks, key=lambda earmark: earmark.waiting.rank)

    def _in_order(self, is_wanted: Callable[[_Lane], bool]) -> Iterator[Waiting]:
        """The jobs of some lanes. The list must not change while they are read."""
        lanes = [jobs for lane, jobs in self._lanes.items() if is_wanted(lane)]
        return iter(heapq.merge(*lanes, key=_BY_RANK))

    def _queued_heads(self, coming: Robots) -> list[Waiting]:
        """The oldest of each lane of plain queued jobs for which robots may come."""
        return [
            jobs[0]
            for lane, jobs in self._lanes.items()
            if lane.urgency is Urgency.QUEUED
            and not lane.findings.is_hopeless
            and lane.findings.wanted <= coming
        ]

    def _patience_of(self, waiting: Waiting, overtaker: Waiting) -> int:
        """In a long queue, sending for a job that is only far away costs all the others time."""
        is_only_far = waiting.needs_one_robot and not waiting.findings.wanted
        if is_only_far and waiting.job.priority >= overtaker.job.priority:
            return self._patience + min(len(self._jobs) // 2, _MORE_PATIENCE)
        return self._patience

    def _share(self, findings: Findings, waiting: Waiting, fleet: Fleet) -> None:
        if findings.is_outdated(fleet):
            return
        if findings.is_hopeless:
            self.remember(waiting, findings)
        elif waiting.findings.is_outdated(fleet):
            self.remember(waiting, waiting.findings.advised(findings.advice, findings.reason))

    def _enter_lane(self, waiting: Waiting) -> None:
        insort(self._lanes.setdefault(waiting.lane, []), waiting, key=_BY_RANK)

    def _leave_lane(self, waiting: Waiting) -> None:
        lane = waiting.lane
        jobs = self._lanes[lane]
        del jobs[bisect_left(jobs, waiting.rank, key=_BY_RANK)]
        if not jobs:
            del self._lanes[lane]


def _is_stale_verdict(findings: Findings, fleet: Fleet) -> bool:
    return findings.is_hopeless and findings.is_outdated(fleet)


def _wants_only(findings: Findings, robots: Robots) -> bool:
    return bool(findings.wanted) and findings.wanted <= robots
