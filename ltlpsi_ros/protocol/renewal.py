"""Keeps the leases going while a node's planner is busy, by repeating its last heartbeat.

A search can take longer than `lease`, and a state machine says nothing until its step is over. So
another thread repeats the robot's last `Status`, or the allocator's last `Beat`.

What has to hold is that a robot's lease has run out before it is replaced (see robot/lease.py).

A repeated status is safe: it only puts off the robot's replacement. The lease that it earns runs
from when it was sent, and the allocator's `silence` from when it arrived, as with any other.

A repeated beat renews leases on the word of statuses that the planner has yet to read. It will read
each as of the time at which it arrived. So a robot's lease is renewed only if

1. the planner's last beat renewed it, so the planner counted it as alive then;
2. no decision since has replaced it; and
3. its statuses have arrived ever since, from one start of its node, less than `lease` apart.

"Then" is the planner's own time, which lags while it works through the inputs that have waited.

As `lease` is below `silence`, the planner will then find no silence before the last of those
statuses. It can replace the robot no sooner than `silence` after that one, when the lease is over.

The planner also gives up on a robot that is heard but answers no call. It first leaves that robot
out of its beat, and disregards only those statuses that arrive after that beat has gone out.
"""

import math
from collections.abc import Set
from dataclasses import replace
from typing import NamedTuple

from ltlpsi_ros.protocol.messages import Beat, Status, TeamStatus
from ltlpsi_ros.protocol.timing import Timing

LONGEST_WORK = 300.0  # real seconds; after that the node falls silent, so that it is replaced


def renewal_period(timing: Timing) -> float:
    """The seconds between two looks at whether the planner is busy."""
    return timing.heartbeat / 2


def is_renewal_due(timing: Timing, busy_for: float) -> bool:
    """Whether to repeat the heartbeat, when the planner's step has lasted so many seconds."""
    return renewal_period(timing) < busy_for < LONGEST_WORK


class StatusRenewal:
    """A robot's side. Its one field is replaced whole, so any thread may read it."""

    def __init__(self) -> None:
        self.last: Status | None = None

    def note_sent(self, status: Status) -> None:
        self.last = status

    def repeat(self, now: float) -> Status | None:
        """The status to send in the planner's stead, if it has sent any."""
        if self.last is None:
            return None
        return replace(self.last, sent=now)


class _SentBeat(NamedTuple):
    beat: Beat
    made: float  # the planner had read what arrived before


class _Contact(NamedTuple):
    """An unbroken run of one robot's statuses."""

    boot_id: int
    since: float  # when the first arrived
    until: float  # when the last arrived
    sent: float  # of the last, on the robot's clock


class BeatRenewal:
    """The allocator's side. `now` is steady time.

    Three threads use it without a lock: the one that receives calls `note_heard`, another
    `repeat`, and the planner's all else. A field that two of them use has one writer, which
    replaces a value whole. So a reader gets one that was true a moment ago, and the beat that it
    makes is no worse than one that the network has delayed.
    """

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._made = -math.inf
        self._last: _SentBeat | None = None
        self._replaced: Set[str] = frozenset()
        self._contacts: dict[str, _Contact] = {}
        self._left_out_at: dict[str, float] = {}  # of a beat, after being in the one before

    @property
    def leased(self) -> Set[str]:
        """The robots whose leases the planner's last beat renewed."""
        if self._last is None:
            return frozenset()
        return self._last.beat.heard.keys()

    def may_have_renewed(self, robot: str, arrival: float) -> bool:
        """Whether a beat may have been repeated on the word of a status that arrived then."""
        return robot in self.leased or arrival <= self._left_out_at.get(robot, -math.inf)

    def note_made(self, now: float) -> None:
        """The planner makes a beat, and has been told this time."""
        self._made = now

    def note_sent(self, now: float, message: Beat | TeamStatus) -> None:
        """Take note of what the planner has sent."""
        if isinstance(message, Beat):
            self._left_out_at.update(dict.fromkeys(self.leased - message.heard.keys(), now))
            self._last = _SentBeat(message, self._made)
        else:
            self._replaced = message.silent

    def note_heard(self, now: float, status: Status) -> None:
        """Take note of a status as it arrives, before it is queued for the planner."""
        if status.lost_allocator:  # to the planner that is as good as silence
            return
        since = now
        last = self._contacts.get(status.robot)
        if last and last.boot_id == status.boot_id and now - last.until < self._timing.lease:
            since = last.since
        self._contacts[status.robot] = _Contact(status.boot_id, since, now, status.sent)

    def repeat(self) -> Beat | None:
        """The beat to send in the planner's stead, if it has sent any."""
        if self._last is None:
            return None
        beat, made = self._last
        heard = dict(beat.heard)
        for robot in beat.heard.keys() - self._replaced:
            contact = self._contacts.get(robot)
            if contact and contact.since <= made:
                heard[robot] = contact.sent
        return replace(beat, heard=heard)
