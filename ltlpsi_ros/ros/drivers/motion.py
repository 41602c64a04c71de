"""The built-in motion driver. It answers each odometry message with one velocity command.

Subscribes  /<robot>/odom, and what `TeammateOdometry` does
Publishes   /<robot>/cmd_vel
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from ltlpsi_ros import action
from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.kinematics import Pose, Velocity, hold
from ltlpsi_ros.control.navigator import Navigator
from ltlpsi_ros.control.safety import SafetyFilter
from ltlpsi_ros.control.steering import Blocked, Limits, PathFollower
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.ros.drivers.teammates import TeammateOdometry
from ltlpsi_ros.ros.runtime.clock import ScenarioClock, steady_timer
from ltlpsi_ros.ros.transport import topics
from ltlpsi_ros.ros.transport.conversions import pose_from_ros

Done = Callable[[int, str], None]  # takes an error code of Drive, and its message

_Result = action.Drive.Result
_ODOMETRY_GAP = 0.5  # real seconds without odometry after which a moving base is told to stop
_STALE = 2.0  # real seconds for which the pose of a base at rest is good
_FEEDBACK = 1.0  # seconds, real or scenario if those are longer, between two words of waiting


@dataclass
class _Trip:
    done: Done
    waiting: Callable[[str], None]  # takes the name of a teammate
    source: str  # where a cancel or a failure leads; empty for a reset
    target: str
    duration: float | None  # None: it is on its way back, or is a reset
    failure: tuple[int, str] = (_Result.NONE, '')
    follower: PathFollower | Navigator | None = None
    next_feedback: float = -math.inf


class MotionDriver:
    """Calls `on_detected(change, cause)` for what it finds out besides the result of a goal."""

    def __init__(
        self,
        node: Node,
        robot: str,
        floor: Floor,
        limits: Limits,
        clock: ScenarioClock,
        stamped: bool,
        timeout: float,
        on_detected: Callable[[Change, str], None],
    ) -> None:
        self.pose: Pose | None = None
        self._node, self._robot, self._floor, self._limits = node, robot, floor, limits
        self._clock, self._stamped, self._timeout = clock, stamped, timeout
        self._on_detected = on_detected
        self._odometry_lost = False  # it has reported motion as failed, for want of odometry
        self._region = ''  # that the base was last found in
        self._trip: _Trip | None = None
        self._heard = -math.inf  # steady time
        self._silent_since = (0.0, 0.0)  # steady and scenario time of the latest odometry or goal
        self._stamp: Any = None  # of `pose`
        self._others = TeammateOdometry(node, robot, floor, timeout)
        self._safety = SafetyFilter(floor.bodies[robot].radius) if robot in floor.bodies else None
        self._commands = topics.cmd_vel(stamped).publisher(node, robot)
        self._watchdog = steady_timer(node, _ODOMETRY_GAP, self._check_odometry)
        self._watchdog.cancel()
        topics.ODOM.subscribe(node, self._on_odometry, robot)

    def knows(self, state: str) -> bool:
        return state in self._floor.regions

    def locate(self, *expected: str) -> str:
        """The region in which the base stands; in case of doubt, the first that is `expected`."""
        if self.pose:
            regions = [*filter(self.knows, expected), *self._floor.regions]
            self._region = self._floor.locate(self._robot, self.pose.position, regions)
        return self._region

    def drive(self, goal: Any, done: Done, waiting: Callable[[str], None]) -> None:
        self._end(_Result.PREEMPTED, 'a newer goal has taken its place')
        source = goal.source if self.knows(goal.source) else goal.source and self._region
        self._trip = _Trip(done, waiting, source, goal.target, goal.duration if source else None)
        self._silent_since = time.monotonic(), self._clock.now()
        self._watchdog.reset()
        if time.monotonic() - self._heard < _STALE:
            self._steer()

    def turn_back(self, done: Done) -> None:
        """Cancel the goal that was given with `done`."""
        trip = self._trip
        if trip and trip.done is done and trip.duration is not None:
            self._reverse(trip)
            self.halt()

    def halt(self) -> None:
        if self._trip:
            self._send(Velocity())

    def _on_odometry(self, message: Any) -> None:
        pose = pose_from_ros(message.pose.pose)
        if pose.is_finite:
            self.pose, self._stamp, self._heard = pose, message.header.stamp, time.monotonic()
            self._silent_since = self._heard, self._clock.now()
            if self._odometry_lost:
                self._odometry_lost = False
                self._on_detected(Change(gain=(MOTION,)), 'odometry is back')
            self._steer()

    def _steer(self) -> None:
        trip, pose = self._trip, self.pose
        if not (trip and pose):
            return
        trip.follower = trip.follower or self._new_follower(trip, pose)
        now, rate = self._clock.now(), self._clock.rate
        self._others.poll(self._stamp, now, hold(rate))
        try:
            velocity = trip.follower.steer(pose, now, rate)
        except Blocked as blocked:
            self._on_blocked(trip, str(blocked))
            return
        if velocity is not None:
            self._send(velocity)
            self._watchdog.reset()
            teammate = trip.follower.waiting_for if isinstance(trip.follower, Navigator) else None
            if teammate and now >= trip.next_feedback:
                trip.next_feedback = now + _FEEDBACK * max(rate, 1.0)
                trip.waiting(teammate.name)
            return
        self._region, trip.follower = trip.follower.target, None
        if self._region == trip.target:
            self._end(*trip.failure)
        else:
            self._steer()

    def _new_follower(self, trip: _Trip, pose: Pose) -> PathFollower | Navigator:
        """A move begins in its source, so a base that is elsewhere goes there first."""
        goal = trip.target if trip.duration is None else trip.source
        known = dict.fromkeys(filter(None, [goal, self._region, trip.target]))
        here = self._region = self._floor.locate(self._robot, pose.position, known)
        move = pose.position, here, trip.target, trip.duration
        if here not in (goal, trip.target):
            move = pose.position, here, goal, None
        floor, robot, limits = self._floor, self._robot, self._limits
        if self._safety:
            return Navigator(floor, robot, limits, self._safety, self._others.teammates, *move)
        return PathFollower(floor, robot, limits, *move)

    def _on_blocked(self, trip: _Trip, reason: str) -> None:
        if trip.duration is not None:
            trip.failure = _Result.BLOCKED, reason
            self._reverse(trip)
            self._steer()
            return
        # A base that a shut door stops on the threshold is still on the side that it came from.
        if self.locate(self._region, trip.target) != trip.target:
            self._on_detected(Change(join=True, position={MOTION: self._region}), 'it is stranded')
        self._end(_Result.BLOCKED, trip.failure[1] or reason)

    def _reverse(self, trip: _Trip) -> None:
        if trip.follower:
            self._region = trip.target  # a candidate, when the next follower looks for the base
        trip.target, trip.duration, trip.follower = trip.source, None, None

    def _check_odometry(self) -> None:
        gap = time.monotonic() - self._silent_since[0]
        if self._clock.is_outside:  # a simulator that is slow or paused sends less, or nothing
            gap = min(gap, self._clock.now() - self._silent_since[1])
        if gap > _ODOMETRY_GAP:
            self.halt()
        outbound = self._trip and self._trip.duration is not None
        if gap > self._timeout and outbound and self._clock.rate and not self._odometry_lost:
            # A failed goal would cost the robot this door for good, and then the next.
            self._odometry_lost = True
            self._on_detected(Change(fail=(MOTION,)), f'no odometry for {self._timeout:g} s')

    def _end(self, code: int, message: str) -> None:
        self.halt()
        self._watchdog.cancel()
        trip, self._trip = self._trip, None
        if trip:
            trip.done(code, message)

    def _send(self, velocity: Velocity) -> None:
        command = Twist()
        command.linear.x, command.angular.z = velocity.linear.real, velocity.angular
        if self._stamped:
            command = TwistStamped(twist=command)
            command.header.stamp = self._node.get_clock().now().to_msg()
            command.header.frame_id = f'{self._robot}/base_link'
        self._commands.publish(command)
