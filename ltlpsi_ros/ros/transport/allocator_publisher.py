"""What the allocator publishes.

Publishes  /team/assignment, /team/status, /team/events, /team/journal, /allocator/beat,
           /<robot>/grant
"""

import time
from collections.abc import Iterable

from rclpy.node import Node

from ltlpsi_ros import msg
from ltlpsi_ros.model.job_states import FINAL
from ltlpsi_ros.monitor.merge import ALLOCATOR
from ltlpsi_ros.protocol.effects import JobEffect, Rejection
from ltlpsi_ros.protocol.messages import Beat, Decision, JobStatus, Response, TeamStatus
from ltlpsi_ros.protocol.renewal import BeatRenewal
from ltlpsi_ros.ros.runtime.clock import CausalClock
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import assignment_to_ros, to_ros
from ltlpsi_ros.ros.transport.faults import Events
from ltlpsi_ros.ros.transport.journal_writer import JournalWriter
from ltlpsi_ros.traffic.messages import Grant


class AllocatorPublisher:
    def __init__(
        self,
        node: Node,
        fingerprint: str,
        boot_id: int,
        renewal: BeatRenewal,
        granted: Iterable[str],
    ) -> None:
        """`granted` are the robots that have to be granted their places."""
        self.wall = CausalClock()
        self.events = Events(node)
        self.status = TeamStatus('gathering')
        self._boot_id = boot_id
        self._renewal = renewal
        self._journal = JournalWriter(node, ALLOCATOR, fingerprint, boot_id, self.wall)
        self._open_jobs: dict[str, JobStatus] = {}
        self._beats = topics.BEAT.publisher(node)
        self._assignments = topics.TEAM_ASSIGNMENT.publisher(node)
        self._statuses = topics.TEAM_STATUS.publisher(node)
        self._grants = {robot: topics.GRANT.publisher(node, robot) for robot in granted}

    def publish(self, effect: Beat | Grant | Decision | TeamStatus | Response | Rejection) -> None:
        if isinstance(effect, Beat):
            self._renewal.note_sent(time.monotonic(), effect)
            self._send(effect)
        elif isinstance(effect, Grant):
            self._grants[effect.robot].publish(to_ros(effect, msg.Grant, wall=self.wall.now()))
        elif isinstance(effect, Decision):
            robots = [assignment_to_ros(robot, held) for robot, held in effect.qualified.items()]
            self._assignments.publish(msg.TeamAssignment(epoch=effect.epoch, robots=robots))
        elif isinstance(effect, TeamStatus):
            self.status = effect
            self._renewal.note_sent(time.monotonic(), effect)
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

    def repeat(self) -> None:
        """The last beat once more, while the planner is too busy to make a new one."""
        if beat := self._renewal.repeat():
            self._send(beat)

    def _send(self, beat: Beat) -> None:
        mark = self._journal.mark()
        self._beats.publish(
            to_ros(beat, msg.Beat, wall=mark.wall, boot_id=self._boot_id, mark=mark)
        )
