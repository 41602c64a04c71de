"""The memory of failed searches: which robots will not do for a job, and when to ask them again.

What a search has found holds for the robots as they were when it began. So it is remembered with
counts of what had happened to each robot by then, and is void for a robot whose count has grown.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ltlpsi_ros.protocol.allocator.round_spec import NO_ROBOTS, Robots

_LONGEST_BACKOFF = 64.0  # seconds
_MOST_FAILURES = 9  # that are counted
_NEVER = -1

_Counts = frozenset[tuple[str, int]]  # some robots, each with its count


class Sighting(NamedTuple):
    """Some robots, as they were at one moment."""

    changes: _Counts = frozenset()
    stops: _Counts = frozenset()

    @property
    def robots(self) -> Robots:
        return frozenset(robot for robot, _ in self.changes)


class Fleet(NamedTuple):
    """Counts of all that could undo a finding."""

    changes: Mapping[str, int]  # by robot: to what it can do
    stops: Mapping[str, int]  # by robot: times that it has come free, and so may stand elsewhere
    version: int  # grows with each change, and when other robots are tied up for good

    def after_change(self, robot: str) -> 'Fleet':
        return Fleet(_counted(self.changes, [robot]), self.stops, self.version + 1)

    def after_stops(self, robots: Robots) -> 'Fleet':
        return self._replace(stops=_counted(self.stops, robots)) if robots else self

    def after_reshuffle(self) -> 'Fleet':
        return self._replace(version=self.version + 1)

    def sight(self, robots: Robots) -> Sighting:
        return Sighting(
            frozenset((robot, self.changes.get(robot, 0)) for robot in robots),
            frozenset((robot, self.stops.get(robot, 0)) for robot in robots),
        )


def _counted(counts: Mapping[str, int], robots: Iterable[str]) -> Mapping[str, int]:
    return {**counts, **{robot: counts.get(robot, 0) + 1 for robot in robots}}


class Advice(NamedTuple):
    """What came of asking all robots, busy or not."""

    version: int = _NEVER  # of the fleet
    wanted: Robots = NO_ROBOTS  # with whom the job would have a team


@dataclass(frozen=True)
class Findings:
    """All that is remembered for one job. Jobs with equal findings are worth the same tries."""

    unfit: Sighting = field(default_factory=Sighting)  # the robots that will not do
    failures: int = 0  # searches in a row; if none, it was their bids that ruled those out
    retry_after: float = 0.0  # if all that is new is where they stand
    advice: Advice = field(default_factory=Advice)
    reason: str = field(default='', compare=False)  # the advice, for people

    @property
    def wanted(self) -> Robots:
        return self.advice.wanted

    @property
    def is_hopeless(self) -> bool:
        """No robots would do, busy or not."""
        return self.advice.version != _NEVER and not self.wanted

    def is_outdated(self, fleet: Fleet) -> bool:
        return self.advice.version != fleet.version

    def is_worth_trying(self, free: Sighting, now: float) -> bool:
        """Whether one of these robots is new to it, has changed, or has been elsewhere since."""
        if not free.changes <= self.unfit.changes:
            return True
        may_retry = self.failures > 0 and now >= self.retry_after
        return may_retry and not free.stops <= self.unfit.stops

    def still_unfit(self, fleet: Fleet) -> Robots:
        """Those that have not changed since."""
        counts = self.unfit.changes
        return frozenset(robot for robot, n in counts if n == fleet.changes.get(robot, 0))

    def after_bids(self, unfit: Sighting) -> 'Findings':
        """A bid does not depend on where the robot stands, so only a change undoes this."""
        return replace(self, unfit=Sighting(unfit.changes), failures=0, retry_after=0.0)

    def after_search(self, now: float, unfit: Sighting) -> 'Findings':
        failures = min(self.failures + 1, _MOST_FAILURES)
        backoff = min(2.0**failures, _LONGEST_BACKOFF)
        return replace(self, unfit=unfit, failures=failures, retry_after=now + backoff)

    def advised(self, advice: Advice, reason: str) -> 'Findings':
        return replace(self, advice=advice, reason=reason)
