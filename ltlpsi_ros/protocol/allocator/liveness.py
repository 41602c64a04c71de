"""Which robots the allocator hears, and the last that each has said."""

import math
from collections.abc import Iterable, Mapping

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.allocator.store import StoredRun
from ltlpsi_ros.protocol.messages import Status
from ltlpsi_ros.protocol.timing import Timing


class Liveness:
    def __init__(self, scenario: Scenario, timing: Timing, last_run: StoredRun) -> None:
        self._last_epoch = last_run.epoch
        self._team = [robot for robot in scenario.robots if robot in last_run.team]
        # When each robot that has been in a team was last heard with another scenario.
        self.mismatched: dict[str, float] = {}
        self._robots = scenario.robots
        self._timing = timing
        self.statuses: dict[str, Status] = {}  # of silent robots too
        self.heard: dict[str, float] = {}  # when each robot that counts as alive last showed it
        self.mustered = False  # a decision has been made, so nobody is waited for
        self._ignored: dict[str, float] = {}  # until when
        self._started = self._first_heard = math.inf

    @property
    def live(self) -> Mapping[str, Status]:
        return {robot: self.statuses[robot] for robot in self.heard}

    @property
    def unheard(self) -> list[str]:
        return [robot for robot in self._robots if robot not in self.heard]

    def hear(self, now: float, status: Status) -> bool:
        """Say whether it counts."""
        robot = status.robot
        last = self.statuses.get(status.robot)
        overtaken = last and last.boot_id == status.boot_id and status.serial < last.serial
        # A robot that cannot hear the allocator is as good as silent.
        if status.lost_allocator or now < self._ignored.get(robot, 0) or overtaken:
            return False
        self.statuses[robot] = status
        self.heard[robot] = now
        self._first_heard = min(self._first_heard, now)
        self.mismatched.pop(robot, None)
        return True

    def hear_mismatch(self, now: float, status: Status) -> None:
        """An edit is under way. It is waited for, so that it can go on with what it has begun."""
        if status.robot in self._robots and status.round:
            self.mismatched[status.robot] = now

    def knows(self, status: Status) -> bool:
        own = self.statuses[status.robot] if status.robot in self.heard else status
        told = (
            (s.report.version, s.changes, s.moving, s.claim, s.winding_down, s.held)
            for s in (own, status)
        )
        return len(set(told)) == 1

    def ignore(self, now: float, robots: Iterable[str]) -> None:
        """They are heard but do not answer, so let them fall silent."""
        self._ignored.update(dict.fromkeys(robots, now + self._timing.muster))

    def expire(self, now: float) -> list[str]:
        """The robots that have just fallen silent."""
        muster = self._timing.muster  # in which one that is restarted has to be back
        self.mismatched = {r: t for r, t in self.mismatched.items() if now - t <= muster}
        silent = [r for r, heard in self.heard.items() if now - heard > self._timing.silence]
        for robot in silent:
            del self.heard[robot]
        return silent

    def age(self, now: float) -> float:
        """Since this was first asked."""
        self._started = min(self._started, now)
        return now - self._started

    def has_waited(self, now: float) -> bool:
        """Whether a new allocator may begin."""
        timing = self._timing
        robots = self._robots
        age = self.age(now)
        if self.mustered or len(self.heard) == len(robots):
            return True
        only_newcomers = self._team and self.heard.keys().isdisjoint(self._team)
        if self.mismatched or only_newcomers:
            return False
        # Not from its own start: a simulator that is slow to load keeps every robot away.
        overdue = now - self._first_heard > max(timing.muster, timing.silence)
        nobody_expected = not any(robots[robot].present for robot in self.unheard)
        return overdue or (age > timing.silence and (nobody_expected or self._knows_the_run()))

    def _knows_the_run(self) -> bool:
        """A minority may have been left out of the latest decisions."""
        team = self._team or list(self._robots)
        half = 2 * sum(robot in self.heard for robot in team) >= len(team)
        latest = max((status.epoch for status in self.statuses.values()), default=0)
        return half and latest >= max(self._last_epoch, 1)
