"""The built-in motion driver. It answers each pose with one velocity command.

It subscribes to what `TeammateOdometry` does, and publishes what `VelocityPublisher` does.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node

from ltlpsi_ros import action
from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.kinematics import Pose, Velocity, displacement, hold
from ltlpsi_ros.control.navigator import Navigator
from ltlpsi_ros.control.safety import SafetyFilter
from ltlpsi_ros.control.steering import Blocked, Limits, PathFollower
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.drivers.built_in import Done, Waiting
from ltlpsi_ros.ros.drivers.pose_monitor import PoseMonitor
from ltlpsi_ros.ros.drivers.teammates import TeammateOdometry
from ltlpsi_ros.ros.drivers.velocity_publisher import VelocityPublisher
from ltlpsi_ros.ros.parameters import read
from ltlpsi_ros.ros.runtime.clock import ScenarioClock, steady_timer

_Result = action.Drive.Result
_ODOMETRY_GAP = 0.5  # real seconds without odometry after which a moving base is told to stop
_STALE = 2.0  # real seconds for which the pose of a base at rest is good
_FEEDBACK = 1.0  # seconds, real or scenario if those are longer, between two words of waiting
_OBEYED = 0.3  # metres or radians


@dataclass
class _Trip:
    done: Done
    waiting: Waiting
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
        speed: float,
        monitor: PoseMonitor,
        clock: ScenarioClock,
        timing: Timing,
        on_detected: Callable[[Change, str], None],
    ) -> None:
        names = 'turn_rate', 'blocked_after', 'teammate_timeout'
        self._limits = Limits(speed, *(read(node, name) for name in names))
        self._robot = robot
        self._floor = floor
        self._monitor = monitor
        self._poses = monitor.source
        self._clock = clock
        self._timeout = timing.silence
        self._on_detected = on_detected
        self._odometry_lost = False  # it has reported motion as failed, for want of odometry
        self._region = ''  # that the base was last found in
        self._trip: _Trip | None = None
        self._silent_since = (0.0, 0.0)  # steady and scenario time of the latest pose or goal
        self._others = TeammateOdometry(node, robot, floor, timing.silence)
        self._safety = SafetyFilter(floor.bodies[robot].radius) if robot in floor.bodies else None
        self._commands = VelocityPublisher(node, robot)
        self._first: Pose | None = None  # that it has steered from
        self._obeys = False  # the base has since been seen to move
        self._watchdog = steady_timer(node, _ODOMETRY_GAP, self._check_odometry)
        self._watchdog.cancel()
        monitor.notify(self._on_pose)

    def takes(self, goal: Any) -> bool:
        """On a ride to another level the base stands still."""
        floor = self._floor
        return goal.target in floor.regions and not floor.is_ride(goal.source, goal.target)

    def drive(self, goal: Any, done: Done, waiting: Waiting) -> None:
        self._end(_Result.PREEMPTED, 'a newer goal has taken its place')
        source = goal.source
        if source and source not in self._floor.regions:
            source = self._region
        self._trip = _Trip(done, waiting, source, goal.target, goal.duration if source else None)
        self._silent_since = time.monotonic(), self._clock.now()
        self._watchdog.reset()
        if time.monotonic() - self._poses.heard < _STALE:
            self._steer()

    def turn_back(self, done: Done) -> None:
        trip = self._trip
        if trip and trip.done is done and trip.duration is not None:
            self._reverse(trip)
            self._halt()

    def stop(self) -> None:
        self._end(_Result.PREEMPTED, 'the base is out of service')

    def _halt(self) -> None:
        if self._trip:
            self._commands.send(Velocity())

    def _on_pose(self) -> None:
        self._silent_since = self._poses.heard, self._clock.now()
        if self._odometry_lost:
            self._odometry_lost = False
            self._on_detected(Change(gain=(MOTION,)), 'odometry is back')
        self._steer()

    def _steer(self) -> None:
        trip = self._trip
        own = self._poses.pose
        if not (trip and own):
            return
        if not self._monitor.is_on_course:  # the monitor tells the planner, once it is sure
            self._halt()
            if trip.duration is None and self._monitor.has_strayed:
                self._end(*trip.failure)
            return
        pose = own._replace(position=own.position + self._floor.shift(trip.target))
        self._first = self._first or own
        self._obeys |= max(displacement(self._first, own)) > _OBEYED
        trip.follower = trip.follower or self._new_follower(trip, pose)
        now = self._clock.now()
        rate = self._clock.rate
        self._others.poll(self._poses.stamp, now, hold(rate))
        try:
            velocity = trip.follower.steer(pose, now, rate)
        except Blocked as blocked:
            self._on_blocked(trip, pose, str(blocked))
            return
        if velocity is not None:
            self._commands.send(velocity)
            self._watchdog.reset()
            teammate = trip.follower.waiting_for if isinstance(trip.follower, Navigator) else None
            if teammate and now >= trip.next_feedback:
                trip.next_feedback = now + _FEEDBACK * max(rate, 1.0)
                trip.waiting(teammate.name)
            return
        self._region = trip.follower.target
        trip.follower = None
        if self._region == trip.target:
            self._end(*trip.failure)
        else:
            self._steer()

    def _new_follower(self, trip: _Trip, pose: Pose) -> PathFollower | Navigator:
        """A move begins in its source, so a base that is elsewhere goes there first."""
        goal = trip.target if trip.duration is None else trip.source
        here = self._locate(pose, goal, self._region, trip.target)
        move = pose.position, here, trip.target, trip.duration
        if here not in (goal, trip.target):
            move = pose.position, here, goal, None
        if not self._safety:
            return PathFollower(self._floor, self._robot, self._limits, *move)
        teammates = self._others.teammates
        return Navigator(self._floor, self._robot, self._limits, self._safety, teammates, *move)

    def _locate(self, pose: Pose, *among: str) -> str:
        known = dict.fromkeys(filter(None, among))
        self._region = self._floor.locate(self._robot, pose.position, known)
        return self._region

    def _on_blocked(self, trip: _Trip, pose: Pose, reason: str) -> None:
        deaf = not (self._obeys and self._commands.is_heard)
        if deaf and (mismatch := self._commands.mismatch()):
            self._end(_Result.UNAVAILABLE, f'the base does not move: {mismatch}')
        elif trip.duration is not None:
            trip.failure = _Result.BLOCKED, reason
            self._reverse(trip)
            self._steer()
        else:
            # A base that a shut door stops on the threshold is still on the side it came from.
            if self._locate(pose, self._region, trip.target) != trip.target:
                self._on_detected(Change(position={MOTION: self._region}), 'it is stranded')
            self._end(_Result.BLOCKED, trip.failure[1] or reason)

    def _reverse(self, trip: _Trip) -> None:
        if trip.follower:
            self._region = trip.target  # a candidate, when the next follower looks for the base
        trip.target = trip.source
        trip.duration = None
        trip.follower = None

    def _check_odometry(self) -> None:
        steady_since, scenario_since = self._silent_since
        gap = time.monotonic() - steady_since
        if self._clock.is_outside:  # a simulator that is slow or paused sends less, or nothing
            gap = min(gap, self._clock.now() - scenario_since)
        if gap > _ODOMETRY_GAP:
            self._halt()
        outbound = self._trip and self._trip.duration is not None
        if gap > self._timeout and outbound and self._clock.rate and not self._odometry_lost:
            # Not as the goal's result, since this driver can say when it is over.
            self._odometry_lost = True
            self._on_detected(Change(fail=(MOTION,)), f'no odometry for {self._timeout:g} s')

    def _end(self, code: int, message: str) -> None:
        self._halt()
        self._watchdog.cancel()
        trip = self._trip
        self._trip = None
        if trip:
            trip.done(code, message)
