"""A robot's drivers, built in or outside, and its timers on scenario time.

Subscribes  /simulator/pace
"""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from ltlpsi_ros.control.floor import Floor
from ltlpsi_ros.control.steering import Limits
from ltlpsi_ros.errors import InputError, unknown
from ltlpsi_ros.model.change import Change
from ltlpsi_ros.model.scenario import MOTION, Scenario
from ltlpsi_ros.protocol.timing import Timing
from ltlpsi_ros.ros.drivers.built_in import BuiltInDrivers
from ltlpsi_ros.ros.drivers.client import DriveClient
from ltlpsi_ros.ros.drivers.motion import MotionDriver
from ltlpsi_ros.ros.parameters import read
from ltlpsi_ros.ros.runtime.clock import ScenarioClock
from ltlpsi_ros.ros.transport import topics


class DriverManager:
    """For the executor's thread only."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        robot: str,
        fingerprint: str,
        timing: Timing,
        on_finished: Callable[[int, str], None],
        on_detected: Callable[[Change, str], None],
    ) -> None:
        spec = scenario.robots[robot]
        outside = _outside_drivers(node, scenario)
        limits = Limits(
            spec.speed,
            read(node, 'turn_rate'),
            read(node, 'blocked_after'),
            read(node, 'teammate_timeout'),
        )
        stamped = read(node, 'stamped')
        self._odom = node.resolve_topic_name(topics.ODOM.name.format(robot=robot))
        self._fingerprint, self._foreign, self._logger = fingerprint, False, node.get_logger()
        self.clock = ScenarioClock(node)
        self._deadlines = ScenarioClock(node)
        self.motion: MotionDriver | None = None
        if spec.start and MOTION not in outside:
            self.motion = MotionDriver(
                node,
                robot,
                Floor(scenario),
                limits,
                self.clock,
                stamped,
                timing.silence,
                on_detected,
            )
        BuiltInDrivers(node, robot, self.clock, self.motion)
        self.client = DriveClient(node, robot, outside, timing, self._deadlines, on_finished)
        self._needs_odometry = self.motion is not None and MOTION in spec.capabilities
        topics.PACE.subscribe(node, self._on_pace)

    def lacks(self) -> str:
        """What the robot needs before it can take part."""
        if self._foreign:
            return 'a simulator with the same scenario; this one has another'
        needs = [f'a driver on {name}' for name in self.client.missing()]
        if self.clock.is_unheard:
            needs.append('the time on /clock')
        if self._needs_odometry and self.motion and not self.motion.pose:
            needs.append(f'odometry on {self._odom}')
        return ' and '.join(needs)

    def _on_pace(self, pace: Any) -> None:
        self._foreign = pace.fingerprint != self._fingerprint
        if self._foreign:  # the robot may have joined already, if odometry came first
            self._logger.error('the simulator runs another scenario', once=True)
        elif not pace.outside_clock:
            self.clock.set_rate(pace.rate)
            self._deadlines.set_rate(min(pace.rate, 1.0))  # a speedup makes no driver quicker


def _outside_drivers(node: Node, scenario: Scenario) -> list[str]:
    names: list[str] = read(node, 'drivers').replace(',', ' ').split()
    known = [MOTION, *scenario.capabilities]
    for name in names:
        if name not in known:
            raise InputError(f'the parameter drivers: {unknown("capability", name, known)}')
    return names
