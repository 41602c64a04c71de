"""Noticing two nodes that run under one name, as when a second team starts in a domain.

Subscribes  /allocator/beat, while it has a second publisher
"""

import time
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.ros.runtime.clock import steady_timer
from ltlpsi_ros.ros.transport import topics

_SCAN_PERIOD = 1.0  # real seconds between counts of the allocators
_BOOT_IDS_KEPT = 8


class Twins:
    """For the allocator's executor. A twin counts until it has not been heard for `silence`.

    The graph does not tell: DDS lists a node that was killed for a while beside its successor. But
    only among nodes that are both alive is an earlier boot id heard after a later one.
    """

    def __init__(self, node: Node, silence: float) -> None:
        self._node = node
        self._silence = silence
        self._boots: dict[str, list[int]] = {}  # by name; the last heard comes last
        self._seen: dict[str, float] = {}  # by name: the steady time of the last sign of a twin
        self._beats: Any = None
        steady_timer(node, _SCAN_PERIOD, self._scan)

    @property
    def trouble(self) -> str:
        names = self._present()
        return self._describe(', '.join(names)) if names else ''

    def hear(self, name: str, boot_id: int) -> None:
        boots = self._boots.get(name, [])
        if boot_id in boots[:-1]:
            if name not in self._present():
                self._node.get_logger().error(self._describe(name))
            self._seen[name] = time.monotonic()
        others = [other for other in boots if other != boot_id]
        self._boots[name] = [*others, boot_id][-_BOOT_IDS_KEPT:]

    def _present(self) -> list[str]:
        since = time.monotonic() - self._silence
        return sorted(name for name, seen in self._seen.items() if seen > since)

    def _describe(self, names: str) -> str:
        return (
            f'two nodes run as {names} in ROS_DOMAIN_ID {self._node.context.get_domain_id()}: '
            'end one, or give each team a ROS_DOMAIN_ID of its own'
        )

    def _scan(self) -> None:
        """An allocator that is alone is not woken by its own beats."""
        crowded = self._node.count_publishers(topics.BEAT.name) > 1
        if crowded and not self._beats:
            self._beats = topics.BEAT.subscribe(
                self._node, lambda beat: self.hear('the allocator', beat.boot_id), writers=2
            )
        elif self._beats and not crowded:
            self._node.destroy_subscription(self._beats)
            self._beats = None
