"""A change that puts a robot in a new place waits until nobody else can still set off for it.

Later changes wait behind it. A robot with bindings waits only so long, since its teammates count on
it to be where it was.
"""

import math
from collections import deque
from collections.abc import Iterator

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.robot.executive import Executive
from ltlpsi_ros.protocol.robot.traffic_client import TrafficClient
from ltlpsi_ros.protocol.timing import Timing

Arrival = tuple[Change, bool, str]  # with whether it is for all, and its cause

_PATIENCE = 3  # heartbeats


class Admission:
    def __init__(
        self, executive: Executive, traffic_client: TrafficClient | None, timing: Timing
    ) -> None:
        self._executive = executive
        self._model = executive.model
        self._traffic_client = traffic_client
        self._patience = _PATIENCE * timing.heartbeat
        self.waiting = deque[Arrival]()
        self.deadline = math.inf

    def take(self, now: float) -> Iterator[Arrival]:
        """Those that are due. Each has to be applied before the next is taken."""
        while self.waiting:
            if self._traffic_client and self._has_to_wait(
                now, self._traffic_client, self.waiting[0][0]
            ):
                return
            yield self.waiting.popleft()
        self.deadline = math.inf

    def _has_to_wait(self, now: float, traffic_client: TrafficClient, change: Change) -> bool:
        region = self._new_place(change, traffic_client.places.region)
        counted_on = self._model.present and self._executive.plan.bindings
        self.deadline = min(self.deadline, now + self._patience) if counted_on else math.inf
        admitted = region == traffic_client.joining == traffic_client.grant.admitted
        traffic_client.joining = '' if admitted or now >= self.deadline else region
        return bool(traffic_client.joining)

    def _new_place(self, change: Change, known: str) -> str:
        model = self._model
        motion = self._model.capabilities.get(MOTION)
        if not ((change.join or model.present) and (motion or MOTION in change.gain)):
            return ''
        region = (
            change.position.get(MOTION) or known or (motion.origin if motion else model.spec.start)
        )
        return region if region != known and region in model.scenario.map.capacities else ''
