"""What a robot publishes.

Publishes  /<robot>/status, /<robot>/assignment, /team/sync, /team/journal, /team/events
"""

import threading
import time
from collections import deque
from collections.abc import Sequence

from rclpy.node import Node

from ltlpsi_ros import msg
from ltlpsi_ros.protocol.effects import Rejection, RobotEffect, SavedState
from ltlpsi_ros.protocol.journal import Adopted, Changed, Entry
from ltlpsi_ros.protocol.messages import Decision, Reply, Response, Status, Sync
from ltlpsi_ros.protocol.renewal import StatusRenewal
from ltlpsi_ros.ros.runtime.clock import CausalClock
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import assignment_to_ros, to_ros
from ltlpsi_ros.ros.transport.faults import Events
from ltlpsi_ros.ros.transport.journal_writer import JournalWriter
from ltlpsi_ros.ros.transport.round_services import Answer


class RobotPublisher:
    """Thread-safe."""

    def __init__(self, node: Node, robot: str, fingerprint: str, boot_id: int) -> None:
        self.wall = CausalClock()
        self.events = Events(node)
        self.epoch = 0
        self._robot = robot
        self._renewal = StatusRenewal()
        self._started = time.monotonic()
        self._lock = threading.Lock()
        self._unanswered: deque[Sequence[int]] = deque()  # the stamps of users' changes
        self._statuses = topics.STATUS.publisher(node, robot)
        self._assignments = topics.ASSIGNMENT.publisher(node, robot)
        self._syncs = topics.SYNC.publisher(node)
        self._journal = JournalWriter(node, robot, fingerprint, boot_id, self.wall)

    @property
    def status(self) -> Status | None:
        """The last that the planner has made."""
        return self._renewal.last

    def expect(self, stamps: Sequence[int]) -> None:
        """The robot is given a user's change, which it may take only later."""
        with self._lock:
            self._unanswered.append(stamps)

    def publish(self, effects: Sequence[RobotEffect], answer: Answer | None) -> None:
        """Publish those that are messages.

        Journal entries are stamped first, before anybody can act on them. But they are sent after
        what the team waits for.
        """
        with self._lock:
            entries = [
                (entry, self._journal.stamp()) for entry in effects if isinstance(entry, Entry)
            ]
            for effect in effects:
                if answer and isinstance(effect, Reply):
                    answer(effect)
            for effect in effects:
                if isinstance(effect, Status):
                    self._renewal.note_sent(effect)
                    self._send(effect)
                elif isinstance(effect, Sync):
                    self._syncs.publish(to_ros(effect, msg.Sync, wall=self.wall.now()))
            for entry, mark in entries:
                self._journal.publish(entry, mark)
            for effect in effects:
                if isinstance(effect, Adopted):
                    self.publish_assignment(effect.decision)
                elif isinstance(effect, Response):
                    self.events.publish(effect)
                elif isinstance(effect, (Changed, Rejection)):
                    for published in self._stamps_for(effect):
                        self.events.publish(effect, published)

    def _stamps_for(self, event: Changed | Rejection) -> Sequence[int]:
        """The robot takes or rejects users' changes in their order."""
        if not self._unanswered or (isinstance(event, Changed) and event.detected):
            return [0]
        return self._unanswered.popleft()

    def publish_assignment(self, decision: Decision) -> None:
        self.epoch = decision.epoch
        bindings = decision.qualified.get(self._robot, ())
        self._assignments.publish(assignment_to_ros(self._robot, bindings))

    def announce_mismatch(self, saved: SavedState) -> None:
        """Before it can join. With no fingerprint it differs from all, and so is waited for."""
        status = msg.Status(robot=self._robot, round=saved.round, stored_epoch=saved.highest_epoch)
        self._statuses.publish(status)

    def repeat(self) -> None:
        """The last heartbeat once more, while the planner is too busy to make a new one."""
        with self._lock:
            if status := self._renewal.repeat(time.monotonic()):
                self._send(status)

    def _send(self, status: Status) -> None:
        mark = self._journal.mark()
        uptime = time.monotonic() - self._started
        self._statuses.publish(to_ros(status, msg.Status, mark=mark, uptime=uptime))
