"""The jobs that wait for robots: the order of serving them, and when each is worth a new try.

A long queue has few different refusals and claims. Jobs are filed under those, so that nothing here
has to go through the whole queue, except after news.
"""

import heapq
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeVar

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.planning.allocation.problem import NO_BINDINGS
from ltlpsi_ros.protocol.allocator.round_spec import Robots

PATIENCE = 10  # later jobs, and one more for each robot, that may begin before one goes first

_MORE_PATIENCE = 100  # at most, for a job that any one robot can do
_TOGETHER = 1.0  # seconds within which two jobs count as submitted at once
_LONGEST_BACKOFF = 64.0  # seconds

_Key = TypeVar('_Key', bound=Hashable)


class Refusal(NamedTuple):
    """Some robots that will not do for a job."""

    robots: Robots = NO_BINDINGS
    stamp: int = 0
    searches: int = 0  # that failed in a row; if none, it was the bids that ruled them out
    retry_after: float = 0.0  # if all that is new is where they are

    def renewed(self, now: float, robots: Robots, stamp: int) -> 'Refusal':
        searches = min(self.searches + 1, 9)
        return Refusal(robots, stamp, searches, now + min(2.0**searches, _LONGEST_BACKOFF))


class Advice(NamedTuple):
    """What came of asking all robots, busy or not."""

    stamp: int = -1
    wanted: Robots = NO_BINDINGS  # with whom the job would have a team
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

    @property
    def wanted(self) -> Robots:
        return self.advice.wanted

    @property
    def hopeless(self) -> bool:
        return self.advice.stamp >= 0 and not self.wanted

    @property
    def work(self) -> Hashable:
        """Equal for jobs that ask the same."""
        job = self.job
        return (
            self.begun,
            self.begun and job.name,
            job.formula,
            job.distinct,
            *job.min_robots.items(),
        )

    @cached_property
    def needs(self) -> tuple[int, ...]:
        """How many robots each binding takes."""
        task = self.job.task
        return tuple(map(task.minimum, task.bindings))


class _Index(dict[_Key, dict[Waiting, None]]):
    def file(self, key: _Key, waiting: Waiting) -> None:
        self.setdefault(key, {})[waiting] = None

    def drop(self, key: _Key, waiting: Waiting) -> None:
        self.get(key, {}).pop(waiting, None)
        if not self.get(key, True):
            del self[key]

    def heads(self) -> Iterator[Waiting]:
        return (next(iter(each)) for each in self.values())


