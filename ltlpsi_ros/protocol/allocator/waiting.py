"""The jobs that wait for robots: the order of serving them, and when each is worth a new try."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, islice
from typing import NamedTuple

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.planning.allocation.problem import IDLE
from ltlpsi_ros.protocol.allocator.mandate import Robots

WINDOW = 128  # jobs in one auction: more give shorter ways to the next job, but take longer
PATIENCE = 10  # later jobs, and one more for each robot, that may begin before one goes first

_TOGETHER = 1.0  # seconds within which two jobs count as submitted at once
_LONGEST_BACKOFF = 64.0  # seconds
_RESCAN = 2.0  # seconds for which a long list that had nothing to try is not gone through again


class Refusal(NamedTuple):
    """Some robots that will not do for a job."""

    robots: Robots = IDLE
    stamp: int = 0
    searches: int = 0  # that failed in a row; if none, it was the bids that ruled them out
    retry_after: float = 0.0  # if all that is new is where they are


class Advice(NamedTuple):
    """What came of asking all robots, busy or not."""

    stamp: int = -1
    wanted: Robots = IDLE  # with whom the job would have a team
    reason: str = ''


@dataclass(eq=False)
class Waiting:
    """A job that is queued, or that has `begun` and needs other robots to go on."""

    job: Job
    since: float
    begun: bool = False
    overtaken: int = 0
    refusal: Refusal = field(default_factory=Refusal)
    advice: Advice = field(default_factory=Advice)
    urgent: bool = False  # it has a claim on the robots that it wants at once

    @property
    def wanted(self) -> Robots:
        return self.advice.wanted

    @property
    def work(self) -> object:
        """Equal for jobs that ask the same."""
        job = self.job
        return self.begun and job.name, job.formula, job.distinct, *job.min_robots.items()

    @cached_property
    def needs(self) -> tuple[int, ...]:
        """How many robots each binding takes."""
        task = self.job.task
        return tuple(map(task.minimum, task.bindings))

    @property
    def hopeless(self) -> bool:
        return self.advice.stamp >= 0 and not self.wanted


class WaitingList:
    """Stamps say what came before what."""

    def __init__(self, robots: int) -> None:
        self._patience, self._stamps = PATIENCE + robots, count(1)
        self._all: dict[str, Waiting] = {}
        self._by_priority: dict[int, dict[Waiting, None]] = {}  # each the oldest first
        self._first: dict[Waiting, None] = {}  # those that have begun, or are overdue
        self._alike: dict[object, dict[Waiting, None]] = {}
        self._unadvised: dict[Waiting, None] = {}  # since the last news
        self._suspect: dict[Waiting, None] = {}  # those of them that some robots would not do for
        self._touched: dict[Waiting, None] = {}  # since `_scanned`
        self._scanned = Refusal()  # robots that were not worth trying for any job
        self.explained: dict[Waiting, None] = {}  # those that have a new reason
        self.claimants: dict[Waiting, None] = {}  # those that want certain robots
        self._changed: dict[str, int] = {}  # when each robot last did
        self._freed: dict[str, int] = {}
        self.latest = 0  # when a job was last added
        self.news = self._sorted = 0  # when advice last went out of date, and that was noted

    def __iter__(self) -> Iterator[Waiting]:
        """The first to be served first."""
        yield from sorted(self._first, key=self.rank)
        for priority in sorted(self._by_priority, reverse=True):
            yield from (each for each in self._by_priority[priority] if each not in self._first)

    def __bool__(self) -> bool:
        return bool(self._all)

    def get(self, name: str) -> Waiting | None:
        return self._all.get(name)

    def stamp(self) -> int:
        return next(self._stamps)

    def rank(self, waiting: Waiting) -> tuple[bool, bool, int, float]:
        return not waiting.begun, waiting not in self._first, -waiting.job.priority, waiting.since

    def may_claim(self, waiting: Waiting) -> bool:
        """Whether robots that come free are kept for it until it has all that it wants."""
        priorities = self._by_priority
        foremost = waiting.job.priority == max(priorities) > min(priorities)
        return waiting.urgent or waiting in self._first or foremost

    def add(self, waiting: Waiting) -> None:
        self.remove(waiting.job.name)
        self._all[waiting.job.name], self.latest = waiting, self.stamp()
        self._by_priority.setdefault(waiting.job.priority, {})[waiting] = None
        if waiting.begun:
            self._first[waiting] = None
        alike = self._alike.setdefault(waiting.work, {})
        first = next(iter(alike), waiting)
        alike[waiting] = self._unadvised[waiting] = self._touched[waiting] = None
        if first.hopeless and first.advice.stamp > self.news:
            self._copy(first, waiting)

    def remove(self, name: str) -> None:
        if waiting := self._all.pop(name, None):
            peers, alike = self._by_priority[waiting.job.priority], self._alike[waiting.work]
            lists = self._first, self._unadvised, self._suspect, self._touched, self.claimants
            for each in (peers, alike, *lists, self.explained):
                each.pop(waiting, None)
            if not alike:
                del self._alike[waiting.work]
            if not peers:
                del self._by_priority[waiting.job.priority]

    def note_start(self, started: Waiting) -> None:
        """It has overtaken the oldest of each priority, and those that wait for certain robots."""
        oldest = (
            next((each for each in islice(peers, WINDOW) if not each.hopeless), started)
            for peers in self._by_priority.values()
        )
        for each in dict.fromkeys([*oldest, *self.claimants]):
            each.overtaken += each.since + _TOGETHER < started.since
            if each.overtaken >= self._patience:
                self._first[each] = None

    def note_change(self, robot: str) -> None:
        self._changed[robot] = self.news = self.stamp()

    def note_free(self, robots: Robots) -> None:
        self._freed.update(dict.fromkeys(robots, self.stamp()))

    def touch(self, waiting: Waiting) -> None:
        """It has had a round, and may be worth another."""
        self._touched[waiting] = None

    def advise(self, waiting: Waiting, advice: Advice) -> None:
        waiting.advice, self.explained[waiting] = advice, None
        self.claimants.pop(waiting, None)
        if advice.wanted:
            self.claimants[waiting] = None
        if advice.stamp > self.news:
            self._unadvised.pop(waiting, None)
            self._suspect.pop(waiting, None)

    def refuse(self, waiting: Waiting, robots: Robots, stamp: int, searched: float | None) -> None:
        """These robots will not do, by their bids or by a search that ended at that time."""
        earlier, then, searches, retry_after = waiting.refusal
        if waiting.hopeless or (waiting.needs == (1,) and searched is None):
            robots |= {robot for robot in earlier if self._changed.get(robot, 0) < then}
        if searched is not None:
            searches += 1
            retry_after = searched + min(2.0 ** min(searches, 9), _LONGEST_BACKOFF)
        waiting.refusal = Refusal(robots, stamp, searches, retry_after)
        if waiting in self._unadvised:
            self._suspect[waiting] = None
        if waiting.hopeless and searched is not None and waiting.advice.stamp > self.news:
            for each in self._alike[waiting.work]:
                self._copy(waiting, each)

    def is_worth_trying(self, refusal: Refusal, free: Robots, now: float) -> bool:
        """Whether one of these robots is new to it, has changed, or has been elsewhere since."""
        if not free <= refusal.robots:
            return True
        moved = refusal.searches and now >= refusal.retry_after
        return any(
            max(self._changed.get(r, 0), moved and self._freed.get(r, 0)) > refusal.stamp
            for r in free
        )

    def to_try(
        self, free: Robots, now: float, moment: float, idle: Callable[[Waiting], bool]
    ) -> list[Waiting]:
        """The first queued jobs that are worth trying with these robots at that `moment`."""
        pool: Iterable[Waiting] = self
        known = now < self._scanned.retry_after and len(self._all) > WINDOW > len(self._touched)
        if known and not self.is_worth_trying(self._scanned, free, math.inf):
            pool = sorted(self._touched, key=self.rank)
        queued = (each for each in pool if not each.begun and idle(each))
        worth = (each for each in queued if self.is_worth_trying(each.refusal, free, moment))
        if not (jobs := list(islice(worth, WINDOW))):
            self._touched.clear()
            if pool is self:
                self._scanned = Refusal(free, self.stamp(), 1, now + _RESCAN)
        return jobs

    def unadvised(self, all_of_them: bool) -> Iterable[Waiting]:
        """Those whose advice is out of date: all, or those that some robots would not do for."""
        if self._sorted != self.news:
            self._sorted = self.news
            self._unadvised = {each: None for each in self if each.advice.stamp < self.news}
            self._suspect = {each: None for each in self._unadvised if each.refusal.stamp}
        return self._unadvised if all_of_them else self._suspect

    def _copy(self, source: Waiting, target: Waiting) -> None:
        target.refusal = source.refusal
        self.advise(target, source.advice)
