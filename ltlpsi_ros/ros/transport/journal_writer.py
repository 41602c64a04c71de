"""One node's share of the journal.

Publishes  /team/journal
"""

import threading
from typing import Any

from rclpy.node import Node

from ltlpsi_ros import msg
from ltlpsi_ros.protocol.journal import Entry
from ltlpsi_ros.ros.runtime.clock import CausalClock, node_clock
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import one_of


class JournalWriter:
    """Thread-safe. The allocator has no `robot`."""

    def __init__(
        self, node: Node, robot: str, fingerprint: str, boot_id: int, wall: CausalClock
    ) -> None:
        self._sender = {'robot': robot, 'fingerprint': fingerprint, 'boot_id': boot_id}
        self._clock = node_clock(node)
        self._wall = wall
        self._entries = 0
        self._lock = threading.RLock()
        self._publisher = (topics.JOURNAL if robot else topics.JOB_JOURNAL).publisher(node)

    def write(self, entry: Entry) -> None:
        with self._lock:
            self.publish(entry, self.stamp())

    def stamp(self) -> Any:
        """The mark of the next entry, which has to be published before any later one."""
        with self._lock:
            self._entries += 1
            return self.mark()

    def publish(self, entry: Entry, mark: Any) -> None:
        self._publisher.publish(one_of(entry, msg.JournalEntry, mark=mark, **self._sender))

    def mark(self) -> Any:
        with self._lock:
            now = self._clock.read()
            return msg.Mark(
                sequence=self._entries,
                wall=self._wall.now(),
                stamp=now.stamp,
                elapsed=now.elapsed,
                rate=now.rate,
                simulated=now.simulated,
            )
