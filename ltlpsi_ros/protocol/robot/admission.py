"""The two reasons for which a change has to wait. In both, later changes wait behind it."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.robot import RobotModel
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.robot.granted_places import GrantedPlaces
from ltlpsi_ros.protocol.timing import Timing

_PLACE_WAIT = 3  # heartbeats
_COMMIT_WAIT = 3  # heartbeats


class Arrival(NamedTuple):
    change: Change
    for_all: bool = False  # so the parts about capabilities that the robot lacks are left out
    cause: str = ''  # of one that the system itself has detected


class Admission:
    """A change that puts a robot in a new place waits until nobody else can still set off for it.

    A robot with bindings waits only so long, since its teammates count on it to be where it was.
    """

    def __init__(self, model: RobotModel, places: GrantedPlaces | None, timing: Timing) -> None:
        self._model = model
        self._places = places
        self._longest_wait = _PLACE_WAIT * timing.heartbeat
        self.waiting = deque[Arrival]()
        self.deadline = math.inf
        self.joining = ''  # the region in which it waits to appear

    def add(self, arrival: Arrival) -> None:
        self.waiting.append(arrival)

    def take(self, now: float, has_bindings: bool) -> Iterator[Arrival]:
        """Those that are due. Each has to be applied before the next is taken."""
        while self.waiting:
            if self._places:
                self._ask_for_place(now, self._places, self.waiting[0].change, has_bindings)
            if self.joining:
                return
            yield self.waiting.popleft()
        self.deadline = math.inf

    def _ask_for_place(
        self, now: float, places: GrantedPlaces, change: Change, has_bindings: bool
    ) -> None:
        region = self._new_place(change, places.region)
        if self._model.present and has_bindings:
            self.deadline = min(self.deadline, now + self._longest_wait)
        else:
            self.deadline = math.inf
        admitted = region == self.joining == places.grant.admitted
        self.joining = '' if admitted or now >= self.deadline else region

    def _new_place(self, change: Change, known: str) -> str:
        """The region with a capacity that a change puts it in, unless that is the `known` one."""
        model = self._model
        motion = model.capabilities.get(MOTION)
        will_be_present = change.join or model.present
        will_have_motion = motion or MOTION in change.gain
        if not (will_be_present and will_have_motion):
            return ''
        first_place = motion.origin if motion else model.spec.start
        region = change.position.get(MOTION) or known or first_place
        return region if region != known and region in model.scenario.map.capacities else ''


class Postponement:
    """A robot that has voted to take a binding stays for the commit, before it leaves the team."""

    def __init__(self, timing: Timing) -> None:
        self._longest_wait = _COMMIT_WAIT * timing.heartbeat
        self.waiting: list[Arrival] = []
        self.deadline = math.inf

    def applies_to(self, change: Change, is_gaining_bindings: bool) -> bool:
        return bool(self.waiting) or (change.leave and is_gaining_bindings)

    def add(self, now: float, arrival: Arrival) -> None:
        self.waiting.append(arrival)
        self.deadline = min(self.deadline, now + self._longest_wait)

    def take_all(self) -> list[Arrival]:
        waiting = self.waiting
        self.waiting = []
        self.deadline = math.inf
        return waiting
