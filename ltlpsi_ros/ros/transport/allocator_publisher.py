"""What the allocator publishes.

Publishes  /team/assignment, /team/status, /team/events, /team/journal, /allocator/beat,
           /<robot>/grant
"""

import time
from collections.abc import Iterable, Set
from dataclasses import replace
from typing import NamedTuple

from rclpy.node import Node

from ltlpsi_ros import msg
from ltlpsi_ros.model.job import FINAL
from ltlpsi_ros.monitor.merge import ALLOCATOR
from ltlpsi_ros.protocol.effects import JobEffect, Rejection
from ltlpsi_ros.protocol.messages import Beat, Decision, JobStatus, Response, Status, TeamStatus
from ltlpsi_ros.ros.runtime.clock import CausalClock
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import assignment_to_ros, to_ros
from ltlpsi_ros.ros.transport.faults import Events
from ltlpsi_ros.ros.transport.journal_writer import JournalWriter
from ltlpsi_ros.traffic.messages import Grant


class _Contact(NamedTuple):
    """An unbroken run of one robot's heartbeats."""

    boot_id: int
    since: float  # steady time
    until: float
    sent: float  # of the last one


class AllocatorPublisher:
    def __init__(
        self, node: Node, fingerprint: str, boot_id: int, lease: float, granted: Iterable[str]
    ) -> None:
        """`granted` are the robots that have to be granted their places."""
        self.wall = CausalClock()
        self.events = Events(node)
        self.status = TeamStatus('gathering')
        self._boot_id = boot_id
        self._lease = lease
        self._journal = JournalWriter(node, ALLOCATOR, fingerprint, boot_id, self.wall)
        self._open_jobs: dict[str, JobStatus] = {}
        self._contacts: dict[str, _Contact] = {}
        self._last_beat: tuple[Beat, float] | None = None
        self._beats = topics.BEAT.publisher(node)
        self._assignments = topics.TEAM_ASSIGNMENT.publisher(node)
        self._statuses = topics.TEAM_STATUS.publisher(node)
        self._grants = {robot: topics.GRANT.publisher(node, robot) for robot in granted}

    @property
    def leased(self) -> Set[str]:
        """The robots whose leases the last beat renewed."""
        return self._last_beat[0].heard.keys() if self._last_beat else frozenset()

    def publish(self, effect: Beat | Grant | Decision | TeamStatus | Response | Rejection) -> None:
        if isinstance(effect, Beat):
            self._last_beat = effect, time.monotonic()
            self._send(effect)
        elif isinstance(effect, Grant):
            self._grants[effect.robot].publish(to_ros(effect, msg.Grant, wall=self.wall.now()))
        elif isinstance(effect, Decision):
            robots = [assignment_to_ros(*each) for each in effect.qualified.items()]
            self._assignments.publish(msg.TeamAssignment(epoch=effect.epoch, robots=robots))
        elif isinstance(effect, TeamStatus):
            self.status = effect
            self._statuses.publish(to_ros(effect, msg.TeamStatus))
        else:
            self.events.publish(effect)

    def journal(self, status: JobEffect) -> None:
        """Progress alone is left out: the robots' own entries show that."""
        if not isinstance(status, JobStatus):
            self._journal.write(status)
            return
        last = self._open_jobs.pop(status.job.name, status)
        if status.state not in FINAL:
            self._open_jobs[status.job.name] = status
        if last == status or (last.state, last.reason) != (status.state, status.reason):
            self._journal.write(status)

    def note_heartbeat(self, status: Status) -> None:
        if not status.lost_allocator:
            now = time.monotonic()
            last = self._contacts.get(status.robot)
            unbroken = last and last.boot_id == status.boot_id and now - last.until < self._lease
            since = last.since if last and unbroken else now
            self._contacts[status.robot] = _Contact(status.boot_id, since, now, status.sent)

    def repeat(self) -> None:
        """While the planner is busy, renew the leases that it cannot be about to give up."""
        if not self._last_beat:
            return
        beat, then = self._last_beat
        renewed = {
            robot: contact.sent
            for robot in beat.heard.keys() - self.status.silent
            if (contact := self._contacts.get(robot)) and contact.since <= then
        }
        self._send(replace(beat, heard={**beat.heard, **renewed}))

    def _send(self, beat: Beat) -> None:
        mark = self._journal.mark()
        self._beats.publish(
            to_ros(beat, msg.Beat, wall=mark.wall, boot_id=self._boot_id, mark=mark)
        )
