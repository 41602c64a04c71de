"""The jobs that wait for robots: the order of serving them, and when each is worth a new try."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice

from ltlpsi_ros.model.job import Job
from ltlpsi_ros.planning.allocation.problem import IDLE
from ltlpsi_ros.protocol.allocator.mandate import Robots

WINDOW = 128  # jobs in one auction: more give shorter ways to the next job, but take longer
PATIENCE = 10  # later jobs, and one more for each robot, that may begin before one goes first

_TOGETHER = 1.0  # seconds within which two jobs count as submitted at once
_LONGEST_BACKOFF = 64.0  # seconds


@dataclass(eq=False)
class Waiting:
    """A job that is queued, or that has `begun` and needs other robots to go on."""

    job: Job
    since: float
    begun: bool = False
    overtaken: int = 0
    tried: Robots = IDLE  # with whom it had no team
    tried_at: int = 0  # a stamp
    searches: int = 0  # that failed in a row; if none, it was the bids that ruled it out
    retry_after: float = 0.0  # if all that is new is where the robots are
    advised_at: int = -1  # the stamp at which all robots were asked
    wanted: Robots = IDLE  # with whom it would then have had a team
    urgent: bool = False  # it has a claim on those at once

    @cached_property
    def needs(self) -> tuple[int, ...]:
        """How many robots each binding takes."""
        task = self.job.task
        return tuple(map(task.minimum, task.bindings))

    @property
    def hopeless(self) -> bool:
        return self.advised_at >= 0 and not self.wanted


class WaitingList:
    """Stamps say what came before what."""

    def __init__(self, robots: int) -> None:
        self._patience, self._stamps = PATIENCE + robots, count(1)
        self._all: dict[str, Waiting] = {}
        self._by_priority: dict[int, dict[Waiting, None]] = {}  # each the oldest first
        self._first: dict[Waiting, None] = {}  # those that have begun, or are overdue
        self.refused: dict[Waiting, None] = {}  # those that some free robots would not do for
        self.claimants: dict[Waiting, None] = {}  # those that want certain robots
        self._changed: dict[str, int] = {}  # when each robot last did
        self._freed: dict[str, int] = {}
        self.latest = 0  # when a job was last added
        self.news = 0  # when advice last went out of date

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

    def add(self, waiting: Waiting) -> Waiting:
        self.remove(waiting.job.name)
        self._all[waiting.job.name], self.latest = waiting, self.stamp()
        self._by_priority.setdefault(waiting.job.priority, {})[waiting] = None
        if waiting.begun:
            self._first[waiting] = None
        return waiting

    def remove(self, name: str) -> None:
        if waiting := self._all.pop(name, None):
            peers = self._by_priority[waiting.job.priority]
            for each in (peers, self._first, self.refused, self.claimants):
                each.pop(waiting, None)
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

    def want(self, waiting: Waiting, robots: Robots) -> None:
        waiting.wanted = robots
        self.claimants.pop(waiting, None)
        if robots:
            self.claimants[waiting] = None

    def refuse(self, waiting: Waiting, robots: Robots, stamp: int, searched: float | None) -> None:
        """These robots will not do, by their bids or by a search that ended at that time."""
        if waiting.hopeless or (waiting.needs == (1,) and searched is None):
            robots |= {r for r in waiting.tried if self._changed.get(r, 0) < waiting.tried_at}
        waiting.tried, waiting.tried_at, self.refused[waiting] = robots, stamp, None
        if searched is not None:
            waiting.searches += 1
            waiting.retry_after = searched + min(2.0 ** min(waiting.searches, 9), _LONGEST_BACKOFF)

    def is_worth_trying(self, waiting: Waiting, free: Robots, now: float) -> bool:
        """Whether one of these robots is new to it, has changed, or has been elsewhere since."""
        if not free <= waiting.tried:
            return True
        moved = waiting.searches and now >= waiting.retry_after
        return any(
            max(self._changed.get(r, 0), moved and self._freed.get(r, 0)) > waiting.tried_at
            for r in free
        )
