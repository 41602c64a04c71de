"""The journals of the robots and the allocator, merged into one order that respects cause.

A robot stamps an entry with the system time before it tells anybody else of it, so a cause has an
earlier stamp than its effect. Its heartbeat carries a mark: how far its journal has come. An entry
is released once every robot's mark has passed it. Nobody is waited for beyond a deadline.

The allocator's journal tells of jobs, and its beat carries its mark.
"""

import heapq
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ltlpsi_ros.protocol.journal import Adopted, Entry, Stepped
from ltlpsi_ros.protocol.messages import Status

ALLOCATOR = ''  # in place of a robot's name
TIMEOUT = 15.0  # real seconds that a robot, or an entry that it has announced, is waited for
_QUIET = 2.0  # the same for a robot that the allocator has given up, and for the allocator
_BOOT_IDS_KEPT = 3


class Mark(NamedTuple):
    sequence: int  # entries since the node started
    wall: float  # system time
    stamp: float  # ROS time
    elapsed: float = 0.0  # of ROS time since then, without its jumps
    rate: float = 1.0  # of that, in a real second
    simulated: bool = False  # ROS time is that of /clock
    sender: tuple[str, int] = ('', 0)  # the robot and its boot id


class Merged(NamedTuple):
    """An entry, or after missed entries a status that says where the robot has got to."""

    mark: Mark
    item: Entry | Status


@dataclass
class _Boot:
    received: int = 0
    in_step: bool = False  # its states follow from what has been queued
    gap: bool = False
    ahead: Merged | None = None  # a status that has overtaken entries
    ahead_since: float = 0.0
    awaited: int = 0  # the allocator's entries that a beat has overtaken


class Merger:
    """`now` is steady time. Whatever has a stamp up to `after` is known already, and skipped."""

    def __init__(self, robots: Iterable[str]) -> None:
        self.after = -math.inf
        self.missed = -math.inf  # up to this stamp, some steps of the robots are lacking
        self._boots: dict[str, dict[int, _Boot]] = {name: {} for name in (*robots, ALLOCATOR)}
        self._heard = dict.fromkeys(self._boots, -math.inf)
        self._marks = dict.fromkeys(self._boots, Mark(0, -math.inf, 0.0))
        self._lost: frozenset[str] = frozenset()
        self._epoch = -1
        self._beats: dict[str, int] = {}  # the latest that each robot has heard
        self._allocator_alive = -math.inf  # when it was last heard, if only by a robot
        self._queue: list[tuple[float, int, Merged]] = []
        self._arrivals = itertools.count()

    @property
    def pending(self) -> bool:
        return bool(self._queue)

    def add(self, now: float, robot: str, boot_id: int, mark: Mark, entry: Entry) -> None:
        """Take an entry. Those of one boot id arrive in order, though some may be missing."""
        stream = self._hear(now, robot, boot_id)
        if mark.sequence <= stream.received:
            return
        if mark.sequence > stream.received + 1 and mark.wall > self.after:
            stream.gap = True
            stream.in_step = False
        if stream.gap and robot != ALLOCATOR:
            self.missed = max(self.missed, mark.wall)
        stream.received = mark.sequence
        self._advance(robot, mark)
        if isinstance(entry, Adopted) and entry.decision.epoch > self._epoch:
            self._heard.update(dict.fromkeys(self._lost - entry.decision.lost, now))
            self._epoch = entry.decision.epoch
            self._lost = entry.decision.lost
        if not (stream.gap and isinstance(entry, Stepped)):
            self._push(Merged(mark, entry))
        if stream.ahead and stream.ahead.mark.sequence <= stream.received:
            self._catch_up(robot, stream, stream.ahead)

    def mark(self, now: float, mark: Mark, status: Status) -> None:
        stream = self._hear(now, status.robot, status.boot_id)
        if status.beat != self._beats.get(status.robot, 0):
            self._beats[status.robot] = status.beat
            self._allocator_alive = now
        if mark.sequence > stream.received:
            if stream.ahead is None:
                stream.ahead = Merged(mark, status)
                stream.ahead_since = now
            if now - stream.ahead_since < TIMEOUT:
                return
            stream.received = mark.sequence
            stream.in_step = False
            stream.gap = True
        if mark.sequence == stream.received:
            self._catch_up(status.robot, stream, Merged(mark, status))

    def beat(self, now: float, boot_id: int, mark: Mark) -> None:
        """The allocator's mark."""
        stream = self._hear(now, ALLOCATOR, boot_id)
        if mark.sequence > stream.received >= stream.awaited:
            stream.awaited = mark.sequence
            stream.ahead_since = now
        if mark.sequence > stream.received and now - stream.ahead_since >= TIMEOUT:
            stream.received = mark.sequence
        if mark.sequence == stream.received:
            self._advance(ALLOCATOR, mark)

    def horizon(self, now: float) -> Mark:
        """The mark up to which everything has arrived that is still waited for."""
        awaited = [mark for name, mark in self._marks.items() if self._is_awaited(now, name)]
        if awaited:
            return min(awaited, key=lambda mark: mark.wall)
        return max(self._marks.values(), key=lambda mark: mark.wall)

    def release(self, until: float) -> list[Merged]:
        """Take out, in order, what has a system time up to `until`."""
        due = []
        while self._queue and self._queue[0][0] <= until:
            due.append(heapq.heappop(self._queue)[2])
        return [merged for merged in due if merged.mark.wall > self.after]

    def _is_awaited(self, now: float, name: str) -> bool:
        if name == ALLOCATOR and now - self._allocator_alive >= _QUIET:
            return False
        timeout = _QUIET if name in self._lost else TIMEOUT
        return now - self._heard[name] < timeout

    def _hear(self, now: float, robot: str, boot_id: int) -> _Boot:
        if now - max(self._heard.values()) > _QUIET:
            # Nobody was heard, so it is we who were away, and the others may be a moment behind.
            self._heard.update(dict.fromkeys(self._heard.keys() - self._lost, now))
        self._heard[robot] = now
        if robot == ALLOCATOR:
            self._allocator_alive = now
        boots = self._boots[robot]
        if boot_id not in boots and len(boots) == _BOOT_IDS_KEPT:
            del boots[next(iter(boots))]
        return boots.setdefault(boot_id, _Boot())

    def _catch_up(self, robot: str, stream: _Boot, status: Merged) -> None:
        stream.ahead = None
        if status.mark.sequence == stream.received:
            self._advance(robot, status.mark)
            if not stream.in_step and status.mark.wall > self.after:
                if stream.gap:
                    self.missed = max(self.missed, status.mark.wall)
                stream.in_step = True
                stream.gap = False
                self._push(status)

    def _advance(self, robot: str, mark: Mark) -> None:
        if mark.wall > self._marks[robot].wall:
            self._marks[robot] = mark

    def _push(self, merged: Merged) -> None:
        heapq.heappush(self._queue, (merged.mark.wall, next(self._arrivals), merged))
