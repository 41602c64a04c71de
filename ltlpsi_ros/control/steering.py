"""Steering a differential-drive base from region to region, in straight lines through the doors."""

import cmath
import math
from dataclasses import dataclass

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.kinematics import Pose, Velocity, displacement, hold
from ltlpsi_ros.model.geometry import distance_to

_NEAR = 0.15  # metres from a waypoint at which it is reached
_DRIFT = 0.1  # metres that one command may take the base off its line
_INDOORS = 0.5  # metres from the walls at which a robot is back in a room
_PROGRESS = 0.05  # metres, or radians
_MOST_RETRACED = 3
_SAMPLES = 10  # poses without progress that it takes, since a busy computer is not a wall


@dataclass(frozen=True)
class Limits:
    speed: float  # metres a second
    turn_rate: float  # radians a second
    blocked_after: float  # seconds without progress
    teammate_timeout: float = 120.0  # seconds of waiting for a teammate that does not move


class Blocked(Exception):
    """The base makes no progress."""


class ProgressWatch:
    """Tells when a base that is told to move does not."""

    def __init__(self, speed: float, blocked_after: float) -> None:
        self._speed = speed
        self._blocked_after = blocked_after
        self._last: Pose | None = None  # at the last progress
        self._since = 0.0
        self._samples = 0

    def restart(self) -> None:
        self._last = None

    def is_stuck(self, pose: Pose, now: float) -> bool:
        self._samples += 1
        moved, turned = displacement(self._last or pose, pose)
        if not self._last or max(moved / min(1.0, self._speed), turned) > _PROGRESS:
            self._last = pose
            self._since = now
            self._samples = 0
        return self._samples > _SAMPLES and now - self._since > self._blocked_after


def pace(floor: Floor, limits: Limits, source: str, target: str, duration: float | None) -> float:
    """The speed at which a move takes its time. In true metres, never above the limit."""
    if not duration or source == target:
        return limits.speed
    ends = (source, target)
    doorway = floor.doorway(source, target)
    speed = sum(abs(doorway - complex(*floor.plan.centres[end])) for end in ends) / duration
    surveyed = floor.plan.surveyed and len({floor.regions[end].level for end in ends}) == 1
    return max(min(speed, limits.speed) if surveyed else speed, limits.speed / 10)


def head_for(
    offset: complex, heading: float, speed: float, turn_rate: float, seconds: float
) -> Velocity:
    """A command towards a point at this offset, which does not overshoot in so many seconds."""
    distance, direction = cmath.polar(offset)
    bearing = math.remainder(direction - heading, math.tau)
    reach = min(distance, _DRIFT / abs(bearing)) if bearing else distance
    forward = min(speed, reach / seconds) if abs(bearing) < 1 else 0.0
    turn = math.copysign(min(abs(bearing) / seconds, turn_rate), bearing)
    return Velocity(complex(forward), turn)


class PathFollower:
    """The way of a robot without a body from `source` to its spot in `target`, which may be one.

    With `duration` it is a move of the plan. Without, it ends as soon as the robot is in the room.
    """

    def __init__(
        self,
        floor: Floor,
        robot: str,
        limits: Limits,
        start: complex,
        source: str,
        target: str,
        duration: float | None = None,
    ) -> None:
        self.source = source
        self.target = target
        self._floor = floor
        self._limits = limits
        self._whole_way = duration is not None
        self._speed = pace(floor, limits, source, target, duration)
        end = floor.parking_spot(robot, target)
        self._waypoints = [end]
        if source != target:
            spot = floor.parking_spot(robot, source)
            doorway = floor.doorway(source, target)
            if distance_to(doorway, spot, end) > _DRIFT or abs(start - spot) > 2 * _NEAR:
                self._waypoints.insert(0, doorway)
            if not self._in_sight(start, spot, doorway):
                self._waypoints.insert(0, spot)
        self._from = start  # where the line to the next waypoint begins
        self._track = [start]  # since the base was last on its line
        self._retraced = 0
        self._watch = ProgressWatch(self._speed, limits.blocked_after)

    def steer(self, pose: Pose, now: float, rate: float) -> Velocity | None:
        """The command for this pose, or None on arrival. Raises Blocked.

        It does not overshoot while the base holds it, so it works at any `rate` of time.
        """
        while self._waypoints and abs(self._waypoints[0] - pose.position) <= _NEAR:
            self._from = self._waypoints.pop(0)
        if not self._waypoints or (not self._whole_way and self._is_back(pose.position)):
            return None
        if distance_to(pose.position, self._from, self._waypoints[0]) <= _NEAR:
            self._track = [pose.position]
        elif abs(pose.position - self._track[-1]) > 2 * _NEAR:
            self._track.append(pose.position)
        if self._watch.is_stuck(pose, now):
            self._retrace(pose.position)
        offset = self._waypoints[0] - pose.position
        return head_for(offset, pose.heading, self._speed, self._limits.turn_rate, hold(rate))

    def _is_back(self, position: complex) -> bool:
        indoors = self._floor.clearance(self.target, position) >= _INDOORS
        return indoors or abs(self._waypoints[-1] - position) <= _NEAR

    def _in_sight(self, start: complex, spot: complex, doorway: complex) -> bool:
        clearance = min(self._floor.clearance(self.source, point) for point in (start, doorway))
        inside = clearance > -_DRIFT
        convex = self._floor.regions[self.source].rect is not None
        return (inside and convex) or distance_to(start, spot, doorway) <= 2 * _NEAR

    def _retrace(self, position: complex) -> None:
        """A late command can take the base off its line and behind a doorpost. Go back, if so."""
        if len(self._track) == 1 or self._retraced == _MOST_RETRACED:
            raise Blocked(f'no progress towards {self.target} for {self._limits.blocked_after:g} s')
        self._waypoints[:0] = reversed(self._track)
        self._from = position
        self._track = [position]
        self._watch.restart()
        self._retraced += 1
