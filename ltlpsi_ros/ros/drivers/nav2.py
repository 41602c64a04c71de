"""The Nav2 motion driver. It hands each move to Nav2 as a goal in the target region.

It calls what `Nav2Client` does.
"""

import cmath
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from rclpy.node import Node

from ltlpsi_ros import action
from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.free_spot import free_spot
from ltlpsi_ros.control.kinematics import Pose
from ltlpsi_ros.ros.drivers.built_in import Done, Waiting
from ltlpsi_ros.ros.drivers.nav2_client import Nav2Client
from ltlpsi_ros.ros.drivers.pose_monitor import PoseMonitor

_Result = action.Drive.Result


@dataclass
class _Trip:
    done: Done
    source: str  # empty for a reset
    target: str
    onward: bool
    returning: bool = False
    sent: bool = False
    stopping: bool = False
    failure: tuple[int, str] = (_Result.NONE, '')


class Nav2Driver:
    """A move that is followed by another ends once the base is well inside its target.

    Nav2 is then still under way, and the next goal takes over without a stop. If none comes, the
    base comes to rest in that same region.
    """

    def __init__(self, node: Node, robot: str, floor: Floor, monitor: PoseMonitor) -> None:
        self._onward: tuple[str, str] | None = None  # the move after which the robot goes on
        self._floor = floor
        self._monitor = monitor
        self._spot = cache(partial(free_spot, floor, robot))
        self._trip: _Trip | None = None
        self._client = Nav2Client(node, robot, monitor.source, self._on_result, self._advance)
        monitor.notify(self._advance)

    def lacks(self) -> str:
        return '' if self._client.is_ready else f'Nav2 on {self._client.name}'

    def expect(self, source: str, target: str, onward: bool) -> None:
        """The planner's next move, and whether another follows it. The goal does not say that."""
        self._onward = (source, target) if onward else None

    def takes(self, goal: Any) -> bool:
        return goal.target in self._floor.regions

    def drive(self, goal: Any, done: Done, waiting: Waiting) -> None:
        self._end(_Result.PREEMPTED, 'a newer goal has taken its place')
        source = goal.source if goal.source in self._floor.regions else ''
        target = goal.target
        if self._floor.is_ride(source, target):
            done(_Result.UNSUPPORTED, 'Nav2 cannot change levels; that needs a driver of your own')
            return
        onward = self._onward == (source, target)
        self._trip = _Trip(done, source, target, onward, returning=not goal.source)
        self._advance()

    def turn_back(self, done: Done) -> None:
        if self._trip and self._trip.done is done and not self._trip.returning:
            self._reverse(self._trip)

    def rest(self) -> None:
        """Withdraw the goal that the last move has left behind, if any."""
        if not self._trip:
            self._client.cancel()

    def stop(self) -> None:
        self._end(_Result.PREEMPTED, 'the base is out of service')
        self._client.cancel()

    def _advance(self) -> None:
        trip = self._trip
        monitor = self._monitor
        if not (trip and monitor.source.pose) or trip.stopping:
            return
        point = monitor.source.pose.position
        on_course = monitor.is_on_course
        if trip.returning and (monitor.has_strayed or (not trip.sent and self._is_back(trip))):
            trip.stopping = True
            if not self._client.cancel():
                self._end(*trip.failure)
        elif not trip.sent and on_course:
            trip.sent = True
            self._client.navigate(self._goal(trip, point))
        elif trip.onward and monitor.locator.has_entered(point, trip.source, trip.target):
            self._end(_Result.NONE, '')

    def _is_back(self, trip: _Trip) -> bool:
        assert self._monitor.source.pose
        point = self._monitor.source.pose.position
        distance = self._monitor.locator.distance
        nearer = distance(trip.target, point) <= distance(trip.source or trip.target, point)
        return nearer and not self._monitor.objection(trip.target)

    def _goal(self, trip: _Trip, point: complex) -> Pose:
        """It faces the way it has come in, so that it need not turn on the spot."""
        floor = self._floor
        shift = floor.shift(trip.target)
        spot = self._spot(trip.target) - shift
        door = floor.doorway(trip.source, trip.target) - shift if trip.source else point
        return Pose(spot, cmath.phase(spot - door))

    def _on_result(self, code: int, message: str) -> None:
        trip = self._trip
        if not (trip and (trip.sent or trip.stopping)):
            return
        has_failed = trip.failure[0] != _Result.NONE
        if trip.returning and (has_failed or trip.stopping):
            self._end(*trip.failure)
        elif trip.returning:
            self._end(code, message)
        elif code in (_Result.BLOCKED, _Result.UNSUPPORTED, _Result.FAILED):
            trip.failure = code, message
            self._reverse(trip)
        else:  # it has arrived; or Nav2 could not take it back either, or has another goal
            self._end(code, message)

    def _reverse(self, trip: _Trip) -> None:
        back_to = trip.source or trip.target
        trip.source = trip.target
        trip.target = back_to
        trip.returning = True
        trip.sent = False
        trip.onward = False
        if not self._monitor.is_on_course:  # Nav2 is taking it where it should not go
            self._client.cancel()
        self._advance()

    def _end(self, code: int, message: str) -> None:
        trip = self._trip
        self._trip = None
        if trip:
            trip.done(code, message)
