"""Which robots the allocator hears, and the last that each has said."""

import math
from collections.abc import Iterable, Mapping

from ltlpsi_ros.model.scenario import Scenario
from ltlpsi_ros.protocol.messages import Status
from ltlpsi_ros.protocol.renewal import BeatRenewal
from ltlpsi_ros.protocol.timing import Timing


class Liveness:
    def __init__(self, scenario: Scenario, timing: Timing, renewal: BeatRenewal) -> None:
        self._robots = scenario.robots
        self._timing = timing
        self._renewal = renewal
        self.statuses: dict[str, Status] = {}  # of silent robots too
        self.heard: dict[str, float] = {}  # when each robot that counts as alive last showed it
        self.first_heard = math.inf  # when any robot first did
        # When each robot that has been in a team was last heard with another scenario.
        self.mismatched: dict[str, float] = {}
        self._ignored_until: dict[str, float] = {}

    @property
    def live(self) -> Mapping[str, Status]:
        return {robot: self.statuses[robot] for robot in self.heard}

    @property
    def unheard(self) -> list[str]:
        return [robot for robot in self._robots if robot not in self.heard]

    def to_lease(self, now: float) -> list[str]:
        return [robot for robot in self.heard if not self._is_ignored(now, robot)]

    def hear(self, now: float, status: Status) -> bool:
        """Say whether it counts."""
        robot = status.robot
        last = self.statuses.get(robot)
        overtaken = last and last.boot_id == status.boot_id and status.serial < last.serial
        # A robot that cannot hear the allocator is as good as silent.
        if status.lost_allocator or overtaken:
            return False
        if self._is_ignored(now, robot) and not self._renewal.may_have_renewed(robot, now):
            return False
        self.statuses[robot] = status
        self.heard[robot] = now
        self.first_heard = min(self.first_heard, now)
        self.mismatched.pop(robot, None)
        return True

    def hear_mismatch(self, now: float, status: Status) -> None:
        """An edit is under way. It is waited for, so that it can go on with what it has begun."""
        if status.robot in self._robots and status.round:
            self.mismatched[status.robot] = now

    def knows(self, status: Status) -> bool:
        if status.robot not in self.heard:
            return True
        return _news_in(self.statuses[status.robot]) == _news_in(status)

    def ignore(self, now: float, robots: Iterable[str]) -> None:
        """They are heard but do not answer, so let them fall silent."""
        self._ignored_until.update(dict.fromkeys(robots, now + self._timing.muster))

    def expire(self, now: float) -> list[str]:
        """The robots that have just fallen silent."""
        muster = self._timing.muster  # in which one that is restarted has to be back
        self.mismatched = {r: last for r, last in self.mismatched.items() if now - last <= muster}
        silent = [r for r, last in self.heard.items() if now - last > self._timing.silence]
        for robot in silent:
            del self.heard[robot]
        return silent

    def _is_ignored(self, now: float, robot: str) -> bool:
        return now < self._ignored_until.get(robot, 0)


def _news_in(status: Status) -> object:
    return (
        status.report.version,
        status.changes,
        status.moving,
        status.claim,
        status.winding_down,
        status.held,
    )
