"""A robot's right to move. It runs out before anybody may replace the robot.

The allocator grants it by echoing the robot's own clock, so no two clocks are compared. While the
allocator is away, the robots grant it to each other. That takes all of them, because any one could
be the robot that votes for a replacement; and none votes for one while its own grant may stand.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ltlpsi_ros.protocol.messages import Beat, Sync
from ltlpsi_ros.protocol.timing import Timing


class Link(NamedTuple):
    leased: bool
    lost_allocator: bool


class Lease:
    def __init__(self, robot: str, robots: Iterable[str], timing: Timing) -> None:
        self._robot = robot
        self._timing = timing
        self._last_beat = -math.inf
        self._echoes = {peer: -math.inf for peer in robots if peer != robot}
        self.until = -math.inf if self._echoes else math.inf  # a lone robot cannot be replaced
        self._granted: dict[str, float] = {}  # when, on our clock
        self.heard: dict[str, float] = {}  # the same, on the peer's clock

    @property
    def was_ever_granted(self) -> bool:
        return self.until > -math.inf

    def link(self, now: float) -> Link:
        return Link(now < self.until, self.lost_allocator(now))

    def lost_allocator(self, now: float) -> bool:
        return now - self._last_beat > self._timing.lease / 2

    def hear_beat(self, now: float, beat: Beat) -> None:
        self._last_beat = now
        self.until = max(self.until, self._echo(now, beat.heard) + self._timing.lease)
        self.heard = {}

    def hear_peer(self, now: float, sync: Sync, grant: bool) -> None:
        self._echoes[sync.robot] = max(self._echoes[sync.robot], self._echo(now, sync.heard))
        self.until = max(self.until, min(self._echoes.values()) + self._timing.lease)
        if grant and self.lost_allocator(now):
            self._granted[sync.robot] = now
            self.heard = {**self.heard, sync.robot: sync.sent}

    def note_restart(self, now: float) -> None:
        """After a restart, assume the most that the earlier process could have granted."""
        self._granted = dict.fromkeys(self._echoes, now)

    def may_replace(self, now: float, robots: Iterable[str]) -> bool:
        grants = (self._granted.get(robot, -math.inf) for robot in robots)
        return all(now - granted > self._timing.silence for granted in grants)

    def _echo(self, now: float, heard: Mapping[str, float]) -> float:
        """A time in our future is from before a reboot."""
        sent = heard.get(self._robot, -math.inf)
        return sent if sent <= now + self._timing.retry else -math.inf
