"""A robot's drivers, built in or outside, and its timers on scenario time.

Subscribes  /simulator/pace
"""

from collections.abc import Callable
from typing import Any

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.protocol.effects import Drive, Failure, Reset
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.driver_settings import check_nav2, outside_drivers
from ltlpsi_ros.ros.drivers.built_in import BaseDriver, BuiltInDrivers
from ltlpsi_ros.ros.drivers.client import DriveClient
from ltlpsi_ros.ros.drivers.motion import MotionDriver
from ltlpsi_ros.ros.drivers.nav2 import Nav2Driver
from ltlpsi_ros.ros.drivers.pose_monitor import Belief, PoseMonitor
from ltlpsi_ros.ros.parameters import read
from ltlpsi_ros.ros.runtime.clock import ScenarioClock
from ltlpsi_ros.ros.runtime.node import Runtime
from ltlpsi_ros.ros.transport import topics


class DriverManager:
    """For the executor's thread only. `start` is the region that the robot should begin in."""

    def __init__(
        self,
        runtime: Runtime,
        scenario: Scenario,
        robot: str,
        start: str,
        fingerprint: str,
        timing: Timing,
        on_finished: Callable[[int, str, Failure], None],
        on_returned: Callable[[int, str], None],
        on_detected: Callable[[Change, str], None],
    ) -> None:
        node = runtime.node
        spec = scenario.robots[robot]
        outside = outside_drivers(read(node, 'drivers'), scenario)
        if nav2 := read(node, 'nav2'):
            check_nav2(scenario, robot, outside)
        self._fingerprint = fingerprint
        self._logger = node.get_logger()
        self.has_another_scenario = False  # than the simulator
        self._mobile = MOTION in spec.capabilities
        self._may_drive = True
        self.clock = ScenarioClock(node)
        self._deadlines = ScenarioClock(node)
        self.client = DriveClient(
            node,
            robot,
            outside,
            timing,
            self._deadlines,
            on_finished,
            on_returned,
            self._objection,
            runtime.vital,
        )
        self.poses: PoseMonitor | None = None
        self._motion: BaseDriver | None = None
        if spec.start:
            floor = Floor(scenario)
            is_outside = MOTION in outside
            self.poses = PoseMonitor(
                node,
                robot,
                floor,
                start,
                is_outside,
                is_outside or nav2,
                self.client.ways,
                on_detected,
            )
            if nav2:
                self._motion = Nav2Driver(node, robot, floor, self.poses)
                self.client.stop_overdue_base_with(self._motion.stop)  # Nav2 may try for ever
            elif not is_outside:
                self._motion = MotionDriver(
                    node, robot, floor, spec.speed, self.poses, self.clock, timing, on_detected
                )
        BuiltInDrivers(node, robot, self.clock, self._motion)
        topics.PACE.subscribe(node, self._on_pace)

    def lacks(self) -> str:
        """What the robot needs before it can take part."""
        if self.has_another_scenario:
            return 'a simulator with the same scenario; this one has another'
        needs = [f'a driver on {name}' for name in self.client.missing()]
        if self.clock.is_unheard:
            needs.append('the time on /clock')
        if isinstance(self._motion, Nav2Driver):
            needs.append(self._motion.lacks())
        if self._mobile and self.poses:
            needs.append(self.poses.lacks())
        return ' and '.join(filter(None, needs))

    def follow(self, belief: Belief) -> None:
        self._may_drive = belief.present and not belief.failed
        if self.poses:
            self.poses.follow(belief)
        if not self._may_drive and isinstance(self._motion, Nav2Driver):
            self._motion.rest()

    def drive(self, drive: Drive) -> None:
        if isinstance(self._motion, Nav2Driver) and drive.capability == MOTION:
            self._motion.expect(drive.source, drive.target, drive.onward)
        self.client.drive(drive)

    def reset(self, reset: Reset) -> None:
        """A base that is out of service is left to whoever has moved it."""
        moved = reset.placed and reset.capability == MOTION
        if moved and self.poses:
            self.poses.allow_carrying()
        if not reset.placed:
            self.client.reset(reset.capability, reset.state)
        elif not moved or self._may_drive:
            self.client.forget(reset.capability, reset_to=reset.state)
        else:
            self.client.forget(MOTION)
            self.stop()

    def stop(self) -> None:
        if self._motion:
            self._motion.stop()

    def _objection(self, region: str) -> str:
        """The built-in driver has gone by the pose already."""
        steers = isinstance(self._motion, MotionDriver)
        return self.poses.objection(region) if self.poses and not steers else ''

    def _on_pace(self, pace: Any) -> None:
        self.has_another_scenario = pace.fingerprint != self._fingerprint
        if self.poses:
            self.poses.note_simulator()
        if self.has_another_scenario:  # the robot may have joined already, if odometry came first
            self._logger.error('the simulator runs another scenario', once=True)
        elif not pace.outside_clock:
            self.clock.set_rate(pace.rate)
            self._deadlines.set_rate(min(pace.rate, 1.0))  # a speedup makes no driver quicker
