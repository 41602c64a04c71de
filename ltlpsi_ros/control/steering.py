"""Steering a differential-drive base from region to region, in straight lines through the doors."""

import cmath
import math
from dataclasses import dataclass

from ltlpsi_ros.control.floor import Floor, distance_to
from ltlpsi_ros.control.kinematics import Pose, Velocity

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


class Blocked(Exception):
    """The base makes no progress."""


class PathFollower:
    """One robot's way from `source` to its parking spot in `target`, which may be the same region.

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
        self.source, self.target = source, target
        self._floor, self._limits, self._whole_way = floor, limits, duration is not None
        self._speed = limits.speed
        self._waypoints = [end := floor.parking_spot(robot, target)]
        if source != target:
            spot, doorway = floor.parking_spot(robot, source), floor.doorway(source, target)
            if distance_to(doorway, spot, end) > _DRIFT or abs(start - spot) > 2 * _NEAR:
                self._waypoints.insert(0, doorway)
            if not self._in_sight(start, spot, doorway):
                self._waypoints.insert(0, spot)
            if duration:
                self._speed = self._pace(duration)
        self._from = start  # where the line to the next waypoint begins
        self._track = [start]  # since the base was last on its line
        self._retraced = 0
        self._last: Pose | None = None  # at the last progress
        self._since, self._samples = 0.0, 0

    def steer(self, pose: Pose, now: float, hold: float) -> Velocity | None:
        """The command for this pose, or None on arrival. Raises Blocked.

        It does not overshoot if the base follows it for `hold` seconds, so it works at any speedup.
        """
        while self._waypoints and abs(self._waypoints[0] - pose.position) <= _NEAR:
            self._from = self._waypoints.pop(0)
        if not self._waypoints or (not self._whole_way and self._is_back(pose.position)):
            return None
        if distance_to(pose.position, self._from, self._waypoints[0]) <= _NEAR:
            self._track = [pose.position]
        elif abs(pose.position - self._track[-1]) > 2 * _NEAR:
            self._track.append(pose.position)
        if self._is_stuck(pose, now):
            self._retrace(pose.position)
        distance, direction = cmath.polar(self._waypoints[0] - pose.position)
        bearing = math.remainder(direction - pose.heading, math.tau)
        reach = min(distance, _DRIFT / abs(bearing)) if bearing else distance
        forward = min(self._speed, reach / hold) if abs(bearing) < 1 else 0.0
        turn = math.copysign(min(abs(bearing) / hold, self._limits.turn_rate), bearing)
        return Velocity(complex(forward), turn)

    def _is_back(self, position: complex) -> bool:
        indoors = self._floor.clearance(self.target, position) >= _INDOORS
        return indoors or abs(self._waypoints[-1] - position) <= _NEAR

    def _in_sight(self, start: complex, spot: complex, doorway: complex) -> bool:
        inside = (
            min(self._floor.clearance(self.source, each) for each in (start, doorway)) > -_DRIFT
        )
        convex = self._floor.regions[self.source].rect is not None
        return (inside and convex) or distance_to(start, spot, doorway) <= 2 * _NEAR

    def _pace(self, duration: float) -> float:
        """The speed at which the move takes its time. In true metres, never above the limit."""
        floor, ends = self._floor, (self.source, self.target)
        doorway = floor.doorway(*ends)
        speed = sum(abs(doorway - complex(*floor.plan.centres[end])) for end in ends) / duration
        surveyed = floor.plan.surveyed and len({floor.regions[end].level for end in ends}) == 1
        return max(min(speed, self._limits.speed) if surveyed else speed, self._limits.speed / 10)

    def _is_stuck(self, pose: Pose, now: float) -> bool:
        self._samples += 1
        if not self._last or self._progress(self._last, pose) > _PROGRESS:
            self._last, self._since, self._samples = pose, now, 0
        return self._samples > _SAMPLES and now - self._since > self._limits.blocked_after

    def _progress(self, before: Pose, after: Pose) -> float:
        turned = abs(math.remainder(after.heading - before.heading, math.tau))
        return max(abs(after.position - before.position) / min(1.0, self._speed), turned)

    def _retrace(self, position: complex) -> None:
        """A late command can take the base off its line and behind a doorpost. Go back, if so."""
        if len(self._track) == 1 or self._retraced == _MOST_RETRACED:
            raise Blocked(f'no progress towards {self.target} for {self._limits.blocked_after:g} s')
        self._waypoints[:0] = reversed(self._track)
        self._from, self._track, self._last = position, [position], None
        self._retraced += 1