class WaitingList:
    """Stamps say what came before what."""

    def __init__(self, robots: int) -> None:
        self._patience = PATIENCE + robots
        self._stamps = count(1)
        self._all: dict[str, Waiting] = {}
        self._first: dict[Waiting, None] = {}  # those that have begun, or may wait no longer
        self._refused = _Index[tuple[int, Refusal]]()  # the others, by priority
        self._wanting = _Index[tuple[int, Robots]]()  # likewise, those that want certain robots
        self._alike = _Index[Hashable]()
        self._unadvised: dict[Waiting, None] = {}  # since the last news
        self._suspect: dict[Waiting, None] = {}  # those of them that not any one robot will do for
        self.explained: dict[Waiting, None] = {}  # those that have a new reason
        self._changed: dict[str, int] = {}  # when each robot last did
        self._freed: dict[str, int] = {}
        self._rested: dict[str, set[str]] = {}  # where each robot has, since a job was last added
        self.latest = 0  # when a job was last added
        self.news = self._noted = 0  # when advice last went out of date, and when that was noted

    def get(self, name: str) -> Waiting | None:
        return self._all.get(name)

    def stamp(self) -> int:
        return next(self._stamps)

    def tier(self, waiting: Waiting) -> tuple[bool, bool, int]:
        """The lower is served first."""
        return not waiting.begun, waiting not in self._first, -waiting.job.priority

    @property
    def fleet_version(self) -> int:
        return self.news

    def take_new_reasons(self) -> dict[str, str]:
        found = {w.job.name: w.advice.reason for w in self.explained if not w.begun}
        self.explained.clear()
        return found

    def add(self, now: float, job: Job, begun: bool) -> None:
        waiting = Waiting(job, now, begun)
        self.remove(waiting.job.name)
        self._all[waiting.job.name], self.latest = waiting, self.stamp()
        self._rested.clear()
        if waiting.begun:
            self._first[waiting] = None
        self._file(waiting)
        self._alike.file(waiting.work, waiting)
        self._unadvise(waiting)
        self._share(next(iter(self._alike[waiting.work])), [waiting])

    def remove(self, name: str) -> None:
        if waiting := self._all.pop(name, None):
            self._unfile(waiting)
            self._alike.drop(waiting.work, waiting)
            for each in (self._first, self._unadvised, self._suspect, self.explained):
                each.pop(waiting, None)

    def promote(self, waiting: Waiting) -> None:
        """From now on it goes first, and robots are kept for it as they come free."""
        self._unfile(waiting)
        self._first[waiting] = None

    def note_start(self, started: Waiting, coming: Robots) -> None:
        """It has overtaken the oldest of each kind, unless no robot is `coming` free for that."""
        for each in dict.fromkeys([*self._refused.heads(), *self._wanting.heads()]):
            if not each.hopeless and each.wanted <= coming:
                each.overtaken += each.since + _TOGETHER < started.since
                # In a long queue, sending for a far job costs all the others time.
                far = each.needs == (1,) and not each.wanted
                far &= each.job.priority >= started.job.priority
                if each.overtaken >= self._patience + far * min(
                    len(self._all) // 2, _MORE_PATIENCE
                ):
                    self.promote(each)

    def note_change(self, robot: str) -> None:
        self._changed[robot] = self.news = self.stamp()

    def note_free(self, robots: Robots) -> None:
        self._freed.update(dict.fromkeys(robots, self.stamp()))

    def note_rest(self, robot: str, region: str) -> bool:
        """A spare has given way. Say whether that is news, as each region is only once."""
        regions = self._rested.setdefault(robot, set())
        if region in regions:
            return False
        regions.add(region)
        self.note_free(frozenset([robot]))
        return True

    def refuse_by_bids(
        self, now: float, waiting: Waiting, bidders: Robots, busy: Robots, stamp: int
    ) -> None:
        earlier = waiting.refusal
        others = frozenset(r for r in earlier.robots if self._changed.get(r, 0) <= earlier.stamp)
        # Only a change undoes it, so refusals between the same two changes are equal.
        last_change = max((each for each in self._changed.values() if each < stamp), default=0)
        refusal = Refusal(bidders, last_change)
        if waiting.needs == (1,):
            refusal = refusal if earlier.searches else Refusal(bidders | others, last_change)
        elif waiting.hopeless and others & busy:
            # With those the bidders may yet do, once they all stand elsewhere.
            refusal = earlier.renewed(now, bidders | others & busy, stamp)
        self._set(waiting, refusal, waiting.advice)

    def note_search(
        self, now: float, waiting: Waiting, robots: Robots | None, stamp: int, advice: Advice
    ) -> None:
        """A search has found no team among these robots, or else none that it could have."""
        refusal = waiting.refusal if robots is None else waiting.refusal.renewed(now, robots, stamp)
        self._set(waiting, refusal, advice)
        if robots is not None:
            self._share(waiting, self._alike[waiting.work])

    def is_worth_trying(self, refusal: Refusal, free: Robots, now: float) -> bool:
        """Whether one of these robots is new to it, has changed, or has been elsewhere since."""
        if not free <= refusal.robots:
            return True
        moved = refusal.searches and now >= refusal.retry_after
        return any(
            max(self._changed.get(r, 0), moved and self._freed.get(r, 0)) > refusal.stamp
            for r in free
        )

    def to_try(self, free: Robots, now: float) -> Iterator[Waiting]:
        """Those that are worth trying with these robots, the first to be served first."""
        first = (each for each in self._first if self.is_worth_trying(each.refusal, free, now))
        yield from sorted(first, key=self._rank)
        rest = (
            own for (_, why), own in self._refused.items() if self.is_worth_trying(why, free, now)
        )
        yield from heapq.merge(*rest, key=self._rank)

    def begun(self) -> list[Waiting]:
        return sorted((each for each in self._first if each.begun), key=self._rank)

    def claimants(self, coming: Robots) -> Iterator[tuple[Waiting, bool]]:
        """Those that want robots which are `coming` free, and whether those are kept for them.

        They are kept for the first to be served, and from jobs of a lower priority.
        """
        heads = self._refused.heads()
        rivals = [h.job.priority for h in heads if not h.hopeless and h.wanted <= coming] or [0]
        for each in sorted([*self._first, *self._wanting.heads()], key=self._rank):
            if each.wanted and each.wanted <= coming:
                yield each, each in self._first or min(rivals) < each.job.priority >= max(rivals)

    def unadvised(self, all_of_them: bool) -> Iterable[Waiting]:
        """Those whose advice is out of date: all, or those that not any one robot will do for."""
        if self._noted != self.news:
            self._noted = self.news
            stale = (each for each in self._all.values() if each.advice.stamp < self.news)
            self._unadvised = {}
            self._suspect = {}
            for each in sorted(stale, key=self._rank):
                self._unadvise(each)
        return self._unadvised if all_of_them else self._suspect

    def retract(self, reason: str) -> None:
        """Give this reason to the jobs that no robots would do for, going by outdated advice."""
        for waiting in list(self.unadvised(all_of_them=True)):
            if waiting.hopeless:
                self._set(waiting, waiting.refusal, waiting.advice._replace(reason=reason))

    def _rank(self, waiting: Waiting) -> tuple[object, ...]:
        return *self.tier(waiting), waiting.since

    def _share(self, source: Waiting, alike: Iterable[Waiting]) -> None:
        """Jobs that ask the same need no search of their own to be told the same."""
        for each in alike if source.advice.stamp > self.news else ():
            if source.hopeless or each.advice.stamp < self.news:
                self._set(each, source.refusal if source.hopeless else each.refusal, source.advice)

    def _set(self, waiting: Waiting, refusal: Refusal, advice: Advice) -> None:
        if advice.reason != waiting.advice.reason:
            self.explained[waiting] = None
        if (refusal, advice.wanted) != (waiting.refusal, waiting.wanted):
            self._unfile(waiting)
        waiting.refusal = refusal
        waiting.advice = advice
        self._file(waiting)
        if advice.stamp > self.news:
            self._unadvised.pop(waiting, None)
            self._suspect.pop(waiting, None)
        else:
            self._unadvise(waiting)

    def _unadvise(self, waiting: Waiting) -> None:
        self._unadvised[waiting] = None
        if waiting.refusal.robots or (not waiting.begun and waiting.needs != (1,)):
            self._suspect[waiting] = None

    def _file(self, waiting: Waiting) -> None:
        if waiting not in self._first:
            self._refused.file((waiting.job.priority, waiting.refusal), waiting)
            if waiting.wanted:
                self._wanting.file((waiting.job.priority, waiting.wanted), waiting)

    def _unfile(self, waiting: Waiting) -> None:
        self._refused.drop((waiting.job.priority, waiting.refusal), waiting)
        self._wanting.drop((waiting.job.priority, waiting.wanted), waiting)
