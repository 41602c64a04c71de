"""A change that puts a robot in a new place waits until nobody else can still set off for it.

The robot is there whatever is granted, so it waits only so long. Later changes wait behind it.
"""

import math
from collections import deque
from collections.abc import Iterator

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.robot.navigator import Navigator
from ltlpsi_ros.protocol.timing import Timing

Arrival = tuple[Change, bool, str]  # with whether it is for all, and its cause

_PATIENCE = 3  # heartbeats


class Admission:
    def __init__(self, model: RobotModel, navigator: Navigator | None, timing: Timing) -> None:
        self._model, self._navigator, self._timing = model, navigator, timing
        self.waiting: deque[tuple[float, Arrival]] = deque()  # each with its deadline

    @property
    def deadline(self) -> float:
        return self.waiting[0][0] if self.waiting else math.inf

    def add(self, now: float, arrival: Arrival) -> None:
        self.waiting.append((now + _PATIENCE * self._timing.heartbeat, arrival))

    def take(self, now: float) -> Iterator[Arrival]:
        """Those that are due. Each has to be applied before the next is taken."""
        while self.waiting:
            if navigator := self._navigator:
                region = self._new_place(self.waiting[0][1][0], navigator.places.region)
                admitted = region == navigator.joining == navigator.grant.admitted
                navigator.joining = '' if admitted or now >= self.deadline else region
                if navigator.joining:
                    return
            yield self.waiting.popleft()[1]

    def _new_place(self, change: Change, known: str) -> str:
        model, motion = self._model, self._model.capabilities.get(MOTION)
        if not ((change.join or model.present) and (motion or MOTION in change.gain)):
            return ''
        region = (
            change.position.get(MOTION) or known or (motion.origin if motion else model.spec.start)
        )
        return region if region != known and region in model.scenario.map.capacities else ''
